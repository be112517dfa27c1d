"""Withholds the blocks of a patron's card from a command's result.

The blocks that were asked for seldom show whose they are, so the tag is judged by all its memory.
"""

from adapters.interface.commands.catalogue import READ_BLOCKS, Blocks
from adapters.interface.commands.declaration import Command, Handler, Result
from gateway.commands.tag_memory import read_memory
from gateway.decode import library
from gateway.settings import ReaderConfig

_ISO15693_UID_BYTES = 8


def guarded(command: Command, handler: Handler, settings: ReaderConfig) -> Handler:
    """For any command that takes a range of blocks. Those that give no `data` pass as they are."""

    async def handle(console: object, arguments: Blocks) -> Result:
        async def read(first: int, count: int) -> Result:
            other = arguments.model_copy(update={"first_block": first, "count": count})
            return await handler(console, other)

        async def may_be_patron(first: int) -> bool:
            data, cut_short = await read_memory(read, first)
            item, withhold = library.publishable(data, settings)
            return withhold or (cut_short and item is None)

        result = await handler(console, arguments)
        if "data" not in result or not _reads_user_memory(command, arguments):
            return result
        item, withhold = library.publishable(bytes.fromhex(result["data"]), settings)
        if item is None or (arguments.first_block and not withhold):
            withhold = await may_be_patron(0)
        if not withhold:
            return result
        return {name: result[name] for name in result if name != "data"} | {"withheld": True}

    return handle


def _reads_user_memory(command: Command, arguments: Blocks) -> bool:
    """A make's own command may be for cards whose first blocks take another key."""
    if command == READ_BLOCKS:
        return getattr(arguments, "bank", None) in (None, "user")
    return len(arguments.tag) == _ISO15693_UID_BYTES
