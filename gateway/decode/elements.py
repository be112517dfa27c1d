"""ISO 28560-2: a chain of data elements.

There is no CRC, so the structure has to vouch for the id. The id comes first, no element comes
twice, and each is well formed. The chain has exactly the elements of its content map, or it has no
map and ends in zeros, or it agrees with its map until the read ends. An id is never given while a
type of usage that says "patron" may lie beyond the bytes that were read.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from itertools import product
from string import hexdigits
from typing import Any, NamedTuple

from gateway.decode import compaction, danish
from gateway.decode.item import PATRON, Library, usage_fields

ITEM_ID, CONTENT_MAP, OWNER, SET, USAGE, MEDIA_FORMAT = 1, 2, 3, 4, 5, 19
EXTENDED_OID, LAST_OID = 15, 31
TEXTS = {
    ITEM_ID: "item_id",
    OWNER: "owner",
    6: "shelf",
    7: "onix_media_format",
    9: "supplier",
    10: "order_number",
    17: "title",
    18: "product_id",
    21: "invoice_number",
    22: "alternative_item_id",
    23: "alternative_owner",
}
# Of an interlibrary loan: the borrower, the transaction, and the borrower by another code.
LOAN = {11, 12, 25}
MAY_BE_EMPTY = TEXTS.keys() - {ITEM_ID} | {SET}
# In bytes: 255 characters of UTF-8, and twice what an ISIL may have.
LONGEST_ELEMENT, LONGEST_OWNER = 1020, 32
# In bytes: of a read that ends within a chain without a usage, and of a text that vouches for it.
SHORTEST_WITHOUT_USAGE, SHORTEST_CHECKED_TEXT = 32, 7
PAD_BYTES = b"\x00\x80"

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_ITEM_ID = re.compile(r"[!-~]([ -~]{0,62}[!-~])?")


class Element(NamedTuple):
    oid: int
    scheme: int
    data: bytes

    @property
    def text(self) -> str:
        if self.scheme != compaction.APPLICATION_DEFINED:
            return compaction.SCHEMES[self.scheme](self.data)
        if self.oid == OWNER:
            return compaction.isil(self.data)
        if self.oid == USAGE:
            return self.data.hex()
        raise ValueError("not text")

    @property
    def is_empty(self) -> bool:
        """Some vendors write every field, and those without a value as no byte or a zero."""
        return not self.data or (self.data == b"\0" and self.scheme not in compaction.NUMBERS)


class _CutShortError(ValueError):
    """The memory ends within an element. `start` is what there is of it, once its OID is known."""

    def __init__(self, start: Element | None) -> None:
        self.start = start


def decode(data: bytes) -> Library | None:
    if not data or data[0] & 0x0F != ITEM_ID:
        return None
    # No sample shows whether a pad count or an extended OID comes first. The structure tells.
    for cut_short, pad_count_first in product((False, True), (True, False)):
        with suppress(ValueError):
            elements = (_start_of_chain if cut_short else _whole_chain)(data, pad_count_first)
            fields = {key: value for each in elements for key, value in _fields(each).items()}
            return Library("iso28560-2", **fields)
    return None


def may_be_patron(data: bytes) -> bool:
    """Whether a chain that is not whole has an id, and says "patron" or may yet do so."""
    found = _sound_elements(data)
    if USAGE in found:
        return _usage(found[USAGE]) == PATRON
    if CONTENT_MAP in found:
        return USAGE in _listed(found[CONTENT_MAP])
    # Most Danish tags begin as if they had an id of one byte, which no library gives out.
    return ITEM_ID in found and len(found[ITEM_ID].data) > 1


def ends_before(data: bytes, oid: int) -> bool:
    """Whether the content map lists this element, and the memory does not reach it."""
    found = _sound_elements(data)
    return CONTENT_MAP in found and oid in _listed(found[CONTENT_MAP]) - found.keys()


def names_borrower(data: bytes) -> bool:
    """Whether any of the text of an interlibrary loan's elements is there, whole or not."""
    try:
        return any(map(_is_of_loan, _chain(BytesIO(data), pad_count_first=True)))
    except ValueError as error:
        return isinstance(error, _CutShortError) and _is_of_loan(error.start)


def _is_of_loan(element: Element | None) -> bool:
    return element is not None and element.oid in LOAN and not element.is_empty


def _sound_elements(data: bytes) -> dict[int, Element]:
    """Those up to the first that is not."""
    found = {}
    with suppress(ValueError):
        for element in _chain(BytesIO(data), pad_count_first=True):
            _fields(element)
            found[element.oid] = element
    return found


def _whole_chain(data: bytes, pad_count_first: bool) -> list[Element]:
    memory = BytesIO(data)
    found = {element.oid: element for element in _chain(memory, pad_count_first)}
    if CONTENT_MAP in found:
        if _listed(found[CONTENT_MAP]) != found.keys() - {ITEM_ID, CONTENT_MAP}:
            raise ValueError("not the elements of the content map")
    elif not found or not (rest := memory.read()) or any(rest):
        raise ValueError("nothing shows that the chain is whole")
    elif danish.begins(data) or any(map(_spans_blank_memory, found.values())):
        raise ValueError("it may be what is left of a Danish tag")
    return list(found.values())


