"""What runs for a command, whether it came over MQTT or from the command line."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from adapters.interface.commands.catalogue import Blocks
from adapters.interface.commands.declaration import Arguments, Command, Handler, Result
from adapters.interface.model import Model
from adapters.links.threads import in_thread
from gateway.command_table import BUILT
from gateway.commands.patron_blocks import run_guarded
from gateway.commands.steps import Steps, Turns
from gateway.settings import ReaderConfig

if TYPE_CHECKING:
    from gateway.readers.supervisor import Reader


def handler_of(
    model: Model, command: Command, settings: ReaderConfig, reader: "Reader | None" = None
) -> Handler:
    """For one of `commands_of(model)` that is no listing."""
    own = model.commands.get(command)
    if own and (settings.patron_ids or not issubclass(command.arguments, Blocks)):
        return own

    async def handle(console: object, arguments: Any) -> Result:
        steps = Steps(model, settings, console, reader)
        if own:
            return await run_guarded(steps, command, arguments)
        return await (await _load(command))(steps, arguments)

    return handle


async def run_listing(turns: Turns, command: Command, arguments: Arguments) -> Result:
    return await (await _load(command))(turns, arguments)


async def _load(command: Command) -> Handler:
    handler: Handler = await in_thread(lambda: resolve_name(BUILT[command].handler))
    return handler
