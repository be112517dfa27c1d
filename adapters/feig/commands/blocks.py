"""Reading, writing and locking tag memory (8.1.3 to 8.1.5, 8.1.13; CPR 7.1.3, 7.1.4, 7.2)."""

from dataclasses import replace

from adapters.common.blocks import WORD_BYTES, as_result, compare, in_parts, numbered, secret, split
from adapters.common.cursor import Cursor
from adapters.feig.commands.target import EPC, ISO15693, Target, look, reach
from adapters.feig.operations import outcome, tag_memory
from adapters.feig.operations.console import Console
from adapters.feig.protocol import codes, status, tag_commands
from adapters.feig.protocol.tag_commands import USER_MEMORY, Area, on_blocks
from adapters.interface.commands.catalogue import BANK_NUMBERS, Blocks, Reading, Writing
from adapters.interface.commands.declaration import MAX_DATA_BYTES, CommandError, Result

# What a tag may take for one block, on top of the reader's timeout.
WRITE_S = 0.02
# The most that a CPR locks or tells the state of at once, if blocks have 8 bytes (CPR 7.2.2).
_LOCKS_PER_REQUEST = 16
# Where the EPC stands in its bank, and the access password in the reserved one.
_SECOND_HALF = 4


def check_range(console: Console, first: int, count: int) -> range:
    return numbered(first, count, 0x100 if console.queries.is_cpr else 0x10000)


async def read(target: Target, first: int, count: int, area: Area = USER_MEMORY) -> list[bytes]:
    blocks: list[bytes] = []
    async for part in tag_memory.read_in_parts(target.ask, target.tag, first, count, area):
        blocks += part
        if count * len(blocks[0]) > MAX_DATA_BYTES:
            raise CommandError("bad_arguments", f"count: must be at most {MAX_DATA_BYTES} bytes")
    return blocks


async def _change(target: Target, request: bytes, part: range) -> None:
    reply = await target.console.tell(codes.TAG_COMMAND, request, busy_s=len(part) * WRITE_S)
    if reply.status == status.RF_WARNING and request[0] == tag_commands.WRITE_BLOCKS:
        return  # Reading back will tell.
    failed = outcome.failed_block(reply)
    at = f"from block {part.start}: " if failed is None else f"block {failed}: "
    outcome.of_tag(reply, epc=target.tag.is_epc, at=at)


async def put(target: Target, first: int, blocks: list[bytes], area: Area = USER_MEMORY) -> None:
    """Write without reading back."""
    most = tag_memory.blocks_per_request(len(blocks[0]))
    for part in in_parts(range(first, first + len(blocks)), most):
        data = blocks[part.start - first : part.stop - first]
        await _change(target, tag_commands.write_blocks(target.tag, part.start, data, area), part)


async def write(target: Target, first: int, data: bytes, area: Area = USER_MEMORY) -> Result:
    size = WORD_BYTES if target.tag.is_epc else len((await read(target, first, 1))[0])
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
    at = first * WORD_BYTES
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
    area = Area(BANK_NUMBERS[arguments.bank or "user"], secret("password", arguments.password))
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
    numbers = check_range(console, arguments.first_block, arguments.count)
    async with reach(console, arguments.tag, ISO15693) as target:
        for part in in_parts(numbers, _LOCKS_PER_REQUEST):
            request = on_blocks(tag_commands.LOCK_BLOCKS, target.tag, part.start, len(part))
            await _change(target, request, part)
    return {}


async def security_status(console: Console, arguments: Blocks) -> Result:
    numbers = check_range(console, arguments.first_block, arguments.count)
    locked: list[bool] = []
    async with reach(console, arguments.tag, ISO15693) as target:
        for part in in_parts(numbers, _LOCKS_PER_REQUEST):
            request = on_blocks(tag_commands.SECURITY_STATUS, target.tag, part.start, len(part))
            states = Cursor(await target.ask(request)).take(1 + len(part))[1:]
            locked += [bool(state & 0x01) for state in states]
    return {"locked": locked}
