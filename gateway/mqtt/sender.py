"""One reader's events on their way to the broker, in order, singly or in batches.

An event counts as delivered only when it and all before it were accepted. After a refusal the
sender pauses, and then offers that one event alone, so that nothing overtakes it again.

Some brokers hang up both on a topic that they deny and on a message that is too large. The event is
taken to be too large only if it fails alone, a smaller one passes, and it fails again. The smaller
one must have the same topic, unless an event has passed on that before.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from operator import attrgetter

from gateway import metrics
from gateway.journal import Backlog, Stored
from gateway.mqtt.acks import HUNG_UP, NO_SUBSCRIBERS, TOO_LARGE, Ack
from gateway.mqtt.connection import Connection
from gateway.mqtt.refusals import Refusal
from gateway.mqtt.sizes import Sizes
from gateway.mqtt.subscriber_check import SubscriberCheck
from gateway.mqtt.topics import Topics
from gateway.mqtt.unstored_losses import UnstoredLosses

# The smaller event goes out of turn, so it is tried only after every so many failures.
TRY_SMALLER_EVERY = 8
_CLEARLY_SMALLER = 0.9


@dataclass
class SendContext:
    """What the senders, their outbox and history share."""

    topics: Topics
    sizes: Sizes
    subscribers: SubscriberCheck
    losses: UnstoredLosses
    batch: bool = False


@dataclass
class _SizeCheck:
    """Whether the event at this position is too large."""

    position: int
    failures: int = 0
    smaller_tried_at: int = -TRY_SMALLER_EVERY
    smaller_passed: bool = False
    too_large: bool = False


class Sender:
    def __init__(
        self, backlog: Backlog, context: SendContext, set_aside: Callable[["Sender", Stored], None]
    ) -> None:
        self.backlog = backlog
        self.refusal = Refusal(f"the events of {backlog.reader}")
        # While an event is being set aside, or a smaller one is tried in its place.
        self.blocked = False
        self.sent_bytes = 0
        self._context = context
        self._set_aside = set_aside
        self._size_check = _SizeCheck(0)
        # How far it had delivered when a connection last ended under its events.
        self._cut_off_at: int | None = None
        self._trying_smaller = False
        # Those on which the broker has accepted an event.
        self._open_topics: set[str] = set()
        self._largest_batch_bytes = 0
        # Accepted messages that are not settled yet, as their first position and their number of
        # events. A cluster may acknowledge out of turn.
        self._accepted: dict[int, int] = {}
        # Acknowledgements from before a rewind belong to an earlier round, and do not count.
        self._round = 0

    def cut_off(self) -> None:
        """The connection has ended. Twice under the same event, that is some brokers' way of
        saying no, and the sender pauses so that the others can flow."""
        self.settle()
        if self._trying_smaller:
            self._on_smaller(HUNG_UP, 0)
        if self.backlog.in_flight:
            again = self._cut_off_at == self.backlog.delivered
            self._context.sizes.failed(self._largest_batch_bytes, again=again)
            if again:
                self._refused(HUNG_UP)
            self._cut_off_at = self.backlog.delivered
        self._rewind()

    def send(self, connection: Connection, limit: int) -> int:
        """Returns how many messages went out."""
        backlog, alone = self.backlog, bool(self.refusal.until)
        if self.blocked or not backlog.ready:
            return 0
        if self._size_check.too_large and self._size_check.position == backlog.ready[0].position:
            self._give_up(backlog.ready[0])
            return 0
        if alone:
            if backlog.in_flight or time.monotonic() < self.refusal.until:
                return 0
            if self._try_smaller(connection):
                return 1
        if self._context.batch:
            return self._send_batches(connection, 1 if alone else limit, alone=alone)
        return self._send_singly(connection, 1 if alone else limit)

    def settle(self) -> None:
        """Let go of the events that were accepted, as far as none before them is missing."""
        first = position = self.backlog.delivered + 1
        while count := self._accepted.pop(position, 0):
            position += count
        if position > first:
            times = map(attrgetter("received_at"), self.backlog.settle(position - first))
            now = time.monotonic()
            for received_at, events in groupby(times):
                metrics.DELIVERY.observe(max(0, now - received_at), len(list(events)))

    def _send_singly(self, connection: Connection, limit: int) -> int:
        backlog, sent = self.backlog, 0
        type_, topic, max_bytes = "", "", 0
        while sent < limit and backlog.ready:
            event = backlog.ready[0]
            if event.type != type_:
                type_, topic = event.type, self._topic(event)
                max_bytes = connection.max_payload_bytes(topic)
            if (size := len(event.payload)) > max_bytes:
                self._give_up(event)
                break
            backlog.take()
            on_ack = partial(self._on_ack, self._round, topic, event.position, 1, size)
            connection.publish(topic, event.payload, on_ack)
            self.sent_bytes += size
            sent += 1
        return sent

    def _send_batches(self, connection: Connection, limit: int, *, alone: bool) -> int:
        backlog, sent, topic = self.backlog, 0, self._topic(self.backlog.ready[0])
        max_bytes = self._context.sizes.limit_bytes(connection, topic)
        joined_bytes = 0 if alone else self._context.sizes.joined_bytes(max_bytes)
        while sent < limit and backlog.ready:
            first = backlog.ready[0]
            if len(first.payload) + len("[]") > max_bytes:
                self._give_up(first)
                break
            payloads = backlog.take_joined(joined_bytes - len("["))
            size = len(batch := b"[%b]" % b",".join(payloads))
            if len(payloads) > 1:
                self._largest_batch_bytes = max(self._largest_batch_bytes, size)
            on_ack = partial(self._on_ack, self._round, topic, first.position, len(payloads), size)
            connection.publish(topic, batch, on_ack)
            self.sent_bytes += size
            sent += 1
        return sent

    def _topic(self, event: Stored) -> str:
        topics, reader = self._context.topics, self.backlog.reader
        return topics.events(reader) if self._context.batch else topics.event(reader, event.type)

    def _give_up(self, event: Stored) -> None:
        if not self.backlog.in_flight:
            self._set_aside(self, event)

    def _try_smaller(self, connection: Connection) -> bool:
        check, first = self._size_check, self.backlog.ready[0]
        due = check.failures and check.failures >= check.smaller_tried_at + TRY_SMALLER_EVERY
        if check.position != first.position or check.smaller_passed or not due:
            return False
        most = max(self._context.sizes.accepted_bytes, len(first.payload) * _CLEARLY_SMALLER)
        batch = self._context.batch
        any_type = batch or self._topic(first) in self._open_topics
        for event in self.backlog.ready:
            if len(event.payload) <= most and (any_type or event.type == first.type):
                check.smaller_tried_at = check.failures
                self.blocked = self._trying_smaller = True
                payload = b"[%b]" % event.payload if batch else event.payload
                on_ack = partial(self._on_smaller, size=len(payload))
                connection.publish(self._topic(event), payload, on_ack)
                return True
        return False

    def _on_smaller(self, ack: Ack, size: int) -> None:
        self.blocked = self._trying_smaller = False
        if ack.is_failure:
            self._refused(ack)
        else:
            self._context.sizes.accepted(size)
            self._size_check.smaller_passed = True

    def _on_ack(self, round_: int, topic: str, first: int, count: int, size: int, ack: Ack) -> None:
        if round_ != self._round:
            return
        if ack.is_failure:
            self._on_failure(first, count, size, ack)
            return
        self._accepted[first] = count
        context = self._context
        context.sizes.accepted(size)
        self._open_topics.add(topic)
        if ack is NO_SUBSCRIBERS:
            context.subscribers.unmatched(self.backlog.reader, topic, count)
        else:
            context.subscribers.matched(self.backlog.reader, topic)
        if self.refusal.until:
            self.refusal.accepted()

    def _on_failure(self, first: int, count: int, size: int, ack: Ack) -> None:
        sizes, said = self._context.sizes, ack is TOO_LARGE
        if count > 1 and ack is not HUNG_UP and ack.may_mean_size:
            sizes.failed(size, for_size=said)
        if count == 1:
            if self._size_check.position != first:
                self._size_check = _SizeCheck(first)
            check = self._size_check
            suspect = self.refusal.until and ack.may_mean_size and size > sizes.accepted_bytes
            check.failures += bool(suspect)
            check.too_large = said or bool(suspect and check.smaller_passed)
            if check.too_large:
                sizes.too_large(size)
        if ack is not HUNG_UP:  # `cut_off` follows that.
            if not said:
                self._refused(ack)
            self._rewind()

    def _refused(self, ack: Ack) -> None:
        metrics.REFUSED.labels(self.backlog.reader).inc()
        self.refusal.refused(str(ack))

    def _rewind(self) -> None:
        self.settle()
        self.backlog.rewind()
        self._accepted.clear()
        self._largest_batch_bytes = 0
        self._round += 1
