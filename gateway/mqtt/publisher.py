"""Stays connected to a broker: sends it status, replies and events, and takes its commands."""

import asyncio
import math
import random
import time
from contextlib import suppress
from itertools import cycle
from typing import Protocol

import msgspec
import structlog
from paho.mqtt.client import MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion

from adapters.tasks import Backoff, race
from gateway import __version__, metrics
from gateway.journal import Journal
from gateway.logs import Trouble
from gateway.mqtt.client import BrokerError, Login
from gateway.mqtt.connection import TICK_S, Connection
from gateway.mqtt.dialer import Dialer
from gateway.mqtt.outbox import Outbox
from gateway.mqtt.replies import Replies
from gateway.mqtt.retained import Retained
from gateway.mqtt.topics import Topics
from gateway.settings import BrokerUrl, MqttSettings
from gateway.settings.certificates import UNVERIFIED

log = structlog.get_logger()

# A connection that lasted this long has earned a quick reconnect.
STEADY_S = 2
GOODBYE_S = 1
# A cluster refuses subscriptions for a while after it has lost a node.
RESUBSCRIBE_S = 10
# Far above the largest request, so that one that is merely too large still gets its error.
MAX_INCOMING_BYTES = 2 << 20


class OnCommand(Protocol):
    def __call__(self, name: str, payload: bytes, *, retained: bool) -> None: ...


class GatewayStatus(msgspec.Struct):
    online: bool
    """False after a clean stop, and once the broker has lost the gateway."""
    version: str
    """The gateway's release."""


def _status(*, online: bool) -> bytes:
    return msgspec.json.encode(GatewayStatus(online, __version__))


def in_own_order(urls: tuple[BrokerUrl, ...], gateway: str) -> list[BrokerUrl]:
    """So a fleet with one list spreads over the nodes, and a failed node's share over the rest."""
    return random.Random(gateway).sample(urls, len(urls))


class Publisher:
    def __init__(self, topics: Topics, journal: Journal) -> None:
        self.connection: Connection | None = None
        # When it last sent, waited or tried to connect.
        self.alive_at = time.monotonic()
        self.on_command: OnCommand
        self._topics = topics
        self._trouble = Trouble("the broker is back")
        self._retained = Retained()
        self._retained.set(topics.status, _status(online=True))  # So that it goes first.
        self._outbox = Outbox(journal, topics, self._wake)
        self._replies = Replies()
        self._deafness = Trouble("the broker passes on commands again")
        self._subscribe_at = math.inf
        self._woken = False
        self._announced: tuple[BrokerUrl, MQTTProtocolVersion] | None = None
        journal.on_ready = self._outbox.ready

    @property
    def problems(self) -> list[str]:
        away = [] if self.connection else [self._trouble.text or "not connected to the broker yet"]
        return [*away, *self._retained.problems, *self._outbox.problems]

    def retain(self, topic: str, message: object) -> None:
        """With None, the broker forgets the topic."""
        self._retained.set(topic, b"" if message is None else msgspec.json.encode(message))
        self._wake()

    def reply(self, reader: str, payload: bytes) -> None:
        self._replies.add(self._topics.reply(reader), payload)
        self._wake()

    async def run(self, settings: MqttSettings) -> None:
        """After `say_goodbye` it can run again, with other settings."""
        topics = self._topics
        self._retained.set(topics.status, _status(online=True))
        client_id = settings.client_id or f"rfid-gateway-{topics.gateway}"
        will = topics.status, _status(online=False)
        login = Login(client_id, settings.username, settings.password, will, MAX_INCOMING_BYTES)
        if not settings.verify:
            log.warning(UNVERIFIED)
        dialer, backoff = Dialer(settings, login), Backoff()
        urls = in_own_order(settings.url, topics.gateway)
        for attempt, url in enumerate(cycle(urls), 1):
            self.alive_at, connected_at = time.monotonic(), None
            try:
                connection = await dialer.dial(url)
                connected_at = time.monotonic()
                await self._serve(connection, clustered=len(urls) > 1)
            except BrokerError as error:
                # With several nodes away, one line for each in every round would flood the log.
                if connected_at or len(urls) == 1 or not self._trouble.text:
                    self._trouble.report(str(error))
            if connected_at and time.monotonic() - connected_at > STEADY_S:
                backoff.reset()
            if connected_at or attempt % len(urls) == 0:
                await asyncio.sleep(backoff.next_s())

    async def say_goodbye(self) -> None:
        """Deliver what a moment allows, and go offline. Cancel `run` straight afterwards."""
        await self._until_idle()
        self._retained.set(self._topics.status, _status(online=False))
        await self._until_idle()
        # If the status may not have arrived, the will must say it.
        if self.connection and self.connection.idle:
            self.connection.close(goodbye=True)

    async def _until_idle(self) -> None:
        self._turn()
        with suppress(TimeoutError):
            async with asyncio.timeout(GOODBYE_S):
                while self.connection and not self.connection.idle:  # noqa: ASYNC110
                    await asyncio.sleep(0.01)

    async def _serve(self, connection: Connection, *, clustered: bool) -> None:
        self._announce(connection)
        self._retained.restart()
        self.connection, connection.on_turn = connection, self._turn
        connection.on_message = self._on_message
        self._subscribe()
        if clustered:
            # The node that we left may publish our will long after we have come to this one.
            connection.subscribe(self._topics.status, lambda _topic, granted: None, qos=0)
        metrics.CONNECTED.set(1)
        metrics.CONNECTIONS.inc()
        try:
            await race(connection.watch(), self._tick())
        finally:
            self.connection = None
            metrics.CONNECTED.set(0)
            connection.close()
            self._outbox.restart()

    def _announce(self, connection: Connection) -> None:
        self._trouble.report(None)
        if self._announced == (announced := (connection.url, connection.protocol)):
            return
        self._announced = announced
        if connection.protocol == MQTTProtocolVersion.MQTTv5:
            log.info(f"connected to {connection.url} with MQTT 5")
        else:
            log.warning(
                f"connected to {connection.url} with MQTT 3.1.1, as it lacks MQTT 5; "
                "it cannot tell us if its ACL drops events"
            )

    def _subscribe(self) -> None:
        self._subscribe_at = math.inf
        if self.connection:
            # A retained command that paho cannot parse would end every connection.
            self.connection.subscribe(self._topics.command("+"), self._on_subscribed, live=True)

    def _on_subscribed(self, topic: str, *, granted: bool) -> None:
        if not granted:
            self._subscribe_at = time.monotonic() + RESUBSCRIBE_S
        self._deafness.report(
            None if granted else f"the broker refuses {topic}; no command can come"
        )

    def _on_message(self, message: MQTTMessage) -> None:
        reader = message.topic.rsplit("/", 2)[-2:][0]
        if message.topic == self._topics.command(reader):
            self.on_command(reader, bytes(message.payload), retained=message.retain)
        elif message.topic == self._topics.status and message.payload == _status(online=False):
            self._retained.correct(message.topic, bytes(message.payload))

    async def _tick(self) -> None:
        """What was refused becomes due again without any packet to say so."""
        while True:
            self.alive_at = time.monotonic()
            if self.alive_at >= self._subscribe_at:
                self._subscribe()
            self._turn()
            await asyncio.sleep(TICK_S)

    def _wake(self) -> None:
        if not self._woken:
            self._woken = True
            asyncio.get_running_loop().call_soon(self._turn)

    def _turn(self) -> None:
        self._woken = False
        self._outbox.collect()
        if connection := self.connection:
            self._retained.send(connection)
            self._replies.send(connection)
            self._outbox.send(connection)
            connection.flush()
