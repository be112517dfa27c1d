"""A paho client made from the settings, and its failures in plain words."""

import ssl
from dataclasses import dataclass

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from pydantic import SecretStr

from adapters.errors import reason
from gateway.settings import BrokerUrl, MqttSettings

CONNECT_TIMEOUT_S = 5


class BrokerError(Exception):
    """The broker cannot be used now. The message says why."""


@dataclass(frozen=True)
class Login:
    client_id: str
    username: str | None = None
    password: SecretStr | None = None
    # Topic and payload.
    will: tuple[str, bytes] | None = None
    # The largest packet that the broker may send us. Only MQTT 5 can say so.
    max_packet_bytes: int | None = None


def make_client(
    settings: MqttSettings, url: BrokerUrl, login: Login, protocol: MQTTProtocolVersion
) -> Client:
    """For one connection. It may read files, so call it off the loop."""
    client = Client(
        CallbackAPIVersion.VERSION2,
        login.client_id,
        protocol=protocol,
        transport="websockets" if url.websocket else "tcp",
        reconnect_on_failure=False,
    )
    client.connect_timeout = CONNECT_TIMEOUT_S
    client.max_inflight_messages = 0  # The window is ours to keep.
    if login.username is not None:
        password = login.password.get_secret_value() if login.password else None
        client.username_pw_set(login.username, password)
    if login.will:
        client.will_set(*login.will, qos=1, retain=True)
    if url.websocket:
        client.ws_set_options(url.path)
    if url.tls:
        client.tls_set_context(ssl.create_default_context())
    return client


def connect(client: Client, url: BrokerUrl, login: Login, keepalive_s: int) -> None:
    """Blocks until CONNECT is on its way. The session is a clean one: nothing waited for us."""
    properties = None
    if login.max_packet_bytes and client.protocol == MQTTProtocolVersion.MQTTv5:
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.MaximumPacketSize = login.max_packet_bytes
    try:
        client.connect(url.host, url.port, keepalive_s, properties=properties)
    except OSError as error:
        raise BrokerError(f"cannot connect to {url}: {reason(error)}") from None
