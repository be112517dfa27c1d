"""Events as backends see them. The journal puts `id`, `stream` and `seq` in front."""

from collections.abc import Sequence
from time import monotonic
from typing import Any

import msgspec
from msgspec import Struct

from adapters import reports
from gateway import clock
from gateway.journal import Draft


class Tag(Struct, gc=False):
    id: str
    protocol: str


class Antenna(Struct, omit_defaults=True, gc=False):
    port: int
    rssi: int | None = None


class Event(Struct, tag_field="type", omit_defaults=True, kw_only=True, gc=False):
    time: str
    received: str
    gateway: str
    reader: str
    clock_synced: bool = True


class Read(Event, tag="read", kw_only=True):
    tag: Tag | None = None
    antennas: list[Antenna] = []
    data: str | None = None
    possible_repeat: bool = False


class Input(Event, tag="input", kw_only=True):
    name: str
    active: bool


class Alarm(Event, tag="alarm", kw_only=True):
    name: str
    active: bool


class Loss(Event, tag="loss", kw_only=True):
    cause: str
    count: int | None = None
    since: str | None = None
    until: str | None = None


class Undecodable(Event, tag="undecodable", kw_only=True):
    raw: str
    reason: str


_encode = msgspec.json.Encoder().encode


class Writer:
    """Drafts the events of what one reader handed over at one moment."""

    def __init__(self, gateway: str, reader: str, received_at: float, drafts: list[Draft]) -> None:
        self._drafts = drafts
        self._received_at = received_at
        self._common: dict[str, Any] = {
            "received": clock.date(received_at),
            "gateway": gateway,
            "reader": reader,
            "clock_synced": clock.synchronised(),
        }

    def add(self, kind: type[Event], at: float | None = None, /, **fields: Any) -> None:
        """`at` is when it happened, if that was before it was received."""
        time = (
            clock.date(at)
            if at is not None and at < self._received_at
            else self._common["received"]
        )
        body = _encode(kind(time=time, **self._common, **fields))
        self._drafts.append(Draft(str(kind.__struct_config__.tag), body, self._received_at))

    def read(self, read: reports.Read) -> None:
        self.add(
            Read,
            read.read_at,
            tag=Tag(read.tag_id.hex().upper(), read.protocol) if read.tag_id else None,
            antennas=antennas(read.antennas),
            data=read.data.hex().upper() if read.data else None,
            possible_repeat=read.possible_repeat,
        )

    def loss(self, loss: reports.Loss) -> None:
        since, until = (None if at is None else clock.date(at) for at in (loss.since, loss.until))
        self.add(Loss, cause=loss.cause, count=loss.count, since=since, until=until)


def antennas(reported: Sequence[reports.Antenna]) -> list[Antenna]:
    return [Antenna(antenna.port, antenna.rssi) for antenna in reported]


def loss_draft(gateway: str, reader: str, loss: reports.Loss) -> Draft:
    drafts: list[Draft] = []
    Writer(gateway, reader, monotonic(), drafts).loss(loss)
    return drafts[0]
