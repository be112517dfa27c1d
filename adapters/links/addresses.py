"""Addresses and line settings as users write them. Parsing asks no name server."""

import ipaddress
import re
from dataclasses import dataclass
from typing import TypeAlias

_HOST_PORT = re.compile(r"(?:\[(?P<v6>[0-9a-f:.%\w]+)\]|(?P<host>[\w.-]*))\s*:\s*(?P<port>\d+)/?")


@dataclass(frozen=True)
class Endpoint:
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class SerialPath:
    path: str

    def __str__(self) -> str:
        return self.path


@dataclass(frozen=True)
class UsbDevice:
    # Eight hex digits. None stands for the only reader that there is.
    device_id: str | None = None

    def __str__(self) -> str:
        return f"usb://{self.device_id or ''}"


Port: TypeAlias = Endpoint | SerialPath | UsbDevice


@dataclass(frozen=True)
class LineSettings:
    baud: int
    parity: str

    @property
    def byte_time_s(self) -> float:
        return (10 if self.parity == "none" else 11) / self.baud


def parse_endpoint(value: object) -> Endpoint:
    if isinstance(value, Endpoint):
        return value
    match = _HOST_PORT.fullmatch(str(value).strip().lower().removeprefix("tcp://"))
    if match is None or not (host := match["v6"] or match["host"]):
        raise ValueError(f'"{value}" is not of the form HOST:PORT')
    if not 0 < int(match["port"]) < 65536:
        raise ValueError(f"port {match['port']} is not between 1 and 65535")
    return Endpoint(parse_ip(host) if match["v6"] else check_host(host), int(match["port"]))


def check_host(host: str) -> str:
    if re.fullmatch(r"[\d.]+", host):
        return parse_ip(host)
    try:
        host.encode("idna")
    except UnicodeError:
        raise ValueError(f'"{host}" is not a host name') from None
    return host


def parse_port(value: object) -> Port:
    if isinstance(value, Port):
        return value
    text = str(value).strip()
    if text.startswith("/") and text.isprintable():
        return SerialPath(text)
    if text.lower().startswith("usb://"):
        if not (match := re.fullmatch(r"usb://(?:(?:0x)?([0-9a-f]{1,8}))?/?", text.lower())):
            raise ValueError("usb:// takes nothing, or a reader's device id of 8 hex digits")
        return UsbDevice(match[1] and match[1].upper().zfill(8))
    if _HOST_PORT.fullmatch(text.lower().removeprefix("tcp://")):
        return parse_endpoint(text)
    raise ValueError(f'"{text}" is neither tcp://HOST:PORT nor a device such as /dev/ttyUSB0')


def parse_ip(value: object) -> str:
    """One spelling for each address, so that a configured one compares equal to a peer's."""
    try:
        address = ipaddress.ip_address(str(value).strip())
    except ValueError:
        raise ValueError(f'"{value}" is not an IP address') from None
    return str(getattr(address, "ipv4_mapped", None) or address)
