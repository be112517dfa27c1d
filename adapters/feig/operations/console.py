"""What commands need of a reader, and its pause: whoever pauses a reader has it resume.

A killed process cannot do that, so an adapter also switches the field on whenever it connects, and
goes on trying until the reader has done it.
"""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from adapters.common.null_sink import NullSink
from adapters.common.tasks import Backoff, finish
from adapters.feig.operations import outcome
from adapters.feig.operations.inventory import Inventory
from adapters.feig.operations.queries import Queries
from adapters.feig.protocol import codes, status
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.timer import ReaderTimer
from adapters.feig.session import TRIES, Session
from adapters.feig.settings import FeigSettings
from adapters.interface.adapter import Adapter, Sink
from adapters.interface.commands.declaration import CommandError
from adapters.interface.errors import NoReplyError, ReaderError, RefusedError
from adapters.links.line import Line

RESUME_GRACE_S = 2

# RF-OUTPUT (7.7). HM keeps an automatic mode from going on while the field is up.
_OFF = 0x00
_HOST_MODE = 0x80
_FIELD_OFF = "the field is switched off, so nothing is read; send rf_on"
_NOT_UNDERSTOOD = frozenset({status.OUT_OF_RANGE, status.WRONG_LENGTH})


def _answered(reply: Frame | None) -> Frame:
    if reply is None:
        raise NoReplyError("the reader did not answer")
    return reply


