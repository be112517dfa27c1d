"""The two ways to a reader's console: between its adapter's steps, or on the port itself."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from adapters.interface.commands.declaration import Arguments, CommandError, Result
from adapters.interface.errors import LinkError, ReaderError
from adapters.interface.model import Model
from adapters.interface.reports import Loss
from adapters.links.pool import Links
from adapters.registry import model_named
from gateway.settings import ReaderConfig

if TYPE_CHECKING:
    from gateway.readers.supervisor import Reader

T = TypeVar("T")

# A reader that serves one client may need a moment to see that the last one has gone.
HANDOVER_S = 1
HANDOVER_STEP_S = 0.1


def check_running(reader: "Reader | None") -> None:
    """The sink of a reader that a reload has replaced would never answer."""
    if reader and reader.stopped:
        raise CommandError("interrupted", "the gateway has reloaded it meanwhile; try again")


class Access:
    """On the port itself. `reader` is the service's side of this reader, if there is one."""

    def __init__(self, settings: ReaderConfig, console: object, reader: "Reader | None") -> None:
        self.settings = settings
        self.reader = reader
        self._console = console

    @property
    def model(self) -> Model:
        return model_named(self.settings.model)

    @property
    def fetches(self) -> bool:
        """Whether an adapter is taking what the reader holds."""
        return self.reader is not None and self.reader.state.ready and self.reader.sink.has_room

    @property
    def has_buffer(self) -> bool:
        return self.settings.mode in ("buffered", "notification")

    async def turn(self, work: Callable[[Any], Awaitable[T]]) -> T:
        """`work` has the console to itself. It should be short, for no tag is read meanwhile."""
        return await work(self._console)

    async def announce_dropped(self) -> None:
        """Call this before unread records are dropped."""
        check_running(self.reader)
        loss = Loss("buffer_wiped", until=time.monotonic())
        if self.reader and not await self.reader.sink.store([loss]):
            raise CommandError("refused", "the journal has no room to announce the loss")


class BesideAdapter(Access):
    reader: "Reader"

    def __init__(self, settings: ReaderConfig, reader: "Reader") -> None:
        super().__init__(settings, None, reader)

    async def turn(self, work: Callable[[Any], Awaitable[T]]) -> T:
        """Every turn has the same console, since what was learnt on one holds for no other."""

        async def handler(console: object, _: Arguments) -> Result:
            self._console = self._console or console
            if console is not self._console:
                raise CommandError("interrupted", "it was disconnected meanwhile; try again")
            try:
                return {"value": await work(console)}
            except ReaderError as error:
                return {"error": error}  # The mailbox would word it as a command's.

        outcome = await self.reader.sink.mailbox.run(handler, Arguments())
        if "error" in outcome:
            raise outcome["error"]
        value: T = outcome["value"]
        return value


@asynccontextmanager
async def at_port(
    settings: ReaderConfig, links: Links, reader: "Reader | None" = None
) -> AsyncIterator[Access]:
    model = model_named(settings.model)
    if model.console is None:
        raise CommandError("unsupported", f"{model.name} takes no commands")
    if settings.port is None:
        raise CommandError("offline", "it has no `port`; give --port tcp://HOST:PORT")
    patient_until = time.monotonic() + (HANDOVER_S if reader else 0)
    while True:
        async with AsyncExitStack() as stack:
            try:
                line = await stack.enter_async_context(links.line(settings))
                console = await model.console(settings, line)
            except LinkError:
                if time.monotonic() >= patient_until:
                    raise
            else:
                yield Access(settings, console, reader)
                return
        await asyncio.sleep(HANDOVER_STEP_S)
