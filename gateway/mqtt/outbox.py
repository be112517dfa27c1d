"""Shares a connection's window among the readers' lanes, in turn."""

import asyncio
from collections.abc import Callable, Iterator
from functools import partial

import structlog

from adapters.interface.reports import Loss
from gateway import events, metrics
from gateway.journal import Backlog, Entry, Journal, Stored
from gateway.mqtt.connection import Connection
from gateway.mqtt.lane import Lane, Terms
from gateway.mqtt.notices import Notices

log = structlog.get_logger()

# A lane's share of one turn, when others wait.
TURN_MESSAGES = 16
RETRY_S = 1
# With batches, this many events are likely to have more behind them, and wait a moment for those.
BURST_EVENTS = 20
GATHER_S = 0.008


class Outbox:
    def __init__(
        self, journal: Journal, terms: Terms, notices: Notices, wake: Callable[[], None]
    ) -> None:
        self.sent_bytes = self.delivered = 0
        self._journal = journal
        self._terms = terms
        self._wake = wake
        self._notices = notices
        self._gathering = False
        # By reader, and whether they carry its notices.
        self._lanes: dict[tuple[str, bool], Lane] = {}
        # Lanes with events ready, the longest waiting first.
        self._waiting: dict[Lane, None] = {}
        # Lanes with events in flight, and how far each had been delivered when we last looked.
        self._flying: dict[Lane, int] = {}

    @property
    def problems(self) -> Iterator[str]:
        return (text for lane in self._lanes.values() if (text := lane.refusal.trouble.text))

    def ready(self, backlog: Backlog) -> None:
        lane = self._lanes.get(key := (backlog.reader, self._notices.holds(backlog)))
        if lane is None or lane.backlog is not backlog:
            if lane:  # A rescue has replaced the backlog.
                self._waiting.pop(lane, None)
                self._flying.pop(lane, None)
            lane = self._lanes[key] = Lane(backlog, self._terms, self._set_aside)
        self._waiting[lane] = None
        if not self._terms.batch or len(backlog.ready) < BURST_EVENTS:
            self._wake()
        elif not self._gathering:
            self._gathering = True
            asyncio.get_running_loop().call_later(GATHER_S, self._end_gathering)

    def add_notice(self, reader: str, loss: events.Draft) -> bool:
        if (backlog := self._notices.add(reader, loss)) is not None:
            self.ready(backlog)
        return backlog is not None

    def restart(self) -> None:
        """Nothing is in flight any more."""
        for lane in self._flying:
            lane.cut_off()
        self.collect()

    def collect(self) -> None:
        """Tell the journal what was delivered, and line up what must be sent again."""
        for lane, delivered in list(self._flying.items()):
            lane.settle()
            backlog = lane.backlog
            if backlog.delivered != delivered:
                self.delivered += backlog.delivered - delivered
                self._flying[lane] = backlog.delivered
                self._journal.settled(backlog)
            if not backlog.in_flight and not lane.blocked:
                del self._flying[lane]
            if backlog.ready:
                self._waiting.setdefault(lane)

    def send(self, connection: Connection) -> None:
        resting = 0
        while connection.room and resting < len(self._waiting):
            lane = next(iter(self._waiting))
            del self._waiting[lane]
            limit = min(connection.room, TURN_MESSAGES) if self._waiting else connection.room
            before = lane.sent_bytes
            if sent := lane.send(connection, limit):
                self._flying.setdefault(lane, lane.backlog.delivered)
                self.sent_bytes += lane.sent_bytes - before
            if lane.backlog.ready:
                self._waiting[lane] = None
                resting = 0 if sent else resting + 1

    def _end_gathering(self) -> None:
        self._gathering = False
        self._wake()

    def _set_aside(self, lane: Lane, event: Stored) -> None:
        if self._notices.holds(lane.backlog):
            lane.backlog.take()
            lane.backlog.settle()
            return
        lane.blocked = True
        if self._journal.backlogs.get(lane.backlog.reader) is not lane.backlog:
            return  # It dates from before a rescue, and its positions mean other events now.
        reader, loss = lane.backlog.reader, Loss("event_too_large", 1)
        # Announcing a `loss` that is too large would only make the next one.
        drafts = [events.loss_draft(self._terms.topics.gateway, reader, loss)] * (
            event.type != "loss"
        )
        stored = self._journal.submit(Entry(reader, drafts, set_aside=event))
        stored.add_done_callback(partial(self._after_setting_aside, lane))

    def _after_setting_aside(self, lane: Lane, stored: asyncio.Future[bool]) -> None:
        backlog = lane.backlog
        if not stored.result():
            asyncio.get_running_loop().call_later(RETRY_S, setattr, lane, "blocked", False)
            return
        lane.blocked = False
        size = len(backlog.take().payload)
        backlog.settle()
        self._journal.settled(backlog)
        metrics.SET_ASIDE.labels(backlog.reader).inc()
        metrics.LOST.labels(backlog.reader, "event_too_large").inc()
        log.warning(
            f"set aside an event of {size} bytes that the broker does not take",
            reader=backlog.reader,
        )
        self._wake()