class Console:
    def __init__(
        self,
        queries: Queries,
        sink: Sink,
        timer: ReaderTimer | None = None,
        *,
        direct: bool = False,
    ) -> None:
        self.queries = queries
        self.session = queries.session
        self.settings = queries.settings
        self.sink = sink
        self.timer = timer or ReaderTimer()
        self.inventory = Inventory(queries)
        # Whether this is the command line's, with no adapter beside it.
        self.direct = direct
        # Has the adapter cease to rely on the parameters, before any is written.
        self.before_change: Callable[[], None] = lambda: None
        # Has the adapter read again the parameters that it goes by.
        self.on_change: Callable[[Queries], Awaitable[None]] | None = None
        self.antenna = 1
        self.field_off = False
        self._with_tags = False
        self._restarted = False
        # Whether we know the reader to have stopped reading, for a pause or a reset.
        self._stopped = False
        self._resumes_lost = 0
        self._resume_at = 0.0
        self._backoff = Backoff(cap_s=60)
        self._counter = None
        if self.settings.asks_people_counter and not direct:
            from adapters.feig.operations.people_counter import PeopleCounter

            self._counter = PeopleCounter(self.session, sink)

    @property
    def automatic(self) -> bool:
        """Whether the reader looks for tags on its own, and can be paused. A CPR cannot."""
        mode = self.queries.mode or self.settings.mode
        return mode != "host" and not self.queries.is_cpr

    async def attend(self) -> bool:
        """For the adapter, between its steps. Returns whether a command ran."""
        await self.keep_reading()
        if self._counter:
            await self._counter.poll()
        return await self.sink.mailbox.serve(self)

    async def keep_reading(self) -> None:
        """Make up for a resume that is owed."""
        if time.monotonic() < self._resume_at:
            return
        self._resume_at = time.monotonic() + self._backoff.next_s()
        if self._restarted:
            await self.session.fence()  # It may still be starting.
            await self.queries.log_in()
            await self.relearn()
            self._restarted = False
        await self._resume()

    async def relearn(self) -> None:
        """The reader's parameters may have changed."""
        await self.queries.review()
        if self.on_change:
            await self.on_change(self.queries)

    async def rest(self, duration_s: float) -> None:
        """Sleep, but no longer than until `attend` has work."""
        due_at = min(self._resume_at, self._counter.due_at) if self._counter else self._resume_at
        await self.sink.mailbox.rest(min(duration_s, due_at - time.monotonic()))

    async def ask(self, command: int, payload: bytes = b"") -> Frame:
        """The reply to a request that does no harm if it is carried out twice."""
        return _answered(await self.session.insist(command, payload))

    async def tell(self, command: int, payload: bytes = b"", *, busy_s: float = 0) -> Frame:
        """The reply to a request that is sent once."""
        return _answered(await self.session.request(command, payload, busy_s=busy_s))

    async def switch_field(self, antenna: int | None) -> None:
        """On at this antenna, or off, until further notice."""
        self._resume_at = 0  # Should the reply be lost, reading goes on.
        outcome.of_reader(await self.ask(codes.RF_ON_OFF, bytes([antenna or _OFF])))
        self.antenna = antenna or self.antenna
        self._settle(field_off=antenna is None)

    def restarted(self) -> None:
        """The reader has forgotten its pause, its antenna, our login and its timer."""
        self._restarted = self._stopped = True
        self._resume_at, self.antenna = 0, 1
        self.timer.changed(time.monotonic())
        self.sink.timer_started(None)

    async def resume_after_reset(self) -> None:
        """For the command line: an LR1002's field is off after a [0x63] (7.3)."""
        for _ in range(TRIES):
            with suppress(NoReplyError):  # It may still be starting.
                await self.session.fence()
                if await self._resume():
                    return
        raise NoReplyError("the reader was reset, and its field may be off; run `reader rf-on`")

    @asynccontextmanager
    async def paused(self) -> AsyncIterator[None]:
        """An automatic mode makes no records meanwhile."""
        if not self.automatic or self.field_off:
            yield
            return
        self._resume_at, limit_s = 0, None
        try:
            reply = await self.ask(codes.RF_ON_OFF, bytes([_OFF]))
            if reply.status not in outcome.UNSUPPORTED:
                outcome.of_reader(reply)
                self._stopped = True
            yield
        except asyncio.CancelledError:
            limit_s = RESUME_GRACE_S  # A dead reader must not hold up a stop.
            raise
        finally:
            with suppress(TimeoutError):
                async with asyncio.timeout(limit_s):
                    await finish(self._end_pause(), 0 if limit_s else RESUME_GRACE_S)

    @asynccontextmanager
    async def with_tags(self) -> AsyncIterator[None]:
        """The reader takes tag commands meanwhile. Within another, it adds no pause."""
        if self.field_off:
            raise CommandError("refused", _FIELD_OFF)
        if self._with_tags:
            yield
            return
        async with self.paused():
            if self.automatic:
                held = bytes([_HOST_MODE | self.antenna])
                outcome.of_reader(await self.ask(codes.RF_ON_OFF, held))
            self._with_tags = True
            try:
                yield
            finally:
                self._with_tags = False

    async def _end_pause(self) -> None:
        if self._restarted:
            return
        with suppress(ReaderError):
            # A tag that a command has silenced would be missed by the automatic mode.
            await self.session.request(codes.RF_ON_OFF, bytes([_OFF]))
            for _ in range(TRIES):
                if await self._resume():
                    return
        if self.direct:
            raise CommandError("no_reply", "the reader may still be paused; run `reader rf-on`")

    async def _resume(self) -> bool:
        reply = await self.session.request(codes.RF_ON_OFF, bytes([self.antenna]))
        if reply is None:
            self._resumes_lost += 1
            if self._stopped and self._resumes_lost >= TRIES:
                self._cannot_resume("no reply", unready=True)
            return False
        if reply.status not in status.DONE | outcome.UNSUPPORTED:
            # A reader that does not understand the request has not been switched off by it either.
            off = self._stopped or self.field_off or reply.status not in _NOT_UNDERSTOOD
            self._cannot_resume(status.describe(reply.status), unready=off)
            return False
        self._settle(field_off=False)
        return True

    def _cannot_resume(self, why: str, *, unready: bool) -> None:
        text = f"cannot switch the field on: {why}; send rf_on, or restart the reader"
        self.sink.problem("rf", text, unready=unready)

    def _settle(self, *, field_off: bool) -> None:
        self._stopped, self._resumes_lost = False, 0
        self.field_off, self._resume_at = field_off, math.inf
        self._backoff.reset()
        self.sink.problem("rf", _FIELD_OFF if field_off else None, unready=True)


@asynccontextmanager
async def connected(
    adapter: Adapter[FeigSettings], timer: ReaderTimer | None = None
) -> AsyncIterator[Console]:
    """The reader on its `port`, logged in and identified."""
    settings, sink = adapter.settings, adapter.sink
    async with adapter.links.line(settings) as line:
        queries = Queries(adapter.name, Session(line, settings, sink.count), sink)
        await queries.introduce()
        yield Console(queries, sink, timer)


class _InsistsOnLogin(NullSink):
    def problem(self, key: str, text: str | None, *, unready: bool = False) -> None:
        if key == "login" and text:
            raise RefusedError(text)


async def open_console(settings: FeigSettings, line: Line) -> Console:
    """For the command line. Logs in and asks who the reader is, and changes nothing."""
    sink = _InsistsOnLogin(settings.device_id)
    queries = Queries("NAME", Session(line, settings, sink.count), sink)
    await queries.introduce()
    return Console(queries, sink, direct=True)
