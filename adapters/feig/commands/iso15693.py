"""Inventory, and the ISO 15693 commands that name no block (8.1; CPR 7.2)."""

from adapters.common.blocks import compare_byte, one_byte
from adapters.common.cursor import Cursor
from adapters.common.security import filter_field
from adapters.feig.commands.target import ISO14443, ISO15693, Target, look, reach
from adapters.feig.operations.console import Console
from adapters.feig.protocol import replies, tag_commands
from adapters.interface.commands.catalogue import Byte, OnTag
from adapters.interface.commands.declaration import Arguments, CommandError, Handler, Result

_QUIET = 0x02
_SYSTEM_INFO = 0x2B


async def inventory(console: Console, _: Arguments) -> Result:
    async with console.with_tags():
        found = await look(console)
    listed = [{"id": tag.id.hex().upper(), "protocol": tag.protocol} for tag in found.tags.values()]
    result: Result = {"tags": listed} | ({} if found.complete else {"complete": False})
    family = console.queries.family
    if family and (cfg4 := await console.queries.block(4)):
        result |= filter_field(replies.afi_filter(cfg4, several=family == "lr1002"))
    return result | ({"one_antenna": True} if await _multiplexes(console) else {})


async def _multiplexes(console: Console) -> bool:
    """Only the automatic modes switch the multiplexer (5.14), and an inventory does not."""
    known = console.automatic and console.queries.family == "lr1002"
    cfg15 = await console.queries.block(15) if known else None
    return cfg15 is not None and len(replies.multiplexed_antennas(cfg15)) > 1


async def _system_info(target: Target) -> Result:
    data = await target.ask(bytes([_SYSTEM_INFO]) + tag_commands.addressed(target.tag))
    dsfid, *_, afi, size, count, reference = Cursor(data).take(13)
    result: Result = {"afi": f"{afi:02X}", "dsfid": f"{dsfid:02X}"}
    if size or count:  # ISO 15693-3 gives both less one.
        result |= {"block_count": count + 1, "block_size": (size & 0x1F) + 1}
    return result | {"ic_reference": f"{reference:02X}"}


async def system_info(console: Console, arguments: OnTag) -> Result:
    async with reach(console, arguments.tag, ISO15693) as target:
        return await _system_info(target)


def plain(function: int) -> Handler:
    """For a function that takes nothing but the tag, and tells nothing."""

    async def handle(console: Console, arguments: OnTag) -> Result:
        async with reach(console, arguments.tag, ISO15693) as target:
            await target.tell(bytes([function]) + tag_commands.addressed(target.tag))
        return {}

    return handle


def byte_writer(function: int, name: str) -> Handler:
    """For the AFI or the DSFID, by its name in the system information."""

    async def handle(console: Console, arguments: Byte) -> Result:
        value = one_byte(arguments.value)
        async with reach(console, arguments.tag, ISO15693) as target:
            await target.tell(bytes([function]) + tag_commands.addressed(target.tag) + value)
            try:
                information = await _system_info(target)
            except CommandError as error:
                raise CommandError(
                    "verify_failed", f"written, but not read back: {error}"
                ) from None
        compare_byte(name, value, information)
        return {}

    return handle


async def quiet(console: Console, arguments: OnTag) -> Result:
    console.inventory.wake_tags_first()  # Or the tag would seem to leave.
    return await plain(_QUIET)(console, arguments)


async def select(console: Console, arguments: OnTag) -> Result:
    async with reach(console, arguments.tag, ISO15693 + ISO14443, select=False) as target:
        data = await target.ask(tag_commands.select(target.tag, card_info=target.tag.needs_select))
    # FORMAT comes first, and follows from the type of card.
    return {"card_info": data[1:].hex().upper()} if data[1:] else {}
