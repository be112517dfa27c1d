"""ISO 28560-3 and the Danish data model: fixed fields under a CRC, then extension blocks."""

import re
from binascii import crc_hqx
from collections.abc import Iterator
from functools import reduce
from itertools import takewhile
from operator import xor
from typing import Any

from gateway.decode.item import PATRON, Library, usage_fields

VERSION = 1
BASIC_SIZE = 34
SHORTEST = 32  # a tag of 256 bits has no room for the end of the owner
ITEM_ID, CRC, OWNER = slice(3, 19), slice(19, 21), slice(21, BASIC_SIZE)

# In place of a field's text: it is in the library block, or it is a code but no ISIL.
ELSEWHERE = b"\x01"
NO_ISIL = (b"\x02", b"\x03")

END, FILLER = 0, 1
BLOCK_HEAD = 4  # length, id (2), checksum
LIBRARY_BLOCK, LOAN_BLOCK = 1, 5
# The fields of each block, in order. One without a name is not published.
TEXT_BLOCKS: dict[int, tuple[str, ...]] = {
    2: ("supplier", "product_id", "order_number", "invoice_number"),
    3: ("shelf", "", "onix_media_format"),
    4: ("title",),
}

MOST_USUAL_PARTS = 16
_USUAL_ID = re.compile(rb"([0-9A-Za-z-]*|%b)\0*" % ELSEWHERE)


def decode(data: bytes) -> Library | None:
    if len(data) < SHORTEST or (usage := _usage(data[0])) is None or not has_sound_crc(data):
        return None
    basic = data[:BASIC_SIZE]
    fields = _extensions(data[BASIC_SIZE:])
    fields.update(owner_fields(basic[OWNER]), **usage_fields(usage))
    if basic[ITEM_ID].startswith(ELSEWHERE):
        item_id = fields.pop("alternative_item_id", None)
    else:
        # Only zeros may follow the id, which catches some of the damage that passes a CRC.
        item_id = None if b"\0" in basic[ITEM_ID].rstrip(b"\0") else _text(basic[ITEM_ID])
    if item_id is None:
        return None
    return Library("iso28560-3", item_id, parts=basic[1], part=basic[2], **fields)


def crc(data: bytes) -> int:
    return crc_hqx(data, 0xFFFF)


def has_sound_crc(data: bytes) -> bool:
    basic = data[:BASIC_SIZE].ljust(BASIC_SIZE, b"\0")
    stored = int.from_bytes(basic[CRC], "little")
    return crc(basic[: CRC.start] + basic[CRC.stop :]) == stored


def is_template(data: bytes) -> bool:
    """Whether this is a sound basic block that has no item id yet, as suppliers write them."""
    return len(data) >= SHORTEST and not any(data[ITEM_ID]) and has_sound_crc(data)


def names_borrower(data: bytes) -> bool:
    """Whether any of the text of an interlibrary loan's block is there, sound or not."""
    return any(
        _block_id(block) == LOAN_BLOCK and any(block[BLOCK_HEAD:])
        for block in _blocks(data[BASIC_SIZE:])
    )


def begins(data: bytes) -> bool:
    """Whether this looks like the start of such a tag, whatever has become of the rest."""
    if len(data) < ITEM_ID.start or _usage(data[0]) is None:
        return False
    return data[2] <= max(data[1], MOST_USUAL_PARTS) and bool(_USUAL_ID.fullmatch(data[ITEM_ID]))


def begins_as_patron(data: bytes) -> bool:
    return len(data) > ITEM_ID.start and _usage(data[0]) == PATRON


def _usage(first: int) -> int | None:
    """Vendors differ on which nibble has the version; the other has the type of usage."""
    high, low = divmod(first, 16)
    if high == VERSION:
        return low
    return high if low == VERSION else None


def _text(field: bytes) -> str | None:
    try:
        text = field.partition(b"\0")[0].decode().strip(" ")
    except UnicodeDecodeError:
        return None
    return text if text and text.isprintable() else None


def owner_fields(field: bytes) -> dict[str, str | None]:
    if field[2:3] in NO_ISIL:
        return {"alternative_owner": _text(field[3:])}
    prefix, unit = _text(field[:2]), _text(field[2:])
    if not prefix or not unit:
        return {}
    # The hyphen is not to be stored, but some store it, and some the whole ISIL after its prefix.
    return {"owner": f"{prefix}-{unit.removeprefix(f'{prefix}-').removeprefix('-')}"}


def _extensions(data: bytes) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for block in takewhile(_is_sound, _blocks(data)):
        block_id, body = _block_id(block), block[BLOCK_HEAD:]
        names = TEXT_BLOCKS.get(block_id, ())
        if block_id == LIBRARY_BLOCK and body:
            fields["media_format"], body = body[0], body[1:]
            names = ("alternative_item_id", "owner")
        fields.update(zip(names, map(_text, body.split(b"\0")), strict=False))
    fields.pop("", None)
    return fields


def _blocks(data: bytes) -> Iterator[bytes]:
    while (data := data.lstrip(bytes([FILLER]))) and data[0] != END:
        yield data[: data[0]]
        data = data[data[0] :]


def _is_sound(block: bytes) -> bool:
    return BLOCK_HEAD <= block[0] == len(block) and not reduce(xor, block)


def _block_id(block: bytes) -> int:
    return int.from_bytes(block[1:3], "little")
