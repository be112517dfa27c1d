"""What a command of the gateway's own works with: the model's commands, as its steps."""

from dataclasses import dataclass

from adapters.interface.commands.declaration import Command, Result
from adapters.interface.model import Model
from gateway.settings import ReaderConfig


@dataclass(frozen=True)
class Steps:
    """All of them run in one turn, so neither reading nor another command comes between."""

    model: Model
    settings: ReaderConfig
    console: object

    async def run(self, command: Command, **arguments: object) -> Result:
        """The model's own result, with nothing withheld. Raises CommandError or ReaderError."""
        values = command.arguments.model_validate(arguments)
        return await self.model.commands[command](self.console, values)
