"""A paho client made from the settings, and its failures in plain words."""

import ssl
from dataclasses import dataclass
from typing import Any

from paho.mqtt.client import Client, WebsocketConnectionError
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from pydantic import SecretStr

from adapters.interface.errors import reason
from gateway.mqtt.bulk import BulkClient
from gateway.mqtt.tls import explain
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
    retain_will: bool = True
    # For a backend: how long the broker keeps its messages while it is away, and how many it sends
    # ahead of their acknowledgement. Such a client acknowledges each message itself.
    session_s: int = 0
    receive_maximum: int | None = None


def make_client(
    url: BrokerUrl, login: Login, protocol: MQTTProtocolVersion, tls: ssl.SSLContext | None
) -> BulkClient:
    """For one connection."""
    client = BulkClient(
        CallbackAPIVersion.VERSION2,
        login.client_id,
        clean_session=None if protocol == MQTTProtocolVersion.MQTTv5 else not login.session_s,
        manual_ack=bool(login.session_s),
        protocol=protocol,
        transport="websockets" if url.websocket else "tcp",
        reconnect_on_failure=False,
    )
    client.connect_timeout = CONNECT_TIMEOUT_S
    if login.username is not None:
        password = login.password.get_secret_value() if login.password else None
        client.username_pw_set(login.username, password)
    if login.will:
        client.will_set(*login.will, qos=1, retain=login.retain_will)
    if url.websocket:
        client.ws_set_options(url.path)
    if tls:
        client.tls_set_context(tls)
    return client


def connect(client: Client, url: BrokerUrl, login: Login, keepalive_s: int) -> None:
    """Blocks until CONNECT is on its way."""
    if client.protocol == MQTTProtocolVersion.MQTTv5:
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        for name, value in [
            ("MaximumPacketSize", login.max_packet_bytes),
            ("SessionExpiryInterval", login.session_s),
            ("ReceiveMaximum", login.receive_maximum),
        ]:
            if value:
                setattr(properties, name, value)
        clean = not login.session_s
        client.connect(url.host, url.port, keepalive_s, clean_start=clean, properties=properties)
    else:
        client.connect(url.host, url.port, keepalive_s)
    if url.websocket and (websocket := client.socket()):
        _mend_short_writes(websocket)


def failure(error: OSError, url: BrokerUrl, settings: MqttSettings) -> BrokerError:
    """Why `connect` failed, or why the broker's TLS ended the connection."""
    if isinstance(error, ssl.SSLError) and (why := explain(error, url, settings)):
        return BrokerError(f"cannot connect to {url}: {why}")
    if isinstance(error, WebsocketConnectionError):
        why = f"it refuses the WebSocket; check the path{scheme_advice(url)}"
    elif url.tls and (
        isinstance(error, ssl.SSLError | ConnectionResetError) or "handshake" in str(error)
    ):
        plain = "ws://" if url.websocket else "mqtt://"
        why = f"it does not answer in TLS; a port without TLS takes {plain}"
    else:
        why = reason(error)
    return BrokerError(f"cannot connect to {url}: {why}")


def scheme_advice(url: BrokerUrl) -> str:
    """The end of a message about a broker that hangs up without a word."""
    same, other = ("ws", "mqtt") if url.websocket else ("mqtt", "ws")
    if url.tls:
        return f", and whether the port takes {other}s:// or wants a client certificate"
    return f", and whether the port takes {same}s:// or {other}://"


def _mend_short_writes(websocket: Any) -> None:
    """When a frame went out in part, paho's WebSocket returns 0, and paho drops the packet.

    The rest of the frame is then booked to the next packet, which is never sent.
    """
    send = websocket.send

    def send_or_block(data: bytes) -> int:
        if sent := int(send(data)):
            return sent
        raise BlockingIOError

    websocket.send = send_or_block
