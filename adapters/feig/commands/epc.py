"""Lock and kill of ISO 18000-3M3 tags (9.1)."""

from adapters.common.blocks import secret
from adapters.feig.commands.target import EPC, reach
from adapters.feig.operations.console import Console
from adapters.feig.protocol import codes, tag_commands, tags
from adapters.interface.commands.catalogue import BankLock, Kill
from adapters.interface.commands.declaration import CommandError, Result

_KILL = 0x18
_LOCK = 0x22


def _counted(data: bytes) -> bytes:
    return bytes([len(data)]) + data


def _lock_data(arguments: BankLock) -> bytes:
    """Ten bits of mask and ten of action, with four zeros behind them."""
    mask, action = arguments.mask_and_action()
    return ((mask << 10 | action) << 4).to_bytes(3)


async def lock_bank(console: Console, arguments: BankLock) -> Result:
    password = secret("password", arguments.password)
    async with reach(console, arguments.tag, EPC) as target:
        request = bytes([_LOCK]) + tag_commands.addressed(target.tag) + bytes([tags.EPC])
        request += _counted(_lock_data(arguments)) + _counted(password)
        await target.tell(request, codes.EPC_COMMAND)
    return {}


async def kill(console: Console, arguments: Kill) -> Result:
    if not any(password := secret("password", arguments.password)):
        raise CommandError("bad_arguments", "password: a tag is never killed by one of zeros")
    async with reach(console, arguments.tag, EPC) as target:
        request = bytes([_KILL]) + tag_commands.addressed(target.tag) + _counted(password)
        await target.tell(request, codes.EPC_COMMAND)
    return {}
