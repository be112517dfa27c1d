"""Reads as much of a tag's memory as a library's data takes, whatever the tag's size."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from adapters.interface.commands.declaration import CommandError, Result

MAX_BYTES = 512
# The smallest library tags have no more.
BLOCKS_AT_ONCE = 8
# ISO 28560-3's first extension block would begin within these.
_LEAST_BYTES = 40
_BLANK_END = bytes(8)
_OF_THE_TAG = ("no_tag", "tag_error", "refused", "bad_arguments")

# Takes the first block and a count, and gives what `read_blocks` does.
ReadBlocks = Callable[[int, int], Awaitable[Result]]


class Memory(NamedTuple):
    data: bytes
    # Whether the tag may have more to say. One that refuses a later block has come to its end.
    cut_short: bool


async def read_memory(read: ReadBlocks, first: int = 0) -> Memory:
    """Up to where it is blank, or ends. Raises what is the reader's failure, and not the tag's."""
    data, count = b"", BLOCKS_AT_ONCE
    while len(data) < _LEAST_BYTES or (len(data) < MAX_BYTES and not data.endswith(_BLANK_END)):
        try:
            data += bytes.fromhex((await read(first, count))["data"])
            first += count
        except CommandError as error:
            if error.code not in _OF_THE_TAG:
                raise
            if count == 1:
                return Memory(data, cut_short=not data or error.code == "no_tag")
            count = 1
    return Memory(data, cut_short=False)
