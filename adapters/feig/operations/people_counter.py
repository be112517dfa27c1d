"""Asks a gate's people counter for its totals, between an adapter's steps.

The counter keeps its totals, so a reading that is late, lost or refused loses nobody. Reads cannot
wait like that: a counter that is slow or fails is asked less often.
"""

import asyncio
import time

from adapters.feig.protocol import codes, people_counter, status
from adapters.feig.protocol.frames import Frame
from adapters.feig.session import Session
from adapters.interface.adapter import Sink
from adapters.interface.errors import DecodeError, ReaderError
from adapters.interface.reports import PeopleTotals

EVERY_S = 2.0
MAX_PAUSE_S = 60.0
# For the reply, plus the time that its bytes and the request's take.
WAIT_S = 0.3
_EXCHANGE_BYTES = 50
# The pause is at least this many times as long as the last request took.
_PAUSE_FACTOR = 10
# One reply that is lost or damaged on the way is no problem.
_FAILURES_TO_TELL = 2

_PROBLEM = "people_counter"
_NO_COUNTER = "the reader has no people counter (0x80); take `people_counter` out"
_CHECK = "check its cable and power, or take `people_counter` out if the gate has none"


class PeopleCounter:
    def __init__(self, session: Session, sink: Sink) -> None:
        self.due_at = 0.0
        self._session = session
        self._sink = sink
        self._failures = 0
        self._backoff_s = 0.0
        self._storing: asyncio.Future[bool] | None = None
        # When the totals were read that are with the sink, and the last that it has taken.
        self._storing_at = 0.0
        self._stored_at: float | None = None

    async def poll(self) -> None:
        """If that is due. It does not wait for the disk."""
        if (asked_at := time.monotonic()) < self.due_at:
            return
        session = self._session
        reply = await session.request_briefly(
            codes.PIGGYBACK,
            people_counter.request(advanced=session.advanced),
            WAIT_S + _EXCHANGE_BYTES * session.line.link.byte_time_s,
        )
        now = time.monotonic()
        try:
            self._store(_totals(reply), now)
        except ReaderError as error:
            self._failures += 1
            self._backoff_s = min(MAX_PAUSE_S, 2 * self._backoff_s or EVERY_S)
            if self._failures >= _FAILURES_TO_TELL or str(error) == _NO_COUNTER:
                self._sink.problem(_PROBLEM, f"no visitors are counted: {error}")
        else:
            self._failures, self._backoff_s = 0, 0
            self._sink.problem(_PROBLEM, None)
        pause_s = max(EVERY_S, self._backoff_s, _PAUSE_FACTOR * (now - asked_at))
        self.due_at = now + min(pause_s, MAX_PAUSE_S)

    def _store(self, aisles: tuple[tuple[int, int], ...], now: float) -> None:
        if self._storing:
            if not self._storing.done():
                return  # The next totals include these.
            if self._storing.result():
                self._stored_at = self._storing_at
        storing = self._sink.store([PeopleTotals(aisles, self._stored_at)], received_at=now)
        self._storing, self._storing_at = asyncio.ensure_future(storing), now


def _totals(reply: Frame | None) -> tuple[tuple[int, int], ...]:
    if reply is None:
        raise ReaderError(f"the people counter does not answer; {_CHECK}")
    if reply.status == status.UNKNOWN_COMMAND:
        raise ReaderError(_NO_COUNTER)
    if reply.status == status.UNREACHABLE:
        raise ReaderError(f"the reader cannot reach a people counter (0x20); {_CHECK}")
    if reply.status not in status.DONE:
        raise ReaderError(f"cannot ask the people counter: {status.describe(reply.status)}")
    try:
        return people_counter.totals(reply.data)
    except DecodeError as error:
        raise ReaderError(
            f"the people counter's reply makes no sense: {error}; check its cable"
        ) from None
