"""The ways in which ISO 28560-2 packs text. Each raises ValueError for what no encoder writes."""

from codecs import getincrementaldecoder
from collections.abc import Callable
from string import ascii_lowercase, ascii_uppercase, digits

APPLICATION_DEFINED = 0
NUMBERS = (1, 2)
SEVEN_BIT, OCTETS, UTF_8 = 5, 6, 7
# By scheme: after so many bytes, a character ends where a byte does.
_GROUP_BYTES = {3: 5, 4: 3, 5: 7}
LONGEST_INTEGER = 8

# An ISIL's three sets, each with its width in bits. The four codes after a set's characters are
# latch and shift to the first other set, then to the second.
ISIL_SETS = ((5, f"-{ascii_uppercase}:"), (5, f"-{ascii_lowercase}/"), (4, f"{digits}-:"))


def integer(data: bytes) -> str:
    if len(data) > LONGEST_INTEGER or (len(data) > 1 and data[0] == 0):
        raise ValueError("not the shortest form of an integer")
    return str(int.from_bytes(data))


def numeric(data: bytes) -> str:
    text = data.hex().removesuffix("f")
    if not text.isdigit():
        raise ValueError("not decimal digits")
    return text


def five_bit(data: bytes) -> str:
    codes = _codes(data, 5, padding="0000000")
    if 0 in codes:
        raise ValueError("padding within the text")
    return "".join(chr(0x40 | code) for code in codes)


def six_bit(data: bytes) -> str:
    codes = _codes(data, 6, padding="100000")
    return "".join(chr(code if code >= 0x20 else 0x40 | code) for code in codes)


def seven_bit(data: bytes) -> str:
    return "".join(map(chr, _codes(data, 7, padding="1111111")))


def isil(data: bytes) -> str:
    bits, text = bits_of(data), ""
    latched = current = at = 0
    while len(bits) - at >= ISIL_SETS[current][0]:
        width, characters = ISIL_SETS[current]
        code, at = int(bits[at : at + width], 2), at + width
        if code < len(characters):
            text += characters[code]
            current = latched
            continue
        other, shift = divmod(code - len(characters), 2)
        current = [index for index in range(len(ISIL_SETS)) if index != current][other]
        if not shift:
            latched = current
    if "0" in bits[at:]:
        raise ValueError("not padded with ones")
    return text


# By the three compaction bits of an element's precursor.
SCHEMES: dict[int, Callable[[bytes], str]] = {
    1: integer,
    2: numeric,
    3: five_bit,
    4: six_bit,
    5: seven_bit,
    6: lambda data: data.decode("latin-1"),
    7: lambda data: data.decode("utf-8"),
}


def whole_characters(scheme: int, start: bytes) -> bytes:
    """Of the start of a text, as much as can be unpacked without the rest."""
    if scheme == UTF_8:
        return getincrementaldecoder("utf-8")().decode(start).encode()
    return start[: len(start) - len(start) % _GROUP_BYTES.get(scheme, 1)]


def bits_of(data: bytes) -> str:
    return "".join(f"{byte:08b}" for byte in data)


def _codes(data: bytes, width: int, padding: str) -> list[int]:
    """The codes of `width` bits, without the start of `padding` that fills the last byte."""
    bits = bits_of(data)
    spare = len(bits) % width
    if spare + width < 8 and bits.endswith(padding[: spare + width]):
        spare += width
    end = len(bits) - spare
    if not padding.startswith(bits[end:]):
        raise ValueError("wrong padding")
    return [int(bits[start : start + width], 2) for start in range(0, end, width)]
