"""Library tags: ISO 28560-3 with the Danish model, and ISO 28560-2."""

from gateway.decode import danish, elements
from gateway.decode.item import Library

__all__ = ["Library", "decode", "may_be_patron"]

BLOCK_SIZE = 4


def decode(data: bytes) -> Library | None:
    """What a tag's memory says, from its first byte on; None unless it is whole and sound."""
    # An ISO 28560-2 tag may begin like a Danish one, so the format that has a CRC goes first.
    return danish.decode(data) or danish.decode(_turned(data)) or elements.decode(data)


def may_be_patron(data: bytes) -> bool:
    """Whether memory that `decode` refused may hold a patron's id all the same."""
    if danish.begins_as_patron(data) or danish.begins_as_patron(_turned(data)):
        return True
    # A few bytes may be either the start of a Danish book, or a patron's whole id.
    surely_danish = len(data) > 3 * BLOCK_SIZE and danish.begins(data)
    return not surely_danish and elements.may_be_patron(data)


def _turned(data: bytes) -> bytes:
    """The whole blocks, each reversed, as some vendors write them."""
    starts = range(0, len(data) - BLOCK_SIZE + 1, BLOCK_SIZE)
    return b"".join(data[start : start + BLOCK_SIZE][::-1] for start in starts)
