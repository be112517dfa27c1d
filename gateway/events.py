"""Events as backends see them. The journal puts `id`, `stream` and `seq` in front."""

from collections.abc import Mapping
from time import monotonic
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct

from adapters import reports
from gateway import clock
from gateway.decode.epc import Epc
from gateway.decode.library import Library


class Draft(NamedTuple):
    """An event that has no number yet. `body` is its JSON without `id`, `stream` and `seq`."""

    type: str
    body: bytes
    received_at: float


class Tag(Struct, gc=False):
    id: str
    protocol: str


class Antenna(Struct, omit_defaults=True, gc=False):
    port: int
    rssi: int | None = None
    name: str | None = None


class Sighting(Struct, omit_defaults=True):
    """What `arrived`, `moved` and `departed` tell of their tag."""

    tag: Tag
    antennas: list[Antenna] = []
    library: Library | None = None
    epc: Epc | None = None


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
    library: Library | None = None
    epc: Epc | None = None
    possible_repeat: bool = False

    def sighting(self) -> Sighting | None:
        return Sighting(self.tag, self.antennas, self.library, self.epc) if self.tag else None


class _OfPresence(Event, kw_only=True):
    tag: Tag
    antennas: list[Antenna] = []
    library: Library | None = None
    epc: Epc | None = None


class Arrived(_OfPresence, tag="arrived", kw_only=True):
    pass


class Moved(_OfPresence, tag="moved", kw_only=True):
    from_antenna: Antenna


class Departed(_OfPresence, tag="departed", kw_only=True):
    dwell_s: float
    reads: int
    forced: bool = False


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


TYPES = (Read, Arrived, Moved, Departed, Input, Alarm, Loss, Undecodable)

_NAMES: dict[type[Event], str] = {kind: str(kind.__struct_config__.tag) for kind in TYPES}
_encode = msgspec.json.Encoder().encode


class Writer:
    """Drafts the events of what one reader handed over at one moment."""

    def __init__(self, gateway: str, reader: str, received_at: float, drafts: list[Draft]) -> None:
        self.received_at = received_at
        self._gateway = gateway
        self._reader = reader
        self._drafts = drafts
        self._received = clock.date(received_at)
        self._synced = clock.synchronised()

    def add(self, kind: type[Event], at: float | None = None, /, **fields: Any) -> None:
        """`at` is when it happened, if that was before it was received."""
        self.emit(
            kind(
                time=self._date(at),
                received=self._received,
                gateway=self._gateway,
                reader=self._reader,
                clock_synced=self._synced,
                **fields,
            )
        )

    def emit(self, event: Event) -> None:
        self._drafts.append(Draft(_NAMES[type(event)], _encode(event), self.received_at))

    def read(self, read: reports.Read, antenna_names: Mapping[int, str]) -> Read:
        """It is not emitted yet."""
        return Read(
            time=self._date(read.read_at),
            received=self._received,
            gateway=self._gateway,
            reader=self._reader,
            clock_synced=self._synced,
            tag=Tag(read.tag_id.hex().upper(), read.protocol) if read.tag_id else None,
            antennas=[Antenna(a.port, a.rssi, antenna_names.get(a.port)) for a in read.antennas],
            data=read.data.hex().upper() if read.data else None,
            possible_repeat=read.possible_repeat,
        )

    def loss(self, loss: reports.Loss) -> None:
        since, until = (None if at is None else clock.date(at) for at in (loss.since, loss.until))
        self.add(Loss, cause=loss.cause, count=loss.count, since=since, until=until)

    def _date(self, at: float | None) -> str:
        return clock.date(at) if at is not None and at < self.received_at else self._received


def loss_draft(gateway: str, reader: str, loss: reports.Loss) -> Draft:
    drafts: list[Draft] = []
    Writer(gateway, reader, monotonic(), drafts).loss(loss)
    return drafts[0]
