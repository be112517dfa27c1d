"""A library item as a tag's memory, from its first byte on: the reverse of `library.decode`.

The item must have an id, and an owner must be an ISIL. Whatever follows the bytes is to be zero.
"""

from collections.abc import Collection
from functools import reduce
from operator import xor

from gateway.decode import compaction, danish, elements, packing
from gateway.decode.item import Library

CIRCULATION = 1
# A gate reads only the first blocks, and names an item only once it has seen the type of usage.
_FIRST_OIDS = (elements.ITEM_ID, elements.CONTENT_MAP, elements.USAGE, elements.SET, 6, 7)
_ID_BYTES = danish.ITEM_ID.stop - danish.ITEM_ID.start
_OWNER_BYTES = danish.OWNER.stop - danish.OWNER.start


def encode(item: Library) -> bytes:
    return {"iso28560-2": as_elements, "iso28560-3": as_danish}[item.format](item)


def as_danish(item: Library) -> bytes:
    """ISO 28560-3. An id or owner that is too long for the basic block goes into block 1."""
    item_id, other_id = (item.item_id or "").encode(), item.alternative_item_id
    if len(item_id) > _ID_BYTES:
        if other_id:
            raise ValueError("a long item id takes the place of the alternative one")
        item_id, other_id = danish.ELSEWHERE, item.item_id
    owner, long_owner = _danish_owner(item)
    usage = CIRCULATION if item.usage_code is None else item.usage_code
    head = bytes([usage << 4 | danish.VERSION, item.parts or 1, item.part or 1])
    front, back = head + item_id.ljust(_ID_BYTES, b"\0"), owner.ljust(_OWNER_BYTES, b"\0")
    memory = front + danish.crc(front + back).to_bytes(2, "little") + back
    if item.media_format is not None or other_id or long_owner:
        body = bytes([item.media_format or 0]) + _joined(other_id, long_owner)
        memory += _block(danish.LIBRARY_BLOCK, body)
    for block_id, names in danish.TEXT_BLOCKS.items():
        if body := _joined(*(getattr(item, name, None) for name in names)):
            memory += _block(block_id, body)
    return memory + bytes([danish.END])


def as_elements(item: Library, *, aligned: Collection[int] = (), block_size: int = 4) -> bytes:
    """ISO 28560-2. The elements of the `aligned` OIDs end with a block, as locked ones must."""
    found = _elements(item)
    if listed := found.keys() - {elements.ITEM_ID}:
        size = (max(listed) - elements.CONTENT_MAP + 7) // 8
        bits = sum(1 << 8 * size - (oid - elements.CONTENT_MAP) for oid in listed)
        found[elements.CONTENT_MAP] = compaction.APPLICATION_DEFINED, bits.to_bytes(size)
    memory = b""
    for oid in dict.fromkeys([*_FIRST_OIDS, *sorted(found)]):
        if oid not in found:
            continue
        element = _element(oid, *found[oid])
        if oid in aligned and (spare := -len(memory + element) % block_size):
            element = bytes([element[0] | 0x80, spare - 1]) + element[1:] + bytes(spare - 1)
        memory += element
    return memory + b"\0"


def _danish_owner(item: Library) -> tuple[bytes, str | None]:
    """The basic block's field, and the ISIL if it must go elsewhere."""
    if not item.owner:
        code = (item.alternative_owner or "").encode()
        if len(field := b"\0\0" + danish.NO_ISIL[0] + code) > _OWNER_BYTES:
            raise ValueError("the alternative owner is too long")
        return field if code else b"", None
    prefix, _, unit = item.owner.partition("-")
    field = f"{prefix:<2}{unit}".encode()
    if len(field) <= _OWNER_BYTES and danish.owner_fields(field) == {"owner": item.owner}:
        return field, None
    return b"\0\0" + danish.ELSEWHERE, item.owner


def _joined(*texts: str | None) -> bytes:
    return "\0".join(text or "" for text in texts).rstrip("\0").encode()


def _block(block_id: int, body: bytes) -> bytes:
    head = bytes([danish.BLOCK_HEAD + len(body)]) + block_id.to_bytes(2, "little")
    return head + bytes([reduce(xor, head + body)]) + body


def _elements(item: Library) -> dict[int, tuple[int, bytes]]:
    """Scheme and data by OID."""
    texts = {oid: getattr(item, name) for oid, name in elements.TEXTS.items()}
    if item.parts:
        texts[elements.SET] = f"{item.parts}{item.part or 1:0{len(str(item.parts))}}"
    found = {oid: packing.text(text) for oid, text in texts.items() if text}
    own = {
        elements.OWNER: item.owner and packing.isil(item.owner),
        elements.USAGE: item.usage_code is not None and bytes([item.usage_code << 4]),
        elements.MEDIA_FORMAT: item.media_format is not None and bytes([item.media_format]),
    }
    return found | {
        oid: (compaction.APPLICATION_DEFINED, data) for oid, data in own.items() if data
    }


def _element(oid: int, scheme: int, data: bytes) -> bytes:
    extended = [oid - elements.EXTENDED_OID] if oid >= elements.EXTENDED_OID else []
    length = [len(data)] if len(data) < 0x80 else [0x80 | len(data) >> 7, len(data) & 0x7F]
    return bytes([scheme << 4 | min(oid, elements.EXTENDED_OID), *extended, *length]) + data
