"""Reading, writing and locking tag memory (8.1.3 to 8.1.5, 8.1.13; CPR 7.1.3, 7.1.4, 7.2)."""

from collections.abc import Iterator
from dataclasses import replace

from pydantic import SecretBytes

from adapters.commands.catalogue import BANK_NUMBERS, Blocks, Reading, Writing
from adapters.commands.declaration import MAX_DATA_BYTES, CommandError, Result
from adapters.cursor import Cursor
from adapters.feig import codes, status
from adapters.feig.commands import outcome
from adapters.feig.commands.console import Console
from adapters.feig.commands.target import EPC, ISO15693, Target, look, reach
from adapters.feig.host import commands, memory
from adapters.feig.host.commands import USER_MEMORY, Area

# What a tag may take for one block, on top of the reader's timeout.
WRITE_S = 0.02
# The most that a CPR locks or tells the state of at once, if blocks have 8 bytes (CPR 7.2.2).
_LOCKS_PER_REQUEST = 16
_WORD_BYTES = 2
# Where the EPC stands in its bank, and the access password in the reserved one.
_SECOND_HALF = 4


def secret(name: str, value: SecretBytes | None, size: int) -> bytes:
    """A key or a password of this size; empty if none was given."""
    if value is not None and len(value.get_secret_value()) != size:
        raise CommandError("bad_arguments", f"{name}: must be {size} bytes")
    return value.get_secret_value() if value is not None else b""


def check_range(console: Console, first: int, count: int) -> None:
    limit = 0x100 if console.queries.is_cpr else 0x10000
    if first + count > limit:
        raise CommandError("bad_arguments", f"this reader reaches blocks 0 to {limit - 1} only")


def _parts(first: int, count: int, most: int) -> Iterator[tuple[int, int]]:
    for start in range(first, first + count, most):
        yield start, min(most, first + count - start)


async def read(target: Target, first: int, count: int, area: Area = USER_MEMORY) -> list[bytes]:
    blocks: list[bytes] = []
    async for part in memory.read_in_parts(target.ask, target.tag, first, count, area):
        blocks += part
        if count * len(blocks[0]) > MAX_DATA_BYTES:
            raise CommandError("bad_arguments", f"count: must be at most {MAX_DATA_BYTES} bytes")
    return blocks


def as_result(blocks: list[bytes]) -> Result:
    return {"data": b"".join(blocks).hex().upper(), "block_size": len(blocks[0])}


def split(data: bytes, size: int) -> list[bytes]:
    if not data or len(data) % size:
        raise CommandError("bad_arguments", f"data: must be whole blocks of {size} bytes")
    return [data[at : at + size] for at in range(0, len(data), size)]


async def _change(target: Target, request: bytes, first: int, count: int) -> None:
    reply = await target.console.tell(codes.TAG_COMMAND, request, busy_s=count * WRITE_S)
    if reply.status == status.RF_WARNING and request[0] == commands.WRITE_BLOCKS:
        return  # Reading back will tell.
    failed = outcome.failed_block(reply)
    at = f"from block {first}: " if failed is None else f"block {failed}: "
    outcome.of_tag(reply, epc=target.tag.is_epc, at=at)


async def put(target: Target, first: int, blocks: list[bytes], area: Area = USER_MEMORY) -> None:
    """Write without reading back."""
    for start, count in _parts(first, len(blocks), memory.blocks_per_request(len(blocks[0]))):
        part = blocks[start - first :][:count]
        await _change(target, commands.write_blocks(target.tag, start, part, area), start, count)


def compare(first: int, written: list[bytes], found: list[bytes]) -> None:
    for number, (ours, theirs) in enumerate(zip(written, found, strict=True), first):
        if ours != theirs:
            raise CommandError("verify_failed", f"block {number} does not hold what was written")


async def write(target: Target, first: int, data: bytes, area: Area = USER_MEMORY) -> Result:
    size = _WORD_BYTES if target.tag.is_epc else len((await read(target, first, 1))[0])
    blocks = split(data, size)
    check_range(target.console, first, len(blocks))
    await put(target, first, blocks, area)
    try:
        if area.bank == BANK_NUMBERS["epc"]:
            target = await _renamed(target, _overwritten(target.tag.id, first, data))
        elif area.bank == BANK_NUMBERS["reserved"]:
            password = _overwritten(area.password or bytes(4), first, data)[:4]
            area = replace(area, password=password if any(password) else b"")
        found = await read(target, first, len(blocks), area)
    except CommandError as error:
        raise CommandError("verify_failed", f"written, but not read back: {error}") from None
    compare(first, blocks, found)
    return {"blocks": len(blocks)}


def _overwritten(old: bytes, first: int, data: bytes) -> bytes:
    """What stands from a bank's third word on, after a write."""
    bank = bytearray(_SECOND_HALF) + old
    at = first * _WORD_BYTES
    if at <= len(bank):
        bank[at : at + len(data)] = data
    return bytes(bank[_SECOND_HALF:])


async def _renamed(target: Target, epc: bytes) -> Target:
    """The tag under its new EPC, which a new PC word may have made longer or shorter."""
    found = (await look(target.console)).tags
    alike = (tag for tag in found.values() if tag.id[: len(epc)] == epc[: len(tag.id)])
    if (tag := found.get(epc) or next(alike, None)) is None:
        raise CommandError("no_tag", "no tag has the new EPC")
    return replace(target, tag=tag)


def _area(arguments: Reading | Writing) -> tuple[Area, tuple[int, ...]]:
    """The memory that is meant, and the types of tag that have it."""
    area = Area(BANK_NUMBERS[arguments.bank or "user"], secret("password", arguments.password, 4))
    return area, () if area == USER_MEMORY else EPC


async def read_blocks(console: Console, arguments: Reading) -> Result:
    if arguments.bank == "reserved":
        raise CommandError("refused", "the reserved bank holds passwords, which no reply shows")
    area, types = _area(arguments)
    check_range(console, arguments.first_block, arguments.count)
    async with reach(console, arguments.tag, types) as target:
        return as_result(await read(target, arguments.first_block, arguments.count, area))


async def write_blocks(console: Console, arguments: Writing) -> Result:
    area, types = _area(arguments)
    if not arguments.data:
        raise CommandError("bad_arguments", "data: must not be empty")
    check_range(console, arguments.first_block, 1)
    async with reach(console, arguments.tag, types) as target:
        return await write(target, arguments.first_block, arguments.data, area)


async def lock_blocks(console: Console, arguments: Blocks) -> Result:
    check_range(console, arguments.first_block, arguments.count)
    async with reach(console, arguments.tag, ISO15693) as target:
        for first, count in _parts(arguments.first_block, arguments.count, _LOCKS_PER_REQUEST):
            request = commands.on_blocks(commands.LOCK_BLOCKS, target.tag, first, count)
            await _change(target, request, first, count)
    return {}


async def security_status(console: Console, arguments: Blocks) -> Result:
    check_range(console, arguments.first_block, arguments.count)
    locked: list[bool] = []
    async with reach(console, arguments.tag, ISO15693) as target:
        for first, count in _parts(arguments.first_block, arguments.count, _LOCKS_PER_REQUEST):
            request = commands.on_blocks(commands.SECURITY_STATUS, target.tag, first, count)
            states = Cursor(await target.ask(request)).take(1 + count)[1:]
            locked += [bool(state & 0x01) for state in states]
    return {"locked": locked}
