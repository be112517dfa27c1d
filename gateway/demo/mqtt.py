"""The demo's broker, and the subscriber that stands for a backend."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from paho.mqtt.client import Client, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion

HOST = "127.0.0.1"
EVENTS = "rfid/+/+/event/+"
SUBSCRIBE_TIMEOUT_S = 30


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


@asynccontextmanager
async def subscriber(port: int, on_event: Callable[[bytes], None]) -> AsyncIterator[None]:
    """Is entered once the subscription holds. `on_event` is called on the event loop."""
    loop = asyncio.get_running_loop()
    subscribed = asyncio.Event()
    client = Client(CallbackAPIVersion.VERSION2, "rfid-demo-subscriber", protocol=MQTTv311)
    client.on_connect = lambda *_: _subscribe(client)
    client.on_subscribe = lambda *_: _call(loop, subscribed.set)
    client.on_message = lambda _client, _data, message: _call(loop, on_event, message.payload)
    client.connect_async(HOST, port)
    client.loop_start()
    try:
        await asyncio.wait_for(subscribed.wait(), SUBSCRIBE_TIMEOUT_S)
        yield
    finally:
        client.disconnect()
        await asyncio.to_thread(client.loop_stop)


def _subscribe(client: Client) -> None:
    client.subscribe(EVENTS, qos=1)


def _call(loop: asyncio.AbstractEventLoop, function: Callable[..., None], *args: object) -> None:
    loop.call_soon_threadsafe(function, *args)
