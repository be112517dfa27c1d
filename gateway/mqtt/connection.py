"""One connection to a broker: a paho client of its own, driven by the event loop.

paho reports a refused publish as done, queues without bound and ignores the broker's Receive
Maximum. So whoever sends a message is told the broker's reason, and `room` says how many may go.
"""

import asyncio
import math
import socket
import time
from collections.abc import Callable
from typing import Any, NoReturn, Protocol

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from adapters.links.threads import in_thread
from gateway.mqtt.acks import BY_CODE, HUNG_UP, Ack
from gateway.mqtt.bulk import BulkClient
from gateway.mqtt.client import BrokerError, Login, connect, failure, make_client, scheme_advice
from gateway.mqtt.properties import with_correlation
from gateway.mqtt.rate_limit import RateLimit
from gateway.mqtt.tls import Context, make_context
from gateway.settings import BrokerUrl, MqttSettings
from gateway.settings.certificates import TlsFileError

MAX_WINDOW = 256
MAX_PACKET_BYTES = 268_435_455
TICK_S = 0.5
_SEND_NO_RETAINED = 2
_UNSUPPORTED_VERSION = 0x84
_BAD_LOGIN = (0x86, 0x87)
_KEEPALIVE_TIMEOUT = 0x8D
_TAKEN_OVER = 0x8E
_RETAIN_NOT_SUPPORTED = 0x9A

OnAck = Callable[[Ack], None]


class OnSubscribed(Protocol):
    def __call__(self, topic: str, *, granted: bool) -> None: ...


class VersionError(BrokerError):
    """The broker says that it lacks this version of MQTT."""


class RetainError(BrokerError):
    """The broker retains nothing, and so refuses a will that is to be retained."""


class HandshakeError(BrokerError):
    """The broker hung up on CONNECT, or did not answer it."""


