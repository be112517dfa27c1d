"""The optional second connection to a reader in notification mode: the one that we open."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from adapters.common.tasks import Backoff, race
from adapters.feig.modes.warnings import SettingWarnings
from adapters.feig.operations.console import Console, connected
from adapters.feig.operations.queries import Queries
from adapters.feig.protocol import codes, replies
from adapters.feig.protocol.timer import ReaderTimer
from adapters.feig.settings import FeigSettings
from adapters.interface.adapter import Adapter
from adapters.interface.errors import ReaderError, WrongDeviceError

# How long reads wait for the reader's timer before they go out without their age.
TIMER_WAIT_S = 1


class Control:
    """Learns identity, settings, health, inputs and the timer, and runs commands.

    Its failure stops no read. `on_channel` then gets None: others may change the reader meanwhile.
    """

    def __init__(
        self,
        adapter: Adapter[FeigSettings],
        timer: ReaderTimer,
        on_channel: Callable[[replies.Channel | None], None],
        on_held: Callable[[int], None],
        warnings: SettingWarnings,
    ) -> None:
        self.queries: Queries | None = None
        # The family whose manual describes the reader, as far as we last knew.
        self.kind = adapter.settings.family
        self._adapter = adapter
        self._timer = timer
        self._on_channel = on_channel
        self._on_held = on_held
        self._warnings = warnings
        self._worth_waiting = True
        self._wanted = asyncio.Event()
        self._served = asyncio.Event()
        self._commands_free = asyncio.Event()
        self._commands_free.set()

    async def run(self) -> None:
        backoff = Backoff()
        while True:
            try:
                await self._serve(backoff)
            except WrongDeviceError:
                raise
            except ReaderError as error:
                self.queries, self._worth_waiting = None, False
                self._timer.forget()
                self._on_channel(None)
                self._adapter.sink.problem("control", str(error))
            self._served.set()
            self._wanted.clear()
            await asyncio.sleep(backoff.first_s)
            await self._rest(backoff.next_s())

    def reader_is_back(self) -> None:
        """It may bring old records, which wait for one more try.

        Not so at each call: a reader that soon hangs up would never get an acknowledgement.
        """
        self._worth_waiting = True

    def hold_commands(self) -> None:
        """None begins from now until `release_commands`: a notification awaits its clear."""
        self._commands_free.clear()

    def release_commands(self) -> None:
        self._commands_free.set()

    async def update_timer(self) -> None:
        if (
            self._timer.is_fresh(time.monotonic())
            or self._wanted.is_set()
            or not self._worth_waiting
        ):
            return
        self._served.clear()
        self._wanted.set()
        with suppress(TimeoutError):
            async with asyncio.timeout(TIMER_WAIT_S):
                await self._served.wait()

    async def _serve(self, backoff: Backoff) -> None:
        async with connected(self._adapter, self._timer) as console:
            queries, sink = console.queries, console.sink
            self.kind = queries.kind
            console.before_change = lambda: self._on_channel(None)
            console.on_change = self._read_parameters
            await self._read_parameters(queries)
            self.queries, self._worth_waiting = queries, True
            sink.problem("control", None)
            backoff.reset()
            with sink.mailbox.attended():
                await self._attend(console)

    async def _attend(self, console: Console) -> None:
        queries, interval_s = console.queries, self._adapter.settings.health_interval_s
        due_at = time.monotonic() + interval_s
        while True:
            await queries.update_timer(self._timer)
            self._served.set()
            self._wanted.clear()
            await console.keep_reading()
            await queries.check_health(buffer=True)
            if not await self._watch(console, due_at):
                await queries.session.fence()
                await self._read_channel(queries)
                due_at = time.monotonic() + interval_s

    async def _read_parameters(self, queries: Queries) -> None:
        await self._warnings.read_parameters(queries)
        await self._read_channel(queries)

    async def _read_channel(self, queries: Queries) -> None:
        if queries.family == "lr1002" and (cfg49 := await queries.block(49)):
            self._on_channel(replies.channel(cfg49))
            fill = await queries.ask(replies.buffer_fill, codes.BUFFER_INFO)
            self._on_held(fill[0] if fill else 0)

    async def _watch(self, console: Console, until: float) -> bool:
        """Like `_rest`, with the inputs polled and commands run meanwhile."""
        while (left_s := until - time.monotonic()) > 0:
            await console.queries.check_inputs()
            await console.keep_reading()
            if self._commands_free.is_set():
                await console.attend()
            step_s = min(left_s, console.queries.inputs_due_in_s)
            await race(self._rest(step_s), self._command_due(console, step_s))
            if self._wanted.is_set():
                return True
        return False

    async def _command_due(self, console: Console, within_s: float) -> None:
        await console.rest(within_s)
        await self._commands_free.wait()

    async def _rest(self, duration_s: float) -> bool:
        """Wait, but no longer than until the timer is wanted. Returns whether it is."""
        with suppress(TimeoutError):
            async with asyncio.timeout(duration_s):
                await self._wanted.wait()
        return self._wanted.is_set()
