"""One reader's events on their way to the broker, in order.

An event leaves the journal only when it and all before it were accepted. After a refusal the lane
rests, and then offers that one event alone, so that nothing overtakes it again.
"""

import time
from collections.abc import Callable
from functools import partial
from itertools import groupby

from paho.mqtt.reasoncodes import ReasonCode

from gateway import metrics
from gateway.journal import Backlog, Stored
from gateway.mqtt.connection import Connection
from gateway.mqtt.refusals import Refusal
from gateway.mqtt.topics import Topics

_FIRST_FAILURE = 0x80


class Lane:
    def __init__(
        self, backlog: Backlog, topics: Topics, set_aside: Callable[["Lane", Stored], None]
    ) -> None:
        self.backlog = backlog
        self.refusal = Refusal(f"the events of {backlog.reader}")
        # While an event is being set aside.
        self.blocked = False
        self._topics = topics
        self._set_aside = set_aside
        # How far it had delivered when a connection last ended under its events.
        self._cut_off_at: int | None = None
        # Acknowledgements that are not settled yet. A cluster may send them out of turn.
        self._accepted: set[int] = set()
        # Acknowledgements from before a rewind belong to an earlier round, and do not count.
        self._round = 0

    def cut_off(self) -> None:
        """The connection has ended. Twice under the same event, that is some brokers' way of
        saying no, and the lane rests so that the others can flow."""
        self.settle()
        if self.backlog.in_flight:
            if self._cut_off_at == self.backlog.delivered:
                self._refused("it hangs up on them")
            self._cut_off_at = self.backlog.delivered
        self._rewind()

    def send(self, connection: Connection, limit: int) -> int:
        """Returns how many events went out."""
        backlog, sent = self.backlog, 0
        if self.refusal.until:
            limit = int(not backlog.in_flight and time.monotonic() >= self.refusal.until)
        type_, topic, max_bytes = "", "", 0
        on_ack, round_ = self._on_ack, self._round
        while sent < limit and backlog.ready and not self.blocked:
            event = backlog.ready[0]
            if event.type != type_:
                type_, topic = event.type, self._topics.event(backlog.reader, event.type)
                max_bytes = connection.max_payload_bytes(topic)
            if len(event.payload) > max_bytes:
                if not backlog.in_flight:
                    self._set_aside(self, event)
                break
            backlog.take()
            connection.publish(topic, event.payload, partial(on_ack, round_, event.position))
            sent += 1
        return sent

    def settle(self) -> None:
        """Let go of the events that were accepted, as far as none before them is missing."""
        backlog, accepted, times = self.backlog, self._accepted, []
        while (position := backlog.delivered + 1) in accepted:
            accepted.remove(position)
            times.append(backlog.settle().received_at)
        now = time.monotonic()
        for received_at, events in groupby(times):
            metrics.DELIVERY.observe(max(0, now - received_at), len(list(events)))

    def _on_ack(self, round_: int, position: int, code: ReasonCode) -> None:
        if round_ != self._round:
            return
        if code.value >= _FIRST_FAILURE:
            self._refused(str(code).lower())
            self._rewind()
            return
        self._accepted.add(position)
        if self.refusal.until:
            self.refusal.accepted()

    def _refused(self, why: str) -> None:
        metrics.REFUSED.labels(self.backlog.reader).inc()
        self.refusal.refused(why)

    def _rewind(self) -> None:
        self.settle()
        self.backlog.rewind()
        self._accepted.clear()
        self._round += 1
