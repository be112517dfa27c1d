"""Reads as much of a tag's memory as a library's data takes, whatever the tag's size."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NamedTuple

from adapters.interface.commands.catalogue import SYSTEM_INFO
from adapters.interface.commands.declaration import CommandError, Result
from adapters.interface.reports import is_iso15693_uid
from gateway.commands.steps import Steps
from gateway.decode import danish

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
    # Whether the tag may have more to say.
    cut_short: bool


async def read_memory(steps: Steps, tag: bytes, read: ReadBlocks) -> Memory:
    """Up to where it is blank, or ends. Raises what is the reader's failure, and not the tag's."""
    data, first, count = b"", 0, BLOCKS_AT_ONCE
    while len(data) < _LEAST_BYTES or (len(data) < MAX_BYTES and not data.endswith(_BLANK_END)):
        try:
            data += bytes.fromhex((await read(first, count))["data"])
            first += count
        except CommandError as error:
            if error.code not in _OF_THE_TAG:
                raise
            if count > 1:
                count = 1
                continue
            return Memory(data, not data or await _goes_on(steps, tag, first, len(data), error))
    return Memory(data, cut_short=False)


async def _goes_on(steps: Steps, tag: bytes, blocks: int, size: int, error: CommandError) -> bool:
    """A disturbed reply has the same error code as a block that the tag lacks."""
    if not is_iso15693_uid(tag):
        return error.code == "no_tag"
    if SYSTEM_INFO in steps.model.commands:
        with suppress(CommandError):
            if count := (await steps.run(SYSTEM_INFO, tag=tag)).get("block_count"):
                return bool(blocks < count)
    return error.code == "no_tag" or size < danish.SHORTEST
