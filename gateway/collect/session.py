"""Commits what the broker sends, acknowledges it, and asks for what is missing."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

import msgspec
from paho.mqtt.client import MQTTMessage

from gateway.collect.fleet import Fleet
from gateway.collect.store import Changes, Outcome
from gateway.logs import Trouble
from gateway.mqtt.acks import HUNG_UP, Ack
from gateway.mqtt.connection import Connection
from gateway.mqtt.topics import Topics

TICK_S = 0.25
# Beyond this the broker is left to hold what comes, until the commit is done.
MAX_INBOX_BYTES = 4 << 20
# The retained statuses name the readers. One may have been dropped along with all its events.
LIST_READERS_EVERY_S = 10
# After the broker has refused a request, or has hung up on two in a row.
PAUSE_S = 10
# What a message takes in memory beside its payload.
_MESSAGE_BYTES = 1000


class Session:
    """It outlasts its connections."""

    def __init__(
        self,
        prefix: str,
        client: str,
        fleet: Fleet,
        commit: Callable[[Changes], Awaitable[Outcome]],
    ) -> None:
        topics = Topics(prefix, "+")
        self._statuses = topics.status, topics.reader_status("+")
        self._topics = topics.event("+", "+"), topics.events("+"), topics.page("+", client)
        self._fleet = fleet
        self._commit = commit
        self._inbox: list[MQTTMessage] = []
        self._inbox_bytes = 0
        self._arrived = asyncio.Event()
        self._refused: dict[str, Trouble] = {}
        self._request_trouble = Trouble("the broker takes requests for history again")
        self._hang_ups = 0
        self._paused_until = 0.0

    async def run(self, connection: Connection) -> None:
        """What an earlier connection left unacknowledged, the broker sends again."""
        self._inbox, connection.on_message = connection.early, partial(self._receive, connection)
        self._fleet.ask_again()
        for topic in self._topics:
            connection.subscribe(topic, self._on_subscribed)
        tick_at = list_at = 0.0
        while True:
            if (now := time.monotonic()) >= list_at:
                list_at = now + LIST_READERS_EVERY_S
                for topic in self._statuses:
                    connection.subscribe(topic, self._on_subscribed, qos=0)
            messages, self._inbox, self._inbox_bytes = self._inbox, [], 0
            self._arrived.clear()
            connection.set_reading(True)
            for message in messages:
                with suppress(UnicodeError):
                    self._fleet.take(message.topic, bytes(message.payload), now)
            if ticks := now >= tick_at:
                tick_at = now + TICK_S
            self._ask(connection, None if ticks else self._fleet.touched)
            if changes := self._fleet.changes():
                self._fleet.add_spans((await self._commit(changes)).spans)
            for message in messages:
                connection.acknowledge(message)
            connection.flush()
            with suppress(TimeoutError):
                async with asyncio.timeout(tick_at - time.monotonic()):
                    await self._arrived.wait()

    def _receive(self, connection: Connection, message: MQTTMessage) -> None:
        self._inbox.append(message)
        self._inbox_bytes += len(message.payload) + _MESSAGE_BYTES
        self._arrived.set()
        if self._inbox_bytes > MAX_INBOX_BYTES:
            connection.set_reading(False)

    def _ask(self, connection: Connection, gateways: set[str] | None) -> None:
        if (now := time.monotonic()) < self._paused_until or not connection.room:
            return
        for topic, request in self._fleet.requests(now, gateways):
            connection.publish(topic, msgspec.json.encode(request), self._on_ack)
            if not connection.room:
                break
        connection.flush()

    def _on_ack(self, ack: Ack) -> None:
        self._hang_ups = self._hang_ups + 1 if ack is HUNG_UP else 0
        if not ack.is_failure:
            self._request_trouble.report(None)
        elif self._hang_ups != 1:
            self._paused_until = time.monotonic() + PAUSE_S
            self._request_trouble.report(
                f"the broker refuses requests for history: {ack}; check its ACL. "
                "Until then, what it drops stays missing"
            )

    def _on_subscribed(self, topic: str, *, granted: bool) -> None:
        trouble = self._refused.setdefault(topic, Trouble(f"the broker grants {topic} again"))
        trouble.report(None if granted else f"the broker refuses {topic}; check its ACL")
