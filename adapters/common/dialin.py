"""What all readers that dial us share: taking their calls, and telling whether they are there."""

import math
import time
from abc import abstractmethod
from collections.abc import Sequence

from adapters.common.callers import Callers
from adapters.common.keepalive import MIN_SILENCE_S, KeepaliveWatch
from adapters.interface.adapter import Adapter, SettingsT, Sink
from adapters.interface.reports import Loss
from adapters.links.link import Link
from adapters.links.listener import Caller
from adapters.links.pool import Links

# The longest wait for a call or for bytes before `tick` is due.
TICK_S = 0.25
# How long a reader is given to call before the log asks why it does not.
FIRST_CALL_S = 3
# Refused calls are announced once the others are served, or after this long.
ANNOUNCE_WITHIN_S = 10
# A reader that is back may send a keepalive first, and only then what it has held.
BACKLOG_WITHIN_S = 1


class DialInAdapter(Adapter[SettingsT]):
    """Serves the reader's connections one after the other. Its hanging up is no fault."""

    needs = "listen"

    def __init__(self, name: str, settings: SettingsT, sink: Sink, links: Links) -> None:
        super().__init__(name, settings, sink, links)
        self.watch = KeepaliveWatch(settings.keepalive_s)
        # The reader may hold older reads than it has sent, and is given until then to send them.
        self.catching_up_until = 0.0
        self.callers = Callers(settings.source, sink)
        self.heard_at = -math.inf
        self._started_at = time.monotonic()
        # Why the reader is offline; empty while it is online; None before we have said either.
        self._absence: str | None = None

    @abstractmethod
    async def serve(self, link: Link, caller: Caller) -> None:
        """Take what one connection brings, to its end. Call `heard` and `tick` on the way."""

    @abstractmethod
    async def hand_over(self, unserved: Sequence[Link]) -> None:
        """On stopping: give the sink what has arrived, also on connections not yet served."""

    @property
    def answers(self) -> bool:
        """Whether the reader is known to be there by other means than its calls."""
        return False

    async def run(self) -> None:
        async with self.links.caller(self.settings, self._stranger) as caller:
            self.callers.caller = caller
            try:
                while True:
                    await self.tick()
                    if link := await caller.accept(TICK_S):
                        self._announce_refusals(caller)
                        heard_at = self.heard_at
                        await self.serve(link, caller)
                        if self.heard_at > heard_at:
                            self.callers.heard_on(link)
            finally:
                await self.hand_over(caller.hang_up())
                self._announce_refusals(caller)

    def heard(self) -> None:
        self.heard_at = time.monotonic()
        if self._absence != "":
            self.catching_up_until = max(self.catching_up_until, self.heard_at + BACKLOG_WITHIN_S)
        self.watch.heard()
        self._show("")

    async def tick(self, link: Link | None = None) -> None:
        """Judge the reader's silence, and close a connection that it has left half-open."""
        overdue = self.watch.overdue()
        if overdue and link and time.monotonic() - link.last_byte_at >= MIN_SILENCE_S:
            link.close()
        heard = self.heard_at > -math.inf
        refusal = self.callers.refusal(self.heard_at, missing=bool(overdue))
        self.sink.problem("stranger", refusal, unready=not heard)
        self.callers.show()
        if heard or (self.answers and not overdue):
            self._show(overdue or "")
            if not overdue and time.monotonic() >= self.catching_up_until:
                self.sink.watched(self.watch.vouched_until())
        elif self._absence is not None or time.monotonic() - self._started_at >= FIRST_CALL_S:
            self._show(
                f"it has not connected yet; is it set to send to port {self._listening_port}?"
            )

    @property
    def _listening_port(self) -> int | None:
        return self.settings.listen.port if self.settings.listen else None

    def _show(self, absence: str) -> None:
        if absence == self._absence:
            return
        self._absence = absence
        if absence:
            self.sink.offline(absence)
        else:
            self.sink.online()

    def _announce_refusals(self, caller: Caller) -> None:
        since, now = caller.refusing_since, time.monotonic()
        if since and (not caller.waiting or now - since >= ANNOUNCE_WITHIN_S):
            caller.refusing_since = None
            self.sink.deliver([Loss("calls_refused", since=since, until=now)])

    def _stranger(self) -> None:
        self.sink.count("stranger")