class Connection:
    def __init__(
        self, settings: MqttSettings, url: BrokerUrl, protocol: MQTTProtocolVersion
    ) -> None:
        self.url = url
        self.protocol = protocol
        # Called after the broker's packets have been dealt with, to send what there is room for.
        self.on_turn: Callable[[], None] = lambda: None
        # The messages of a lasting session follow the CONNACK at once, before anybody listens.
        self.early: list[MQTTMessage] = []
        self.on_message: Callable[[MQTTMessage], None] = self.early.append
        self.rate_limit: RateLimit | None = None
        # How many messages the broker takes ahead of their acknowledgement.
        self.window = MAX_WINDOW
        self.retains = True
        # Whether the broker has hung up or stopped answering, and whether for another client.
        self.hung_up = self.taken_over = False
        self._settings = settings
        self._loop = asyncio.get_running_loop()
        self._max_packet_bytes = MAX_PACKET_BYTES
        self._unacknowledged: dict[int, OnAck] = {}
        # One message at a time is timed: its packet id, and when it was queued.
        self._timed: tuple[int, float] | None = None
        self._round_trip_s = math.inf
        self._subscribing: dict[int | None, tuple[str, OnSubscribed]] = {}
        self._accepted = asyncio.Event()
        self._ended = asyncio.Event()
        self._error: BrokerError | None = None
        self._descriptor: int | None = None
        self._tls: Context | None = None
        self._client: BulkClient
        self._socket: Any

    @property
    def room(self) -> int:
        room = 0 if self._error else self.window - len(self._unacknowledged)
        return min(room, self.rate_limit.allowed) if self.rate_limit else room

    @property
    def full(self) -> bool:
        return len(self._unacknowledged) >= self.window

    @property
    def idle(self) -> bool:
        return not self._unacknowledged

    def max_payload_bytes(self, topic: str, correlation: bytes | None = None) -> int:
        length_bytes = min(4, (self._max_packet_bytes.bit_length() + 6) // 7)
        # The type, the length, the topic with its own, and the packet id.
        head_bytes = 1 + length_bytes + 2 + len(topic.encode()) + 2
        return self._max_packet_bytes - head_bytes - len(with_correlation(correlation))

    def fits(self, topic: str, payload: bytes) -> bool:
        return len(payload) <= self.max_payload_bytes(topic)

    def take_round_trip_s(self) -> float:
        """The shortest since the last call; infinite if there was none."""
        shortest_s, self._round_trip_s = self._round_trip_s, math.inf
        return shortest_s

    async def open(self, login: Login, timeout_s: float) -> None:
        self._attach(await in_thread(lambda: self._dial(login), _hang_up))
        try:
            async with asyncio.timeout(timeout_s):
                await self._accepted.wait()
        except TimeoutError:
            self._end(HandshakeError(f"{self.url} does not answer; is it an MQTT broker?"))
        if self._error:
            raise self._error

    def publish(
        self,
        topic: str,
        payload: bytes,
        on_ack: OnAck,
        *,
        retain: bool = False,
        correlation: bytes | None = None,
    ) -> None:
        """Queues the message, with QoS 1, and with `correlation` if it fits. `flush` sends it."""
        if correlation is not None and len(payload) > self.max_payload_bytes(topic, correlation):
            correlation = None
        mid = self._client.queue(
            topic, payload, retain=retain and self.retains, correlation=correlation
        )
        if mid in self._unacknowledged:
            self._on_id_reused()
            return
        self._unacknowledged[mid] = on_ack
        if self._timed is None:
            self._timed = mid, time.monotonic()
        if self.rate_limit:
            self.rate_limit.spend()

    def publish_once(self, topic: str, payload: bytes, expiry_s: float) -> None:
        """Queues the message, with QoS 0. Only MQTT 5 can tell the broker when it expires."""
        properties = None
        if self.protocol == MQTTProtocolVersion.MQTTv5:
            properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
            properties.MessageExpiryInterval = math.ceil(expiry_s)
        if (
            self._client.publish(topic, payload, 0, properties=properties).mid
            in self._unacknowledged
        ):
            self._on_id_reused()

    def subscribe(
        self, topic: str, on_subscribed: OnSubscribed, qos: int = 1, *, live: bool = False
    ) -> None:
        """Under MQTT 5 a message is marked as retained even if it comes live, and with `live` the
        broker sends none that it has kept."""
        if self.protocol == MQTTProtocolVersion.MQTTv5:
            kept = _SEND_NO_RETAINED if live else 0
            options = SubscribeOptions(qos=qos, retainAsPublished=True, retainHandling=kept)
            _, mid = self._client.subscribe(topic, options=options)
        else:
            _, mid = self._client.subscribe(topic, qos=qos)
        self._subscribing[mid] = topic, on_subscribed
        self.flush()

    def acknowledge(self, message: MQTTMessage) -> None:
        """For a login with a session. `flush` sends it."""
        if self._descriptor is not None:
            self._client.ack(message.mid, message.qos)

    def set_reading(self, reading: bool) -> None:
        if self._descriptor is not None and reading:
            self._loop.add_reader(self._descriptor, self._readable)
        elif self._descriptor is not None:
            self._loop.remove_reader(self._descriptor)

    def report_hang_up(self) -> None:
        """If the broker has hung up, tell whoever sent the oldest message that it left open."""
        if self.hung_up and self._unacknowledged:
            next(iter(self._unacknowledged.values()))(HUNG_UP)

    def flush(self) -> None:
        if self._descriptor is None or not self._client.want_write():
            return
        self._client.loop_write()
        if self._descriptor is not None and self._client.want_write():
            self._loop.add_writer(self._descriptor, self._writable)

    async def watch(self) -> NoReturn:
        """Keeps the connection alive, and raises why it ended."""
        limit_s = 2 * self._settings.keepalive_s
        oldest, since = None, time.monotonic()
        while self._error is None:
            timer = self._loop.call_later(TICK_S, self._ended.set)
            await self._ended.wait()
            self._ended.clear()
            timer.cancel()
            self._client.loop_misc()
            self.flush()
            if oldest not in self._unacknowledged:
                oldest, since = next(iter(self._unacknowledged), None), time.monotonic()
            elif time.monotonic() - since > limit_s:
                self.hung_up = True  # RabbitMQ 3 answers nothing from a large message on.
                self._end(BrokerError(f"{self.url} left a message unacknowledged for {limit_s} s"))
        raise self._error

    def close(self, *, send_disconnect: bool = False) -> None:
        """After a DISCONNECT the broker drops the will."""
        if send_disconnect and self._descriptor is not None:
            self._client.disconnect()
            self.flush()
        self._end(BrokerError("the connection was closed"))

    def _on_id_reused(self) -> None:
        """paho has reused a packet id, so one message's PUBACK would count for another."""
        self._end(BrokerError(f"{self.url} left a message unacknowledged while 65,535 others went"))

    def _dial(self, login: Login) -> BulkClient:
        """Reads files and blocks, so call it off the loop."""
        try:
            self._tls = make_context(self._settings) if self.url.tls else None
            client = make_client(self.url, login, self.protocol, self._tls)
            connect(client, self.url, login, self._settings.keepalive_s)
        except TlsFileError as error:
            raise BrokerError(f"cannot connect to {self.url}: {error}") from None
        except OSError as error:
            raise self._refusal() or failure(error, self.url, self._settings) from None
        except (ValueError, IndexError):  # From paho's reading of the WebSocket handshake.
            raise BrokerError(f"cannot connect to {self.url}: its answer makes no sense") from None
        return client

    def _refusal(self) -> BrokerError | None:
        """What the broker's TLS said as it hung up. That is no matter of MQTT's version."""
        alert = self._tls.alert if self._tls else None
        return failure(alert, self.url, self._settings) if alert else None

    def _attach(self, client: BulkClient) -> None:
        self._client, self._socket = client, client.socket()
        if self._socket is None:
            raise self._refusal() or BrokerError(f"{self.url} closed the connection")
        self._descriptor = self._socket.fileno()
        # The same descriptor, below any TLS or WebSocket.
        tcp = socket.socket(fileno=self._descriptor)
        tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        tcp.detach()
        client.on_connect = self._on_connect
        client.on_puback = self._on_puback
        client.on_subscribe = self._on_subscribe
        client.on_message = lambda _client, _data, message: self.on_message(message)
        client.on_disconnect = self._on_disconnect
        client.on_socket_close = lambda *_: self._detach()
        # With this callback set, paho leaves the writing to us.
        client.on_socket_register_write = lambda *_: None
        self._loop.add_reader(self._socket.fileno(), self._readable)
        self.flush()

    def _detach(self) -> None:
        if self._descriptor is not None:
            self._loop.remove_reader(self._descriptor)
            self._loop.remove_writer(self._descriptor)
            self._descriptor = None

    def _end(self, error: BrokerError) -> None:
        self._error = self._error or error
        if self._descriptor is not None:
            self._detach()
            self._socket.close()
        self._accepted.set()
        self._ended.set()

    def _readable(self) -> None:
        try:
            self._client.read()
            # TLS may have decrypted more than was read, and the socket would not say so.
            while self._descriptor is not None and getattr(self._socket, "pending", int)():
                self._client.read()
        except (ValueError, KeyError) as error:
            self._end(BrokerError(f"{self.url} sent a packet that makes no sense: {error}"))
        self.on_turn()
        self.flush()

    def _writable(self) -> None:
        if self._descriptor is not None:
            self._loop.remove_writer(self._descriptor)
        self.flush()

    def _on_connect(
        self,
        _client: Client,
        _data: None,
        _flags: object,
        code: ReasonCode,
        offer: Properties | None,
    ) -> None:
        if code.is_failure:
            kinds = {_UNSUPPORTED_VERSION: VersionError, _RETAIN_NOT_SUPPORTED: RetainError}
            kind = kinds.get(code.value, BrokerError)
            advice = "; check `username` and `password`" if code.value in _BAD_LOGIN else ""
            self._error = kind(f"{self.url} refuses the connection: {str(code).lower()}{advice}")
        elif getattr(offer, "MaximumQoS", 1) < 1:
            self._error = BrokerError(f"{self.url} does not offer QoS 1")
        self.retains = bool(getattr(offer, "RetainAvailable", True))
        self.window = min(MAX_WINDOW, getattr(offer, "ReceiveMaximum", MAX_WINDOW))
        self._max_packet_bytes = getattr(offer, "MaximumPacketSize", MAX_PACKET_BYTES)
        self._accepted.set()

    def _on_puback(self, mid: int, code: int) -> None:
        if self._timed and self._timed[0] == mid:
            self._round_trip_s = min(self._round_trip_s, time.monotonic() - self._timed[1])
            self._timed = None
        if on_ack := self._unacknowledged.pop(mid, None):
            on_ack(BY_CODE[code])

    def _on_subscribe(
        self, _client: Client, _data: None, mid: int, codes: list[ReasonCode], _properties: object
    ) -> None:
        topic, on_subscribed = self._subscribing.pop(mid)
        on_subscribed(topic, granted=not any(code.is_failure for code in codes))

    def _on_disconnect(
        self, _client: Client, _data: None, _flags: object, code: ReasonCode, _properties: object
    ) -> None:
        if not self._accepted.is_set():
            advice = f"check that it is an MQTT broker{scheme_advice(self.url)}"
            hung_up = HandshakeError(f"{self.url} closed the connection; {advice}")
            self._end(self._refusal() or hung_up)
        else:
            self.hung_up = self._error is None and code.value not in (
                _KEEPALIVE_TIMEOUT,
                _TAKEN_OVER,
            )
            self.taken_over = code.value == _TAKEN_OVER
            known = code.is_failure and code.value != 0x80
            why = f": {str(code).lower()}" if known else ""
            self._end(BrokerError(f"lost the connection to {self.url}{why}"))


def _hang_up(client: Client) -> None:
    if opened := client.socket():
        opened.close()
