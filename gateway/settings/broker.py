"""A broker's URL. No error repeats any of it, because people put passwords there."""

import re
from dataclasses import dataclass

from adapters.links.addresses import Endpoint, parse_endpoint

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_DEFAULT_WEBSOCKET_PATH = "/mqtt"
_URL = re.compile(r"(?:(?P<scheme>\w+)://)?(?P<address>[^/?#]+)(?P<path>/[!-~]*)?")


@dataclass(frozen=True)
class BrokerUrl:
    host: str
    port: int
    tls: bool = False
    websocket: bool = False
    # Empty unless `websocket`.
    path: str = ""

    def __str__(self) -> str:
        scheme = ("ws" if self.websocket else "mqtt") + ("s" if self.tls else "")
        return f"{scheme}://{Endpoint(self.host, self.port)}{self.path}"


def parse_broker_url(value: object) -> BrokerUrl:
    if isinstance(value, BrokerUrl):
        return value
    if not isinstance(value, str) or not (match := _URL.fullmatch(value.strip())):
        raise ValueError("must be a URL such as mqtt://HOST:1883")
    if "@" in value or "?" in value:
        raise ValueError(
            "must not hold credentials or a query; use mqtt.username and mqtt.password"
        )
    scheme = (match["scheme"] or "mqtt").lower()
    if scheme not in _DEFAULT_PORTS:
        raise ValueError("must start with mqtt://, mqtts://, ws:// or wss://")
    if "," in match["address"]:
        raise ValueError('takes several brokers as a list: ["mqtt://ONE", "mqtt://TWO"]')
    endpoint = _endpoint(match["address"], _DEFAULT_PORTS[scheme])
    websocket, path = scheme.startswith("ws"), match["path"] or ""
    if path.strip("/") and not websocket:
        raise ValueError("only ws:// and wss:// take a path; topics start with mqtt.topic_prefix")
    return BrokerUrl(
        endpoint.host,
        endpoint.port,
        tls=scheme in ("mqtts", "wss"),
        websocket=websocket,
        path=(path or _DEFAULT_WEBSOCKET_PATH) if websocket else "",
    )


def _endpoint(address: str, default_port: int) -> Endpoint:
    has_port = ":" in address.rpartition("]")[2]
    try:
        return parse_endpoint(address if has_port else f"{address}:{default_port}")
    except ValueError:
        raise ValueError("needs a host name or IP address, and a port from 1 to 65535") from None
