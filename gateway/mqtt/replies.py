"""Replies on their way to the broker. One that is lost can be had again by repeating the id."""

from collections import deque

from adapters.interface.commands.declaration import CommandError
from gateway import metrics
from gateway.commands.requests import encode_reply
from gateway.logs import Trouble
from gateway.mqtt.acks import HUNG_UP, Ack
from gateway.mqtt.connection import Connection
from gateway.requests import request_id

MAX_WAITING = 1000


class Replies:
    def __init__(self) -> None:
        self._waiting: deque[tuple[str, bytes]] = deque()
        self._trouble = Trouble("the broker accepts replies again")

    @property
    def waiting(self) -> bool:
        return bool(self._waiting)

    def add(self, topic: str, payload: bytes) -> None:
        if len(self._waiting) >= MAX_WAITING:
            self._waiting.popleft()
            metrics.REPLIES_DROPPED.inc()
        self._waiting.append((topic, payload))

    def send(self, connection: Connection) -> None:
        """Half of the room at most, so that a flood of requests leaves some to the events."""
        for _ in range(min(len(self._waiting), (connection.room + 1) // 2)):
            topic, payload = self._waiting.popleft()
            if not connection.fits(topic, payload):
                error = CommandError("too_large", "it ran, but the broker does not take its result")
                payload = encode_reply(request_id(payload), error)
            if connection.fits(topic, payload):
                connection.publish(topic, payload, self._on_ack)

    def _on_ack(self, ack: Ack) -> None:
        metrics.REPLIES_DROPPED.inc(ack.is_failure)
        if ack is not HUNG_UP:
            refusal = f"the broker refuses replies: {ack}; check its ACL"
            self._trouble.report(refusal if ack.is_failure else None)
