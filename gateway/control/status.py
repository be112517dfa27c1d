"""What `rfid-gateway status` shows. As JSON, these names are public."""

from typing import Any

from msgspec import Struct

from gateway.control.wire import Request


class ShowStatus(Request):
    """Gives a `Status`."""


class BrokerStatus(Struct):
    connected: bool
    url: str
    problems: list[str]


class JournalStatus(Struct):
    pending_events: int
    oldest_age_s: int
    kept_events: int
    room_bytes: int


class ReaderSummary(Struct):
    online: bool
    ready: bool
    model: str
    mode: str
    product: str | None
    firmware: str | None
    device_id: str | None
    # These three go back to the gateway's start.
    last_read_age_s: int | None
    last_read: dict[str, Any] | None
    lost: dict[str, int]
    problems: list[str]


class Status(Struct):
    ready: bool
    running: bool
    gateway: str
    version: str
    uptime_s: int
    problems: list[str]
    broker: BrokerStatus
    journal: JournalStatus
    readers: dict[str, ReaderSummary]
