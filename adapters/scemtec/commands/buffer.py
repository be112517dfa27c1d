"""The commands that look into the FIFO or destroy what it holds."""

import time

from adapters.interface.commands.declaration import Arguments, CommandError, Result
from adapters.interface.errors import DecodeError
from adapters.interface.reports import Loss
from adapters.scemtec.operations.console import Console
from adapters.scemtec.operations.fifo import history
from adapters.scemtec.protocol import codes, replies

# The most that one peek or read can name.
MAX_BYTES = 0xFFFF


async def buffer_info(console: Console, _: Arguments) -> Result:
    used = await _number(console, codes.FIFO_USED)
    return {"bytes": used, "capacity": await _number(console, codes.FIFO_SIZE)}


async def wipe_buffer(console: Console, _: Arguments) -> Result:
    size = await _announce_loss(console) if console.in_service else None
    if size is None:
        await console.call(codes.FIFO_DISCARD)
    elif size:
        # To discard all would also take the records that have come since the count.
        await console.call(codes.FIFO_READ, f"{size:04X}")
    return {}


async def reset(console: Console, _: Arguments) -> Result:
    if console.in_service and console.settings.mode == "buffered":
        size = await _announce_loss(console)
        # Records that have come since the count are left to the `loss` of a restart.
        if size is None or await _number(console, codes.FIFO_USED) <= size:
            history(console.sink).reset_at = time.monotonic()
    await console.restart()
    return {}


async def _number(console: Console, function: str) -> int:
    if (number := replies.number(await console.call(function))) is None:
        raise DecodeError(f"the reply to {function} is no number")
    return number


async def _announce_loss(console: Console) -> int | None:
    """Returns how many bytes the announced records have. None if there are too many to count."""
    if not (used := await _number(console, codes.FIFO_USED)):
        return 0
    count = size = None
    if used <= MAX_BYTES:
        reply = await console.call(codes.FIFO_PEEK, f"{used:04X}")
        as_hex = len(reply) == 2 * used
        content = bytes.fromhex(replies.hex_digits(reply)) if as_hex else reply.encode("latin-1")
        records, rest = console.settings.record_format.split(content)
        # Bytes without any record end are what a wipe is there to get rid of.
        count, size = (len(records), len(content) - len(rest)) if records else (None, used)
    if not await console.sink.store([Loss("buffer_wiped", count)]):
        raise CommandError("busy", "the journal has no room to tell of the loss; nothing was done")
    return size
