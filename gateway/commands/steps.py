"""What a command of the gateway's own works with: the model's commands, as its steps."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, TypeVar

from adapters.interface.commands.declaration import Command, Result
from adapters.interface.model import Model
from gateway.settings import ReaderConfig

if TYPE_CHECKING:
    from gateway.readers.supervisor import Reader

T = TypeVar("T")


class Turns(Protocol):
    """For a listing. `reader` is the service's side of this reader, if there is one."""

    @property
    def model(self) -> Model: ...
    @property
    def settings(self) -> ReaderConfig: ...
    @property
    def reader(self) -> "Reader | None": ...

    async def turn(self, work: Callable[[object], Awaitable[T]]) -> T:
        """`work` has the console to itself. It should be short, for no tag is read meanwhile."""


@dataclass(frozen=True)
class Steps:
    """All of them run in one turn, so neither reading nor another command comes between."""

    model: Model
    settings: ReaderConfig
    console: object
    # The service's side of this reader, if there is one.
    reader: "Reader | None" = None

    def paused(self) -> AbstractAsyncContextManager[None]:
        """An automatic mode stops once for all the tag commands within, and not for each."""
        return self.model.pause(self.console) if self.model.pause else nullcontext()

    async def run(self, command: Command, **arguments: object) -> Result:
        """The model's own result, with nothing withheld. Raises CommandError or ReaderError."""
        values = command.arguments.model_validate(arguments)
        return await self.model.commands[command](self.console, values)
