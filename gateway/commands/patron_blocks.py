"""Withholds the blocks of a patron's card from a command's result.

The blocks that were asked for seldom show whose they are, so the tag is judged by all its memory.
A reader that decodes library tags withholds whatever may be a card. Any other withholds only what
is known to be one, since its tags' memory may be anything.
"""

from adapters.interface.commands.catalogue import READ_BLOCKS, Blocks
from adapters.interface.commands.declaration import Command, CommandError, Result
from adapters.interface.reports import is_iso15693_uid
from gateway.commands.steps import Steps
from gateway.commands.tag_memory import ReadBlocks, read_memory
from gateway.decode import library


async def run_guarded(steps: Steps, command: Command, arguments: Blocks) -> Result:
    """For any command that takes a range of blocks. Those that give no `data` pass as they are."""
    handler, in_library = steps.model.commands[command], steps.settings.decodes_library

    async def read(first: int, count: int) -> Result:
        other = arguments.model_copy(update={"first_block": first, "count": count})
        return await handler(steps.console, other)

    if not _may_read_card(command, arguments, in_library=in_library):
        return await handler(steps.console, arguments)
    async with steps.paused():
        result = await handler(steps.console, arguments)
        if "data" not in result:
            return result
        judge = _may_be_card if in_library else _is_card
        if not await judge(steps, arguments, read, bytes.fromhex(result["data"])):
            return result
    return {name: result[name] for name in result if name != "data"} | {"withheld": True}


def _may_read_card(command: Command, arguments: Blocks, *, in_library: bool) -> bool:
    """A make's own command may be for cards whose first blocks take another key."""
    if command != READ_BLOCKS:
        return in_library and is_iso15693_uid(arguments.tag)
    user_memory = getattr(arguments, "bank", None) in (None, "user")
    return user_memory and (in_library or is_iso15693_uid(arguments.tag))


async def _may_be_card(steps: Steps, asked: Blocks, read: ReadBlocks, found: bytes) -> bool:
    item, withhold = library.publishable(found, steps.settings)
    if item and (withhold or not asked.first_block):
        return withhold
    data, cut_short = await read_memory(steps, asked.tag, read)
    item, withhold = library.publishable(data, steps.settings)
    return withhold or (cut_short and item is None)


async def _is_card(steps: Steps, asked: Blocks, read: ReadBlocks, found: bytes) -> bool:
    """The first block spares most other tags any further reading."""
    try:
        start = bytes.fromhex((await read(0, 1))["data"]) if asked.first_block else found
    except CommandError:
        return False
    if not library.may_begin_card(start):
        return False
    data, cut_short = await read_memory(steps, asked.tag, read)
    item = library.decode(data)
    return item.is_patron if item else cut_short and library.may_be_patron(data)
