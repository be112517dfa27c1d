"""Stays connected to a broker: sends it status, replies and events, and takes its requests."""

import asyncio
import random
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import cycle
from typing import Protocol

import msgspec
import structlog
from paho.mqtt.client import MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion

from adapters.common.tasks import Backoff, race
from gateway import metrics
from gateway.events import Draft
from gateway.journal import Journal
from gateway.logs import Trouble
from gateway.mqtt.client import BrokerError, Login
from gateway.mqtt.connection import TICK_S, Connection
from gateway.mqtt.dialer import Dialer
from gateway.mqtt.history import History
from gateway.mqtt.outbox import Outbox
from gateway.mqtt.rate_limit import RateLimit
from gateway.mqtt.replies import Replies
from gateway.mqtt.response_topics import ResponseTopics
from gateway.mqtt.retained import Retained
from gateway.mqtt.round_trip import RoundTrip
from gateway.mqtt.sender import SendContext
from gateway.mqtt.sizes import Sizes
from gateway.mqtt.status import OwnStatus
from gateway.mqtt.subscriber_check import SubscriberCheck
from gateway.mqtt.subscriptions import Subscription, Subscriptions
from gateway.mqtt.topics import Topics
from gateway.mqtt.unstored_losses import UnstoredLosses
from gateway.requests import ReturnPath
from gateway.settings import BrokerUrl, MqttSettings
from gateway.settings.certificates import UNVERIFIED

log = structlog.get_logger()

# A connection that lasted this long, or has delivered, has earned a quick reconnect.
STEADY_S = 2
IDLE_WITHIN_S = 1
# To a broker that retains nothing, so that a backend which comes later learns of the readers.
REPEAT_STATUS_S = 10
# Far above the largest request, so that one that is merely too large still gets its error.
MAX_INCOMING_BYTES = 2 << 20


class OnCommand(Protocol):
    def __call__(self, name: str, payload: bytes, path: ReturnPath, *, retained: bool) -> None: ...


def in_own_order(urls: tuple[BrokerUrl, ...], gateway: str) -> list[BrokerUrl]:
    """So a fleet with one list spreads over the nodes, and a failed node's share over the rest."""
    return random.Random(gateway).sample(urls, len(urls))


