"""What runs for a command, whether it came over MQTT or from the command line."""

from pkgutil import resolve_name

from adapters.interface.commands.declaration import Arguments, Command, Handler, Result
from adapters.interface.model import Model
from adapters.links.threads import in_thread
from gateway.command_table import BUILT
from gateway.commands.steps import Steps
from gateway.settings import ReaderConfig


def handler_of(model: Model, command: Command, settings: ReaderConfig) -> Handler:
    """For one of `commands_of(model)`."""
    if command in model.commands:
        return model.commands[command]

    async def handle(console: object, arguments: Arguments) -> Result:
        built: Handler = await in_thread(lambda: resolve_name(BUILT[command].handler))
        return await built(Steps(model, settings, console), arguments)

    return handle
