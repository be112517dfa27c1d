"""Library tags: ISO 28560-3 with the Danish model, ISO 28560-2, and on request 3M's layout."""

from collections.abc import Collection
from typing import NamedTuple, Protocol

from gateway.decode import danish, elements, three_m
from gateway.decode.item import Library

__all__ = ["Library", "Publishable", "decode", "may_be_patron", "publishable"]

BLOCK_SIZE = 4
# What a new tag is filled with. 3M's have 55.
BLANK_BYTES = b"\x00\x55\xff"
# The first bytes of a tag while `write_item` is at work. No format begins with a zero.
UNFINISHED = b"\x00\x57\x57\x00"


class Settings(Protocol):
    """The keys of a reader's table that bear on this."""

    @property
    def decode(self) -> Collection[str]: ...
    @property
    def patron_ids(self) -> bool: ...


class Publishable(NamedTuple):
    library: Library | None
    withhold_data: bool


def publishable(data: bytes, settings: Settings) -> Publishable:
    """What may be told of a tag's memory, from its first byte on, and whether its bytes may not.

    It decodes whatever `decodes_library` says, which is for the caller to ask.
    """
    item = decode(data, with_3m="3m" in settings.decode)
    if settings.patron_ids:
        return Publishable(item, False)
    if item is None:
        # A card that is damaged or cut short still has the id among its bytes.
        return Publishable(None, may_be_patron(data))
    if item.is_patron:
        return Publishable(item.anonymous(), True)
    return Publishable(item, _names_borrower(data, item))


def decode(data: bytes, *, with_3m: bool = False) -> Library | None:
    """What a tag's memory says, from its first byte on; None unless it is sound."""
    # An ISO 28560-2 tag may begin like a Danish one, so the format that has a CRC goes first.
    item = danish.decode(data) or danish.decode(turned(data)) or elements.decode(data)
    return item or (three_m.decode(data) if with_3m else None)


def may_be_patron(data: bytes) -> bool:
    """Whether memory that `decode` refused may hold a patron's id all the same."""
    if data.startswith(UNFINISHED):
        return True
    if danish.begins_as_patron(data) or danish.begins_as_patron(turned(data)):
        return True
    # A few bytes may be either the start of a Danish book, or a patron's whole id.
    surely_danish = len(data) > 3 * BLOCK_SIZE and danish.begins(data)
    return not surely_danish and elements.may_be_patron(data)


def is_blank(data: bytes) -> bool:
    return not data.strip(BLANK_BYTES)


def may_begin_card(block: bytes) -> bool:
    """Whether a sound patron's card can have this as its first block."""
    return (
        len(block) < BLOCK_SIZE
        or block[0] & 0x0F == elements.ITEM_ID
        or any(map(danish.begins_as_patron, (block, turned(block))))
    )


def _names_borrower(data: bytes, item: Library) -> bool:
    if item.format == "iso28560-2":
        return elements.names_borrower(data)
    if item.format == "3m" or len(data) <= danish.BASIC_SIZE + danish.BLOCK_HEAD:
        return False
    return danish.names_borrower(data if danish.has_sound_crc(data) else turned(data))


def turned(data: bytes) -> bytes:
    """The whole blocks, each reversed, as some vendors write them."""
    starts = range(0, len(data) - BLOCK_SIZE + 1, BLOCK_SIZE)
    return b"".join(data[start : start + BLOCK_SIZE][::-1] for start in starts)
