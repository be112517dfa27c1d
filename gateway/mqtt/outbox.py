"""Shares a connection's window among the readers' senders, in turn."""

import asyncio
from collections.abc import Callable, Iterator
from functools import partial

import structlog

from adapters.interface.reports import Loss
from gateway import events, metrics
from gateway.journal import Backlog, Entry, Journal, Stored
from gateway.mqtt.connection import Connection
from gateway.mqtt.sender import SendContext, Sender

log = structlog.get_logger()

# A sender's share of one turn, when others wait.
TURN_MESSAGES = 16
RETRY_S = 1
# With batches, this many events are likely to have more behind them, and wait a moment for those.
BURST_EVENTS = 20
GATHER_S = 0.008


class Outbox:
    def __init__(self, journal: Journal, context: SendContext, wake: Callable[[], None]) -> None:
        self.sent_bytes = self.delivered = 0
        self._journal = journal
        self._context = context
        self._wake = wake
        self._losses = context.losses
        self._gathering = False
        # By reader, and whether they carry its unstored losses.
        self._senders: dict[tuple[str, bool], Sender] = {}
        # Senders with events ready, the longest waiting first.
        self._waiting: dict[Sender, None] = {}
        # Senders with events in flight, and how far each had been delivered when we last looked.
        self._in_flight: dict[Sender, int] = {}

    @property
    def problems(self) -> Iterator[str]:
        return (text for sender in self._senders.values() if (text := sender.refusal.trouble.text))

    def ready(self, backlog: Backlog) -> None:
        sender = self._senders.get(key := (backlog.reader, self._losses.holds(backlog)))
        if sender is None or sender.backlog is not backlog:
            if sender:  # A rescue has replaced the backlog.
                self._waiting.pop(sender, None)
                self._in_flight.pop(sender, None)
            sender = self._senders[key] = Sender(backlog, self._context, self._set_aside)
        self._waiting[sender] = None
        if not self._context.batch or len(backlog.ready) < BURST_EVENTS:
            self._wake()
        elif not self._gathering:
            self._gathering = True
            asyncio.get_running_loop().call_later(GATHER_S, self._end_gathering)

    def add_loss(self, reader: str, loss: events.Draft) -> bool:
        if (backlog := self._losses.add(reader, loss)) is not None:
            self.ready(backlog)
        return backlog is not None

    def restart(self) -> None:
        """Nothing is in flight any more."""
        for sender in self._in_flight:
            sender.cut_off()
        self.collect()

    def collect(self) -> None:
        """Tell the journal what was delivered, and line up what must be sent again."""
        for sender, delivered in list(self._in_flight.items()):
            sender.settle()
            backlog = sender.backlog
            if backlog.delivered != delivered:
                self.delivered += backlog.delivered - delivered
                self._in_flight[sender] = backlog.delivered
                self._journal.settled(backlog)
            if not backlog.in_flight and not sender.blocked:
                del self._in_flight[sender]
            if backlog.ready:
                self._waiting.setdefault(sender)

    def send(self, connection: Connection) -> None:
        paused = 0
        while connection.room and paused < len(self._waiting):
            sender = next(iter(self._waiting))
            del self._waiting[sender]
            limit = min(connection.room, TURN_MESSAGES) if self._waiting else connection.room
            before = sender.sent_bytes
            if sent := sender.send(connection, limit):
                self._in_flight.setdefault(sender, sender.backlog.delivered)
                self.sent_bytes += sender.sent_bytes - before
            if sender.backlog.ready:
                self._waiting[sender] = None
                paused = 0 if sent else paused + 1

    def _end_gathering(self) -> None:
        self._gathering = False
        self._wake()

    def _set_aside(self, sender: Sender, event: Stored) -> None:
        if self._losses.holds(sender.backlog):
            sender.backlog.take()
            sender.backlog.settle()
            return
        sender.blocked = True
        if self._journal.backlogs.get(sender.backlog.reader) is not sender.backlog:
            return  # It dates from before a rescue, and its positions mean other events now.
        reader, loss = sender.backlog.reader, Loss("event_too_large", 1)
        # Announcing a `loss` that is too large would only make the next one.
        drafts = [events.loss_draft(self._context.topics.gateway, reader, loss)] * (
            event.type != "loss"
        )
        stored = self._journal.submit(Entry(reader, drafts, set_aside=event))
        stored.add_done_callback(partial(self._after_setting_aside, sender))

    def _after_setting_aside(self, sender: Sender, stored: asyncio.Future[bool]) -> None:
        backlog = sender.backlog
        if not stored.result():
            asyncio.get_running_loop().call_later(RETRY_S, setattr, sender, "blocked", False)
            return
        sender.blocked = False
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
