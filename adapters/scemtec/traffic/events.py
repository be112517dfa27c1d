"""The reports that an adapter makes of the frames in a recording, by its own decoders."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from adapters.common.explaining import ReportSink, Rounds, counted
from adapters.interface.errors import DecodeError
from adapters.interface.reports import Antenna, Read, Undecodable
from adapters.interface.traffic import Entry
from adapters.links.link import Link
from adapters.scemtec.modes.autoexec import EAS_FUNCTIONS, AutoExec
from adapters.scemtec.operations.console import Console
from adapters.scemtec.operations.queries import PRIMARY_ANTENNAS, Queries
from adapters.scemtec.protocol import codes, fifo, records, replies
from adapters.scemtec.protocol.families import ISO15693
from adapters.scemtec.protocol.frames import Frame
from adapters.scemtec.protocol.records import LAYOUTS, Layout
from adapters.scemtec.session import Session
from adapters.scemtec.settings import ScemtecSettings

_ISO_SETTINGS = {
    codes.ISO_TURNED: "turned",
    codes.ISO_DSFID: "dsfid",
    codes.ISO_SECURITY_BYTE: "security_byte",
}
_BLOCK_READ = re.compile(r"(?:4C20(..)n|4C10(..))a(.{16})")
_HEX_BYTES = re.compile(r"(?:[0-9A-Fa-f]{2})+")
# These ask for what another function has found.
_GETTING = (Layout.COUNTED, Layout.RANGE)


class _NoLink(Link):
    def _send(self, data: bytes) -> None:
        """Nothing is asked of a recording."""

    def _set_receiving(self, receiving: bool) -> None:
        """Its bytes do not come this way."""

    def _release(self) -> None:
        """It holds nothing."""


class Events:
    def __init__(self, settings: ScemtecSettings, *, pasted: bool) -> None:
        self._settings = settings
        self._pasted = pasted
        self._sink = sink = ReportSink()
        session = Session(_NoLink(""), settings.timeout_s, sink)
        self._health = session.health
        self._queries = Queries(session, sink, settings)
        self._autoexec = AutoExec(Console(self._queries, settings, sink))
        self._rounds = Rounds(settings, lambda read: read.protocol == ISO15693.name)
        # Who has been asked for in this round: by function and antenna.
        self._searches: set[tuple[str, int]] = set()
        self._antenna = 0
        self._eas = False
        self._undecodable: set[Frame] = set()
        self._position = fifo.Position()
        self._read_off_sent = False
        self._as_hex: bool | None = None

    def request(self, entry: Entry, frame: Frame) -> Iterator[Entry]:
        """What comes to an end with this request."""
        self._rounds.now = entry.chunk.at or self._rounds.now
        self._read_off_sent |= frame.function == codes.FIFO_READ
        if frame.function == codes.SET_ANTENNA and self._settings.antennas:
            self._antenna = self._antenna_of(frame.data[2:4])
        if frame.function in LAYOUTS and LAYOUTS[frame.function][1] not in _GETTING:
            if (frame.function, self._antenna) in self._searches:
                yield from self.end(entry)
            self._rounds.complete |= not self._searches
            self._searches.add((frame.function, self._antenna))

    def end(self, entry: Entry) -> Iterator[Entry]:
        self._searches.clear()
        if self._settings.mode == "host" and self._settings.eas:
            self._health.alarm("eas", self._eas)
        self._eas = False
        return self._rounds.end(entry.chunk)

    def reply(self, entry: Entry, frame: Frame, asked: str | None, *, earlier: bool) -> None:
        """Adds to the entry. `asked` has the request's parameters, unless it came unasked."""
        self._rounds.now = entry.chunk.at or self._rounds.now
        if (name := _ISO_SETTINGS.get((frame.function, asked or ""))) and not frame.error:
            self._queries.iso = replace(
                self._queries.iso, **{name: bool(replies.number(frame.data))}
            )
        if frame.function + (asked or "") == codes.PEEK_ONE_BYTE:
            self._as_hex = len(frame.data) == 2 if frame.data and not frame.error else self._as_hex
        elif earlier:
            return
        elif frame.function in (codes.FIFO_PEEK, codes.FIFO_READ) and not frame.error:
            self._of_fifo(entry, frame)
        elif self._settings.mode == "host":
            self._of_round(entry, frame, asked)
        elif self._settings.mode != "buffered" and (asked is None or self._pasted):
            entry.reports += self._autoexec.take(frame)
        self._health.observe(frame)
        entry.reports += self._sink.after(self._health.report())

    def tag_ids(self, frame: Frame) -> list[bytes]:
        with suppress(DecodeError):
            if frame.function in LAYOUTS and not frame.error:
                return [
                    each.tag_id or b"" for each in records.decode(frame, self._queries.iso).reads
                ]
        return []

    def _antenna_of(self, ports: str) -> int:
        """Version 1 of the protocol has the two ports the other way round."""
        with suppress(DecodeError):
            first, second = replies.numbers(ports, 1, 1)
            both = (second or first + PRIMARY_ANTENNAS, first or second + PRIMARY_ANTENNAS)
            return next((each for each in both if each in self._settings.antennas), both[0])
        return 0

    def _of_round(self, entry: Entry, frame: Frame, asked: str | None) -> None:
        iso, rounds = self._queries.iso, self._rounds
        # A tag's read names every antenna that saw it.
        wait = len(self._settings.antennas) > 1
        if frame.error:
            rounds.complete &= frame.function not in LAYOUTS or frame.error == codes.NO_TAG
        elif frame.function in EAS_FUNCTIONS:
            self._eas |= frame.data.endswith("y")
        elif frame.function in LAYOUTS:
            try:
                tags = records.decode(frame, iso)
            except DecodeError as error:
                entry.problem, rounds.complete = str(error), False
                if frame not in self._undecodable:
                    self._undecodable.add(frame)
                    entry.reports.append(Undecodable(frame.encode(), str(error)))
                return
            for read in tags.reads:
                read.antennas = (Antenna(self._antenna),) if self._antenna else ()
            rounds.complete &= tags.complete
            entry.reports += rounds.listed(tags.reads, wait=wait)
        elif found := _BLOCK_READ.fullmatch(frame.function + (asked or "")):
            number, block = replies.number(found[1] or found[2]), iso.block(frame.data)
            if block and number is not None and _HEX_BYTES.fullmatch(found[3]):
                uid = iso.uid(bytes.fromhex(found[3]))
                entry.reports += rounds.blocks(uid, number, [block], wait=wait)

    def _of_fifo(self, entry: Entry, frame: Frame) -> None:
        form, data = self._settings.record_format, self._content(frame.data)
        if frame.function == codes.FIFO_READ:
            batch = fifo.read_off(form, data, self._position)
            reports = batch.reports
        else:
            batch = fifo.peeked(form, data, self._position, overflowed=False)
            # Without a read-off, the adapter has left them in the reader, and not stored them.
            reports = [
                each
                for each in batch.reports
                if self._read_off_sent or not (isinstance(each, Read) and each.possible_repeat)
            ]
            if repeats := len(batch.reports) - len(reports):
                entry.fields.append(("repeats", f"{counted(repeats, 'record')} came before"))
            self._read_off_sent = False
        self._position = batch.position
        entry.reports += reports

    def _content(self, data: str) -> bytes:
        """Until a peek at one byte has told, hex digits are what spells the end of a record."""
        if _HEX_BYTES.fullmatch(data) and self._as_hex is not False:
            decoded = bytes.fromhex(data)
            if self._as_hex or (
                decoded.isascii() and self._settings.record_format.split(decoded)[0]
            ):
                return decoded
        return data.encode("latin-1")
