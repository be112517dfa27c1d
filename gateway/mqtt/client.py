"""A paho client made from the settings, and its failures in plain words."""

import ssl

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from adapters.errors import reason
from gateway.settings import BrokerUrl, MqttSettings

CONNECT_TIMEOUT_S = 5


class BrokerError(Exception):
    """The broker cannot be used now. The message says why."""


def make_client(
    settings: MqttSettings, url: BrokerUrl, client_id: str, protocol: MQTTProtocolVersion
) -> Client:
    """For one connection. It may read files, so call it off the loop."""
    client = Client(
        CallbackAPIVersion.VERSION2,
        client_id,
        protocol=protocol,
        transport="websockets" if url.websocket else "tcp",
        reconnect_on_failure=False,
    )
    client.connect_timeout = CONNECT_TIMEOUT_S
    client.max_inflight_messages = 0  # The window is ours to keep.
    if settings.username is not None:
        password = settings.password and settings.password.get_secret_value()
        client.username_pw_set(settings.username, password or None)
    if url.websocket:
        client.ws_set_options(url.path)
    if url.tls:
        client.tls_set_context(ssl.create_default_context())
    return client


def connect(client: Client, url: BrokerUrl, keepalive_s: int) -> None:
    """Blocks until CONNECT is on its way."""
    try:
        client.connect(url.host, url.port, keepalive_s)
    except OSError as error:
        raise BrokerError(f"cannot connect to {url}: {reason(error)}") from None
