"""Where paho and the MQTT specification leave a connection to look after itself."""

import asyncio
from contextlib import closing

import pytest

from adapters.common.tasks import race
from gateway.mqtt.client import BrokerError, Login
from gateway.mqtt.connection import Connection
from gateway.mqtt.dialer import V5
from gateway.settings import MqttSettings
from tests.support.ports import HOST
from tests.support.waiting import TIMEOUT_S


async def connect(url, **keys):
    settings = MqttSettings(url=url, **keys)
    connection = Connection(settings, settings.url[0], V5)
    await connection.open(Login("pi"), TIMEOUT_S)
    return connection


@pytest.fixture
async def owing(broker, make_proxy):
    """A connection whose first PUBACK went missing."""
    proxy = make_proxy(broker.port)
    with closing(await connect(f"mqtt://{HOST}:{proxy.port}", keepalive_s=1)) as connection:
        proxy.down.drop = 1
        connection.publish("first", b"", lambda _: pytest.fail("it was never acknowledged"))
        connection.flush()
        while proxy.down.drop:
            await asyncio.sleep(0.001)
        yield connection


async def test_one_missing_acknowledgement_is_noticed_while_others_come(owing):
    async def keep_publishing():
        while True:
            owing.publish("later", b"", lambda _: None)
            owing.flush()
            await asyncio.sleep(0.05)

    with pytest.raises(BrokerError, match="unacknowledged for 2 s"):
        await asyncio.wait_for(race(owing.watch(), keep_publishing()), TIMEOUT_S)


@pytest.mark.parametrize("qos", [0, 1])
async def test_a_packet_id_that_comes_round_acknowledges_no_other_message(owing, qos):
    owing._client._last_mid = 65_535  # Spares us sending so many.
    if qos:
        owing.publish("later", b"", lambda _: pytest.fail("paho never sent it"))
    else:
        owing.publish_once("later", b"", 1)
    owing.flush()
    with pytest.raises(BrokerError, match="while 65,535 others went"):
        await asyncio.wait_for(owing.watch(), TIMEOUT_S)


async def test_a_handshake_that_paho_cannot_parse_is_a_broker_error():
    async def answer(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        writer.write(b"HTTP/1.1 101 OK\r\nSec-WebSocket-Accept:no-space\r\n\r\n")
        writer.close()

    async with await asyncio.start_server(answer, HOST, 0) as server:
        with pytest.raises(BrokerError, match="cannot connect to ws://"):
            await connect(f"ws://{HOST}:{server.sockets[0].getsockname()[1]}")
