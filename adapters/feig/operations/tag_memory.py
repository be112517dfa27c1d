"""Reads blocks of a tag's memory."""

from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial

from adapters.feig.protocol import codes, status, tag_commands
from adapters.feig.protocol.tag_commands import USER_MEMORY, Area, Tag
from adapters.feig.session import Session
from adapters.interface.errors import DecodeError

# The most that a CPR reads at once (CPR 7.1.3), which also fits a standard frame.
MAX_BYTES_PER_REQUEST = 128
MAX_BLOCKS_PER_REQUEST = 64
# What we assume until the tag has told its block size.
LARGE_BLOCK_BYTES = 16
ATTEMPTS = 2

_WORTH_REPEATING = frozenset({status.NO_TAG, status.DAMAGED, status.RF_ERROR})


class TagError(Exception):
    """A command failed for this tag. The reader itself may be well."""


class UnansweredError(TagError):
    """The reader did not say what became of a command."""


def blocks_per_request(size: int) -> int:
    return min(MAX_BYTES_PER_REQUEST // size or 1, MAX_BLOCKS_PER_REQUEST)


async def read_in_parts(
    ask: Callable[[bytes], Awaitable[bytes]],
    tag: Tag,
    first: int,
    count: int,
    area: Area = USER_MEMORY,
) -> AsyncIterator[list[bytes]]:
    """The blocks of each reply. `ask` takes a request, and returns the data of its reply."""
    end, size = first + count, LARGE_BLOCK_BYTES
    while first < end:
        asked = min(end - first, blocks_per_request(size))
        data = await ask(tag_commands.read_blocks(tag, first, asked, area))
        blocks = tag_commands.blocks(data, tag)[:asked]
        yield blocks
        first, size = first + len(blocks), len(blocks[0])


async def read_memory(session: Session, tag: Tag, first: int, count: int) -> bytes:
    """All of these blocks, in the tag's own byte order."""
    if tag.needs_select:
        await _command(session, tag_commands.select(tag))
    parts = read_in_parts(partial(_command, session, data=True), tag, first, count)
    try:
        return b"".join([block async for part in parts for block in part])
    except DecodeError as error:
        raise TagError(str(error)) from None


async def _command(session: Session, request: bytes, *, data: bool = False) -> bytes:
    """With `data`, a warning that comes without any is a failure."""
    for _ in range(ATTEMPTS):
        reply = await session.request(codes.TAG_COMMAND, request)
        if reply and reply.status not in _WORTH_REPEATING:
            break
    if reply is None:
        raise UnansweredError("the reader did not answer")
    if reply.status not in status.DONE - _WORTH_REPEATING or (data and not reply.data):
        raise TagError(status.describe(reply.status))
    return reply.data
