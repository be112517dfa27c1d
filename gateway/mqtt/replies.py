"""Replies on their way to the broker. One that is lost can be had again by repeating the id."""

from collections import deque
from typing import NamedTuple

from adapters.interface.commands.declaration import CommandError
from gateway import metrics
from gateway.commands.requests import encode_reply
from gateway.logs import Trouble
from gateway.mqtt.acks import HUNG_UP, Ack
from gateway.mqtt.connection import Connection
from gateway.mqtt.response_topics import ResponseTopics
from gateway.requests import ReturnPath, request_id

MAX_WAITING = 1000


class _Reply(NamedTuple):
    topic: str
    payload: bytes
    correlation: bytes | None
    # Whether it is the one for a Response Topic.
    is_copy: bool = False


class Replies:
    def __init__(self, responses: ResponseTopics) -> None:
        self._responses = responses
        self._waiting: deque[_Reply] = deque()
        self._trouble = Trouble("the broker accepts replies again")

    @property
    def waiting(self) -> bool:
        return bool(self._waiting)

    def add(self, topic: str, payload: bytes, path: ReturnPath) -> None:
        self._waiting.append(_Reply(topic, payload, path.correlation))
        if path.topic:
            self._waiting.append(_Reply(path.topic, payload, path.correlation, is_copy=True))
        while len(self._waiting) > MAX_WAITING:
            self._waiting.popleft()
            metrics.REPLIES_DROPPED.inc()

    def send(self, connection: Connection) -> None:
        """Half of the room at most, so that a flood of requests leaves some to the events."""
        for _ in range(min(len(self._waiting), (connection.room + 1) // 2)):
            topic, payload, correlation, is_copy = self._waiting.popleft()
            if not connection.fits(topic, payload):
                error = CommandError("too_large", "it ran, but the broker does not take its result")
                payload = encode_reply(request_id(payload), error)
            if not connection.fits(topic, payload) or (is_copy and self._responses.paused):
                metrics.REPLIES_DROPPED.inc()
                continue
            on_ack = self._responses.on_ack if is_copy else self._on_ack
            connection.publish(topic, payload, on_ack, correlation=correlation)

    def _on_ack(self, ack: Ack) -> None:
        metrics.REPLIES_DROPPED.inc(ack.is_failure)
        if ack is not HUNG_UP:
            refusal = f"the broker refuses replies: {ack}; check its ACL"
            self._trouble.report(refusal if ack.is_failure else None)
