"""Text into the bytes of ISO 28560-2: the reverse of `compaction`."""

import re

from gateway.decode.compaction import ISIL_SETS, OCTETS, UTF_8


def text(value: str) -> tuple[int, bytes]:
    """The first scheme of ISO/IEC 15962 that suits the text, and its bytes in that."""
    if re.fullmatch("[1-9][0-9]{1,18}", value):
        return 1, int(value).to_bytes((int(value).bit_length() + 7) // 8)
    if re.fullmatch("[0-9]{2,}", value):
        return 2, bytes.fromhex(value + "f" * (len(value) % 2))
    if re.fullmatch("[A-_]{3,}", value):
        return 3, _packed(_codes(value, 5), padding="0000000")
    # A space at the end would be taken for padding.
    if re.fullmatch("[ -_]{3,}[!-_]", value):
        return 4, _packed(_codes(value, 6), padding="100000")
    if re.fullmatch("[ -~]{8,}", value):
        return 5, _packed(_codes(value, 7), padding="1111111")
    try:
        return OCTETS, value.encode("latin-1")
    except UnicodeEncodeError:
        return UTF_8, value.encode()


def isil(value: str) -> bytes:
    """It shifts to another set for one character, and latches where the next is there too."""
    bits, latched = "", 0
    for at, character in enumerate(value):
        current = latched
        if character not in ISIL_SETS[latched][1]:
            others = [index for index in range(len(ISIL_SETS)) if index != latched]
            current = next(index for index in others if character in ISIL_SETS[index][1])
            following = value[at + 1 : at + 2]
            shift = not following or following not in ISIL_SETS[current][1]
            width, characters = ISIL_SETS[latched]
            bits += f"{len(characters) + 2 * others.index(current) + shift:0{width}b}"
            latched = latched if shift else current
        width, characters = ISIL_SETS[current]
        bits += f"{characters.index(character):0{width}b}"
    return _packed(bits, padding="1111111")


def _codes(value: str, width: int) -> str:
    return "".join(f"{ord(character) % (1 << width):0{width}b}" for character in value)


def _packed(bits: str, padding: str) -> bytes:
    bits += padding[: -len(bits) % 8]
    return int(bits, 2).to_bytes(len(bits) // 8)
