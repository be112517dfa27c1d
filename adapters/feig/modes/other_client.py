"""Notices another program that polls the same buffer, as a serial device server allows.

A [0x32] clears what the reader sent last, to anybody. So ours can clear records that only the other
program was sent, and that cannot be prevented. There are two signs: replies to a [0x22] that we
did not send, and a buffer that shrinks by more than the records that we have stored.
"""

import math
import time

from adapters.feig.operations.console import Console
from adapters.feig.protocol import codes, replies
from adapters.feig.protocol.records import DAY_MS
from adapters.interface.reports import Loss

# The signs show only now and then, so every clear is in doubt for this long after one.
SIGN_HOLDS_S = 600
ANNOUNCE_EVERY_S = 2
# Counting costs requests, which would slow a backlog. There, every client gets a full frame anyway.
BACKLOG_RECORDS = 500
COUNT_SELDOM_S = 0.5
# The manual leaves open whether records that were sent still count as held. So fewer than we were
# sent are a sign only on a reader whose count has been ours this often.
AGREEING_COUNTS = 3

_CAUSE = "buffer_shared"
_PROBLEM = (
    "another program also reads this reader's buffer, so reads are lost to it; stop that program, "
    "or let the device server take one client only"
)


class OtherClient:
    def __init__(self, console: Console) -> None:
        self._console = console
        self._sink = console.sink
        self._sign_at = self._announced_at = self._count_from = -math.inf
        # Since when reads may have been lost unannounced, and whether any clear has come since.
        self._since = time.monotonic()
        self._due = False
        # How many records the next clear should leave.
        self._expected = self._agreed = 0

    async def before_clear(self, count: int | None) -> None:
        """`count` is how many records the clear should take."""
        self._expected, self._due, now = 0, True, time.monotonic()
        if not count or now < self._count_from or (held := await self._held()) is None:
            return
        self._agreed += (held == count) - (held < count)
        if telling := held >= count or self._agreed >= AGREEING_COUNTS:
            self._expected = held - count
        if held >= BACKLOG_RECORDS or not telling:
            self._count_from = now + COUNT_SELDOM_S

    async def after_clear(self) -> None:
        if self._expected:
            held = await self._held() if self._expected > 0 else -math.inf
            if held is not None and held < self._expected and not await self._restarted():
                self._sign_at = time.monotonic()

    async def report(self) -> None:
        session, now = self._console.session, time.monotonic()
        if session.foreign_reads:
            session.foreign_reads, self._sign_at, self._due = 0, now, True
        self._sink.problem("other_client", _PROBLEM if self._suspect else None, unready=True)
        if self._suspect and self._due and now - self._announced_at >= ANNOUNCE_EVERY_S:
            self._announced_at = now
            if await self._sink.store([Loss(_CAUSE, since=self._since, until=now)]):
                self._since, self._due = now, False

    def hand_over(self) -> None:
        """When the adapter ends."""
        if self._suspect and self._due:
            self._sink.deliver([Loss(_CAUSE, since=self._since, until=time.monotonic())])

    @property
    def _suspect(self) -> bool:
        return time.monotonic() - self._sign_at < SIGN_HOLDS_S

    async def _held(self) -> int | None:
        fill = await self._console.queries.ask(replies.buffer_fill, codes.BUFFER_INFO)
        return fill[0] if fill else None

    async def _restarted(self) -> bool:
        """That empties the buffer too."""
        timer = self._console.timer
        before_ms = timer.at(now := time.monotonic())
        timer.forget()
        await self._console.queries.update_timer(timer)
        after_ms = timer.at(now)
        if before_ms is None or after_ms is None:
            return before_ms is not None
        return 1000 < (before_ms - after_ms) % DAY_MS < DAY_MS - 1000