class Publisher:
    def __init__(self, topics: Topics, journal: Journal) -> None:
        self.connection: Connection | None = None
        # When it last sent, waited or tried to connect.
        self.alive_at = time.monotonic()
        self.on_command: OnCommand
        # Gives the problems for the gateway's status.
        self.all_problems: Callable[[], list[str]] = list
        self._topics = topics
        self._journal = journal
        self._trouble = Trouble("the broker is back")
        self._retained = Retained()
        self._status = OwnStatus(topics.status, self._retained, journal)
        losses = UnstoredLosses(journal.run_name)
        self._context = SendContext(topics, Sizes(0), SubscriberCheck(), losses)
        self._outbox = Outbox(journal, self._context, self._wake)
        self._responses = ResponseTopics(topics)
        self.history = History(journal, self._context, self._responses, self._wake)
        self._replies = Replies(self._responses)
        self._subscriptions = Subscriptions([])
        self._round_trip = RoundTrip()
        self._rate_limit: RateLimit | None = None
        self._rate_timer: asyncio.TimerHandle | None = None
        self._woken = False
        self._announced: tuple[BrokerUrl, MQTTProtocolVersion] | None = None
        journal.on_ready = self._outbox.ready

    @property
    def problems(self) -> list[str]:
        """What keeps events from the broker."""
        away = [] if self.connection else [self._trouble.text or "not connected to the broker yet"]
        return [*away, *self._retained.problems, *self._outbox.problems]

    @property
    def warnings(self) -> dict[metrics.Problem, str | None]:
        """What threatens delivery, and may yet be meant."""
        return {
            "no_subscribers": self._context.subscribers.trouble.text,
            "duplicate_name": self._status.duplicate_name.text,
            "round_trip": self._round_trip.trouble.text,
            "subscription_refused": self._subscriptions.trouble.text,
            "history_refused": self.history.trouble.text,
        }

    def tell_loss(self, reader: str, loss: Draft) -> bool:
        """For what the journal cannot take. False if it cannot be sent now either."""
        return self.connection is not None and self._outbox.add_loss(reader, loss)

    def retain(self, topic: str, message: object) -> None:
        """With None, the broker forgets the topic."""
        self._retained.set(topic, b"" if message is None else msgspec.json.encode(message))
        self._wake()

    def reply(self, reader: str, payload: bytes, path: ReturnPath) -> None:
        self._replies.add(self._topics.reply(reader), payload, path)
        self._wake()

    def max_reply_bytes(self, reader: str, path: ReturnPath) -> int:
        """The configured limit of a message, or the broker's if that is lower."""
        limit, topics = (
            self._context.sizes.configured_bytes,
            (self._topics.reply(reader), path.topic),
        )
        if not (connection := self.connection):
            return limit
        return min(limit, *(connection.max_payload_bytes(t, path.correlation) for t in topics if t))

    async def run(self, settings: MqttSettings) -> None:
        """After `go_offline` it can run again, with other settings."""
        topics = self._topics
        self._apply(settings)
        client_id = settings.client_id or f"rfid-gateway-{topics.gateway}"
        login = Login(client_id, settings.username, settings.password, None, MAX_INCOMING_BYTES)
        if not settings.verify:
            log.warning(UNVERIFIED)
        dialer, backoff = Dialer(settings, login), Backoff()
        urls = in_own_order(settings.url, topics.gateway)
        connected_at = None
        for attempt, url in enumerate(cycle(urls), 1):
            self._status.check()
            # Under one client id, two gateways push each other off. A broker may refuse another.
            change_id = self._status.duplicate_name.text and connected_at and not settings.client_id
            own_id = f"{client_id}-{self._journal.run_name}" if change_id else client_id
            dialer.login = replace(login, client_id=own_id, will=self._status.will)
            self._status.dialling(pushed_off=connected_at is not None)
            self.alive_at, connected_at = time.monotonic(), None
            delivered = self._outbox.delivered
            try:
                connection = await dialer.dial(url)
                connected_at = time.monotonic()
                await self._serve(connection)
            except BrokerError as error:
                # With several nodes away, one line for each in every round would flood the log.
                if connected_at or len(urls) == 1 or not self._trouble.text:
                    self._trouble.report(str(error))
            steady = connected_at and time.monotonic() - connected_at > STEADY_S
            if steady or self._outbox.delivered > delivered:
                backoff.reset()
            if connected_at or attempt % len(urls) == 0:
                await asyncio.sleep(backoff.next_s())

    async def go_offline(self) -> None:
        """Deliver what a moment allows, and go offline. Cancel `run` straight afterwards."""
        await self._until_idle()
        self._status.online = False
        self._status.update([])
        await self._until_idle()
        # If the status may not have arrived, the will must say it.
        if self.connection and self.connection.idle and self._retained.sent(self._topics.status):
            self.connection.close(send_disconnect=True)

    async def _until_idle(self) -> None:
        self._turn()
        with suppress(TimeoutError):
            async with asyncio.timeout(IDLE_WITHIN_S):
                while self._busy:  # noqa: ASYNC110
                    await asyncio.sleep(0.01)

    @property
    def _busy(self) -> bool:
        if self.connection is None:
            return False
        return not self.connection.idle or self._retained.waiting or self._replies.waiting

    def _repeat_status_at(self) -> float:
        """Under a rate limit, the repeats take a tenth of it at most."""
        limited_s = 10 * len(self._retained) / self._rate_limit.per_s if self._rate_limit else 0
        return time.monotonic() + max(REPEAT_STATUS_S, limited_s)

    def _apply(self, settings: MqttSettings) -> None:
        topics, rate = self._topics, settings.max_messages_per_s
        self._status.online = True
        self._context.batch, self._context.sizes = settings.batch, Sizes(settings.max_message_bytes)
        self._rate_limit = RateLimit(rate) if rate else None
        self._round_trip.trouble.report(None)
        wanted = [
            # A retained request that paho cannot parse would end every connection.
            Subscription(topics.command("+"), 1, live=True, brings="command"),
            Subscription(topics.history("+"), 1, live=True, brings="request for history"),
            Subscription(topics.status, 0, live=False, brings="sign of a gateway of this name"),
        ]
        self._subscriptions = Subscriptions(wanted if settings.subscribe else [])

    async def _serve(self, connection: Connection) -> None:
        self._announce(connection)
        self._retained.restart()
        self.connection, connection.on_turn = connection, self._turn
        connection.on_message, connection.rate_limit = self._on_message, self._rate_limit
        self._update_status(connection)
        self._subscriptions.begin(connection)
        metrics.CONNECTED.set(1)
        metrics.CONNECTIONS.inc()
        try:
            await race(connection.watch(), self._tick(connection), self.history.serve(connection))
        finally:
            self.connection = None
            metrics.CONNECTED.set(0)
            connection.close()
            if connection.taken_over:
                self._status.taken_over()
            if not self._subscriptions.end(hung_up=connection.hung_up):
                connection.report_hang_up()
            self._outbox.restart()
            self.history.restart()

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

    def _on_message(self, message: MQTTMessage) -> None:
        topic, payload = message.topic, bytes(message.payload)
        reader = topic.rsplit("/", 2)[-2:][0]
        if topic == self._topics.command(reader):
            path = self._responses.return_path(
                reader, self._topics.reply(reader), message.properties
            )
            self.on_command(reader, payload, path, retained=message.retain)
        elif topic == self._topics.history(reader):
            self.history.receive(reader, payload, message.properties, retained=message.retain)
        elif topic == self._topics.status:
            self._status.see(payload)

    async def _tick(self, connection: Connection) -> None:
        """What was refused becomes due again without any packet to say so."""
        repeat_at = self._repeat_status_at()
        while True:
            self.alive_at = time.monotonic()
            self._subscriptions.retry(connection)
            if not connection.retains and self.alive_at >= repeat_at:
                repeat_at = self._repeat_status_at()
                self._retained.restart()
            self._status.check()
            self._context.subscribers.check(self.history.readers)
            if not self._context.batch:
                self._round_trip.check(connection, self._journal.pending)
            self._update_status(connection)
            self._turn()
            await asyncio.sleep(TICK_S)

    def _update_status(self, connection: Connection) -> None:
        self._status.update(self.all_problems(), connection.max_payload_bytes(self._topics.status))

    def _wake(self) -> None:
        if not self._woken:
            self._woken = True
            asyncio.get_running_loop().call_soon(self._turn)

    def _turn(self) -> None:
        self._woken = False
        self._outbox.collect()
        if (connection := self.connection) is None or not self._subscriptions.settled:
            return
        self._retained.send(connection)
        self._replies.send(connection)
        self.history.send(connection, self._outbox.sent_bytes, ahead=True)
        self._outbox.send(connection)
        self.history.send(connection, self._outbox.sent_bytes, ahead=False)
        connection.flush()
        if self._rate_limit and not self._rate_timer and (wait_s := self._rate_limit.wait_s):
            self._rate_timer = asyncio.get_running_loop().call_later(wait_s, self._on_rate_timer)

    def _on_rate_timer(self) -> None:
        self._rate_timer = None
        self._turn()