def _start_of_chain(data: bytes, pad_count_first: bool) -> list[Element]:
    """The whole elements of a chain that goes on beyond the read, as at a gate."""
    memory, found, cut = BytesIO(data), dict[int, Element](), None
    try:
        for element in _chain(memory, pad_count_first):
            found[element.oid] = element
    except _CutShortError as error:
        cut = error.start
    if memory.read() or CONTENT_MAP not in found:
        raise ValueError("nothing shows that the chain goes on")
    listed = _listed(found[CONTENT_MAP])
    unread = listed - found.keys()
    if not unread or max(listed) > LAST_OID or found.keys() - listed != {ITEM_ID, CONTENT_MAP}:
        raise ValueError("not the elements of the content map")
    if USAGE in unread:
        raise ValueError("it may be a patron's card")
    if cut and cut.oid not in unread:
        raise ValueError("not an element of the content map")
    if cut and (cut.oid, cut.scheme) != (OWNER, compaction.APPLICATION_DEFINED):
        cut = cut._replace(data=compaction.whole_characters(cut.scheme, cut.data))
        if cut.data:
            _fields(cut)
    # An id and a map alone come about by chance too.
    vouched = len(listed) > len(unread) or (cut and _is_checked_text(cut))
    if USAGE not in found and not (vouched and len(data) >= SHORTEST_WITHOUT_USAGE):
        raise ValueError("too little of it was read")
    return list(found.values())


def _is_checked_text(element: Element) -> bool:
    """Nearly any bytes unpack as codes of five or six bits, so those show nothing."""
    wide = element.scheme >= compaction.SEVEN_BIT
    return wide and element.oid in TEXTS and len(element.data) >= SHORTEST_CHECKED_TEXT


def _spans_blank_memory(element: Element) -> bool:
    return element.scheme not in compaction.NUMBERS and bytes(2) in element.data


def _chain(memory: BytesIO, pad_count_first: bool) -> Iterator[Element]:
    """The elements up to the end of the memory, or up to a zero byte, which is left unread."""
    seen: set[int] = set()
    while head := memory.read(1):
        if head == b"\0":
            memory.seek(-1, 1)
            return
        element = _element(head[0], memory, pad_count_first)
        if element.oid in seen or (not seen and element.oid != ITEM_ID):
            raise ValueError("an element out of place")
        seen.add(element.oid)
        yield element


def _element(precursor: int, memory: BytesIO, pad_count_first: bool) -> Element:
    def take(count: int, *, oid_known: bool = True) -> bytes:
        if len(taken := memory.read(count)) < count:
            raise _CutShortError(Element(oid, scheme, taken) if oid_known else None)
        return taken

    oid, scheme, padded = precursor & 0x0F, precursor >> 4 & 0x07, precursor >> 7
    extended = oid == EXTENDED_OID
    extras = take(padded + extended, oid_known=not extended)[:: 1 if pad_count_first else -1]
    pad_count = extras[0] if padded else 0
    oid += extras[-1] if extended else 0
    length = take(1)[0]
    if length & 0x80:  # a length above 127 takes two bytes of seven bits
        length = (length & 0x7F) << 7 | take(1)[0]
    if length > (LONGEST_OWNER if oid == OWNER else LONGEST_ELEMENT):
        raise ValueError("longer than the field can be")
    data = take(length)
    if not oid or not (data or oid in MAY_BE_EMPTY) or memory.read(pad_count).strip(PAD_BYTES):
        raise ValueError("not an element")
    return Element(oid, scheme, data)


def _listed(content_map: Element) -> set[int]:
    """The map's first bit stands for the OID after its own."""
    bits = compaction.bits_of(content_map.data)
    return {oid for oid, bit in enumerate(bits, start=CONTENT_MAP + 1) if bit == "1"}


def _usage(element: Element) -> int:
    """The main qualifier, which is the first of two hex digits."""
    text = element.text
    if element.scheme == compaction.OCTETS and len(text) == 1 and text not in hexdigits:
        text = element.data.hex()  # The code itself, and not a digit of it.
    if not re.fullmatch("[0-9A-Fa-f]{1,2}", text):
        raise ValueError("not a type of usage")
    return int(text[0], 16)


def _fields(element: Element) -> dict[str, Any]:
    if element.oid in MAY_BE_EMPTY and element.is_empty:
        return {}
    if element.oid == ITEM_ID and not _ITEM_ID.fullmatch(element.text):
        raise ValueError("not an id")
    if element.oid == CONTENT_MAP and element.scheme != compaction.APPLICATION_DEFINED:
        raise ValueError("not a content map")
    # Elements that we do not publish are checked too, or one could swallow any bytes.
    binary = element.scheme in (compaction.APPLICATION_DEFINED, compaction.OCTETS)
    if (element.oid in TEXTS or not binary) and _CONTROL.search(element.text):
        raise ValueError("not text")
    if element.oid in TEXTS:
        return {TEXTS[element.oid]: element.text}
    if element.oid == USAGE:
        return usage_fields(_usage(element))
    if element.oid == SET and re.fullmatch("([0-9]{2}){1,3}", text := element.text):
        half = len(text) // 2
        return {"parts": int(text[:half]), "part": int(text[half:])}
    if element.oid == MEDIA_FORMAT and len(element.data) == 1:
        return {"media_format": element.data[0]}
    return {}
