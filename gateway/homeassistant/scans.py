"""Scans on their way over one connection. They go now or never.

A silent link would keep what is written to it, and deliver it when it recovers. So scans wait
here, where they can expire, until the broker has answered a ping. That answer also tells of an ACL
that denies them, which QoS 0 could not.
"""

import time
from functools import partial

from gateway import metrics
from gateway.logs import Trouble
from gateway.mqtt.acks import Ack
from gateway.mqtt.connection import Connection
from gateway.mqtt.topics import Topics

# For each reader.
MAX_WAITING = 1000


class Scans:
    def __init__(self, topics: Topics) -> None:
        self._topics = topics
        # For each reader that has a ping under way: tag ids, and when they expire.
        self._waiting: dict[str, list[tuple[str, float]]] = {}
        self._trouble = Trouble("the broker accepts scans for Home Assistant again")

    def add(self, connection: Connection | None, reader: str, tag_id: str, until: float) -> None:
        if connection and connection.room and reader not in self._waiting:
            self._waiting[reader] = []
            connection.publish(
                self._topics.ping(reader), b"", partial(self._on_ack, connection, reader)
            )
            connection.flush()
        if reader in self._waiting and len(self._waiting[reader]) < MAX_WAITING:
            self._waiting[reader].append((tag_id, until))
        else:
            metrics.SCANS.labels(reader, "dropped").inc()

    def forget(self, reader: str) -> None:
        """It was removed, and counting its scans would bring its series back."""
        self._waiting.get(reader, []).clear()

    def drop(self) -> None:
        """The connection has ended."""
        while self._waiting:
            reader, scans = self._waiting.popitem()
            if scans:
                metrics.SCANS.labels(reader, "dropped").inc(len(scans))

    def _on_ack(self, connection: Connection, reader: str, ack: Ack) -> None:
        refusal = f"the broker refuses scans for Home Assistant: {ack}; check its ACL"
        self._trouble.report(refusal if ack.is_failure else None)
        now = time.monotonic()
        for tag_id, until in self._waiting.pop(reader):
            if ack.is_failure or now >= until:
                metrics.SCANS.labels(reader, "dropped").inc()
            else:
                connection.publish_once(self._topics.scan(reader), tag_id.encode(), until - now)
                metrics.SCANS.labels(reader, "sent").inc()
