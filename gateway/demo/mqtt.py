"""The demo's broker, and the client that stands for a library system."""

import asyncio
import json
import logging
import secrets
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

HOST = "127.0.0.1"
EVENTS = "rfid/+/+/event/+"
GATEWAY = "demo"
SUBSCRIBE_TIMEOUT_S = 30
REPEAT_S = 3

_STATUSES, _REPLIES = f"rfid/{GATEWAY}/+/status", f"rfid/{GATEWAY}/+/reply"


@asynccontextmanager
async def broker(port: int) -> AsyncIterator[None]:
    """An MQTT 3.1.1 broker without access control. Raises OSError if it cannot listen."""
    from amqtt.broker import Broker  # type: ignore[import-untyped]
    from amqtt.errors import BrokerError  # type: ignore[import-untyped]

    # amqtt logs a traceback for the MQTT 5 attempt with which the gateway begins.
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    logging.getLogger("asyncio").addFilter(
        lambda log: "client_connected_cb" not in log.getMessage()
    )
    server = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{HOST}:{port}"}},
            "plugins": {
                "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
            },
        }
    )
    try:
        await server.start()
    except BrokerError as error:
        raise OSError(f"the broker cannot listen on {HOST}:{port}") from error
    try:
        yield
    finally:
        await server.shutdown()


class RefusedError(Exception):
    """The gateway has answered a command with an error."""


class Client:
    """`on_event` is called on the event loop."""

    def __init__(self, port: int, on_event: Callable[[bytes], None]) -> None:
        self._port = port
        self._on_event = on_event
        self._paho = paho.Client(CallbackAPIVersion.VERSION2, "demo-client", protocol=paho.MQTTv311)
        self._online: defaultdict[str, asyncio.Event] = defaultdict(asyncio.Event)
        self._replies: dict[str, asyncio.Future[dict[str, Any]]] = {}

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[None]:
        """Is entered once the subscriptions hold."""
        client, call = self._paho, asyncio.get_running_loop().call_soon_threadsafe
        subscribed = asyncio.Event()

        def subscribe(*_: object) -> None:
            client.subscribe([(topic, 1) for topic in (EVENTS, _STATUSES, _REPLIES)])

        def hand_over(function: Callable[..., None], *arguments: object) -> None:
            call(function, *arguments)

        client.on_connect = subscribe
        client.on_subscribe = lambda *_: hand_over(subscribed.set)
        client.on_message = lambda _client, _data, message: hand_over(self._receive, message)
        client.connect_async(HOST, self._port)
        client.loop_start()
        try:
            await asyncio.wait_for(subscribed.wait(), SUBSCRIBE_TIMEOUT_S)
            yield
        finally:
            client.disconnect()
            await asyncio.to_thread(client.loop_stop)

    async def online(self, readers: Iterable[str]) -> None:
        """Returns once each has been online."""
        for reader in readers:
            await self._online[reader].wait()

    async def command(self, reader: str, name: str, **arguments: object) -> None:
        """Repeats it under the same id until there is a reply, as a backend should."""
        id_ = secrets.token_hex(4)
        request = json.dumps({"id": id_, "command": name, **arguments})
        reply = self._replies[id_] = asyncio.get_running_loop().create_future()
        try:
            while not reply.done():
                self._paho.publish(f"rfid/{GATEWAY}/{reader}/command", request, qos=1)
                await asyncio.wait([reply], timeout=REPEAT_S)
        finally:
            del self._replies[id_]
        if error := reply.result().get("error"):
            raise RefusedError(f"{name}: {error['message']}")

    def _receive(self, message: paho.MQTTMessage) -> None:
        _, _, reader, kind, *_ = message.topic.split("/")
        if kind == "event":
            self._on_event(bytes(message.payload))
            return
        with suppress(ValueError, LookupError, TypeError):  # Anyone may publish here.
            fields = json.loads(message.payload)
            if kind == "status" and fields["online"]:
                self._online[reader].set()
            elif kind == "reply" and not (reply := self._replies[fields["id"]]).done():
                reply.set_result(fields)
