"""A recording of a Scemtec reader as named frames and lines, with the reports that they give."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import xor

from adapters.common.explaining import counted, stray
from adapters.interface.traffic import EARLIER, Chunk, Entry, Held, Recording
from adapters.scemtec.modes.output import BROKEN_OFF_S
from adapters.scemtec.protocol.frames import ACK, NAK, SYN, Frame, Kind
from adapters.scemtec.protocol.text import Lines
from adapters.scemtec.settings import ScemtecSettings
from adapters.scemtec.traffic import fields
from adapters.scemtec.traffic.cutting import HEAD_BYTES, Cutter, Piece, sends_text
from adapters.scemtec.traffic.events import Events

_KINDS = {Kind.REQUEST: "request", Kind.REPLY: "reply", Kind.ERROR: "error"}
_CONTROLS = {
    ACK: "ACK",
    NAK: "NAK, the request was not understood",
    SYN: "SYN, an error follows",
    b"\x1b": "ESC, which stops AutoExec and SmartRead",
}
# A frame, as far as it goes. The byte behind ETX is no checksum if it begins the next frame.
_FRAME = re.compile(
    rb"([\x06\x16]?)\x02([0-9A-Fa-f]{4})([^\x02\x03\x06\x16]*)"
    rb"(?:(\x03)((?![\x06\x16]?\x02[0-9A-Fa-f]{4}).)?)?",
    re.DOTALL,
)
_NO_TEXT = re.compile(rb"[\x06\x15\x16]")


def explain(settings: ScemtecSettings, recording: Recording) -> Iterator[Entry]:
    explainer = _Explainer(settings, pasted=recording.pasted)
    for chunk in recording.chunks:
        yield from explainer.take(chunk)
    if recording.chunks:
        yield from explainer.end(recording.chunks[-1])


@dataclass
class _Link:
    cutter: Cutter
    # Where the reader sends text.
    lines: Lines | None
    held: Held = field(default_factory=Held)
    sent: Frame | None = None
    request: Frame = field(default_factory=lambda: Frame(""))
    last_at: float = 0


class _Explainer:
    def __init__(self, settings: ScemtecSettings, *, pasted: bool) -> None:
        self._settings = settings
        self._pasted = pasted
        self._events = Events(settings, pasted=pasted)
        self._links: dict[int, _Link] = {}

    def take(self, chunk: Chunk) -> Iterator[Entry]:
        link = self._link(chunk.link)
        stalled = link.lines and (chunk.at or 0) - link.last_at >= BROKEN_OFF_S
        if stalled or chunk.withheld or not chunk.data:
            yield from self._break_off(link, chunk)
        elif not link.cutter.parser.held_bytes and (chunk.sent or self._pasted):
            yield from self._entries(link, link.held, link.cutter.rest())
        if chunk.withheld:
            yield from self._concealed(link, chunk)
        elif not chunk.data:
            del self._links[chunk.link]
        elif chunk.sent and not self._pasted:
            cutter, held = Cutter(among_text=False), Held()
            held.add(chunk)
            yield from self._entries(link, held, cutter.feed(chunk.data) + cutter.rest())
        else:
            link.held.add(chunk)
            link.last_at = chunk.at or 0
            yield from self._entries(link, link.held, link.cutter.feed(chunk.data))
            if link.lines and not link.cutter.parser.held_bytes and self._ends_line(chunk.data):
                yield from self._entries(link, link.held, link.cutter.rest())

    def end(self, last: Chunk) -> Iterator[Entry]:
        for link in self._links.values():
            yield from self._break_off(link, last)
        yield from self._events.end(Entry(last, ""))

    def _link(self, number: int) -> _Link:
        if number not in self._links:
            text = sends_text(self._settings) and number != EARLIER
            lines = Lines(self._settings.record_format) if text else None
            self._links[number] = _Link(Cutter(among_text=text), lines)
        return self._links[number]

    def _ends_line(self, data: bytes) -> bool:
        return data[-1:] in (b"\r", b"\n", self._settings.record_end[-1:])

    def _break_off(self, link: _Link, chunk: Chunk) -> Iterator[Entry]:
        if link.cutter.parser.held_bytes:
            link.cutter.parser.end()
        yield from self._entries(link, link.held, link.cutter.rest())
        if link.lines and link.lines.begun:
            link.lines.break_off()
            link.lines.damaged = 0
            problem = "the last line of text has no end; check `record_end`"
            yield Entry(
                Chunk(b"", False, chunk.link, chunk.at, line=chunk.line), "text", [], problem
            )

    def _entries(self, link: _Link, held: Held, pieces: list[Piece]) -> Iterator[Entry]:
        for size, frame in pieces:
            chunk = held.take(size)
            if frame:
                yield from self._frame(link, chunk, frame)
            elif link.lines and not chunk.sent and chunk.data not in _CONTROLS:
                yield _text(link.lines, chunk)
            else:
                yield from self._damage(link, chunk)

    def _concealed(self, link: _Link, chunk: Chunk) -> Iterator[Entry]:
        if found := _FRAME.fullmatch(chunk.data):
            # The ACK may have come long before.
            frame = _unchecked(found, Kind.REQUEST if chunk.sent else Kind.REPLY)
            echo = not found[1] and link.sent == replace(frame, kind=Kind.REQUEST)
            yield from self._frame(link, chunk, link.sent if echo and link.sent else frame)
        else:
            yield stray(chunk)

    def _frame(self, link: _Link, chunk: Chunk, frame: Frame) -> Iterator[Entry]:
        is_request = frame.kind is Kind.REQUEST
        if is_request and chunk.sent is False and not self._pasted:
            problem = None if frame == link.sent else "bad checksum: it does not cover an ACK"
            what = "damaged reply" if problem else "echo of the request"
            yield Entry(chunk, f"{fields.title(frame)}, {what}", problem=problem)
            return
        asked = link.request.data if frame.function == link.request.function else None
        entry = self._describe(chunk, frame, None if is_request else asked)
        if is_request:
            link.sent, link.request = frame, fields.unwrapped(frame)
            link.cutter.parser.claimed = link.request.function
            yield from self._events.request(entry, link.request)
        elif not chunk.withheld:
            self._events.reply(entry, frame, asked, earlier=chunk.link == EARLIER)
            entry.fields += [("tag", each.hex().upper()) for each in self._events.tag_ids(frame)]
            if link.lines:
                link.lines.drop_noise()
        yield entry

    def _describe(self, chunk: Chunk, frame: Frame, asked: str | None) -> Entry:
        start = chunk.data.index(b"\x02") + HEAD_BYTES
        withheld = {at - start for at in chunk.withheld}
        return Entry(
            replace(chunk, sent=frame.kind is Kind.REQUEST),
            f"{fields.title(frame)}, {_KINDS[frame.kind]}",
            fields.describe(frame, asked, self._settings, withheld).found,
        )

    def _damage(self, link: _Link, chunk: Chunk) -> Iterator[Entry]:
        held, done = Held(), 0
        held.add(chunk)
        for found in _FRAME.finditer(chunk.data):
            if found.start() > done:
                yield _between(held.take(found.start() - done))
            replied = chunk.sent is False and not self._pasted
            frame = _unchecked(found, Kind.REPLY if replied else Kind.REQUEST)
            answers = frame.kind is not Kind.REQUEST and frame.function == link.request.function
            entry = self._describe(
                held.take(len(found[0])), frame, link.request.data if answers else None
            )
            entry.problem, done = _what_is_wrong(found, frame), found.end()
            yield entry
        if held.data:
            yield _between(held.take(len(held.data)))


def _unchecked(found: re.Match[bytes], without_lead: Kind) -> Frame:
    kind = Kind(found[1]) if found[1] else without_lead
    return Frame(found[2].decode().upper(), found[3].decode("latin-1"), kind)


def _what_is_wrong(found: re.Match[bytes], frame: Frame) -> str:
    if not found[4]:
        return "cut short: it has no ETX"
    right = reduce(xor, frame.kind.value + found[0][len(found[1]) : found.end(4) - found.start()])
    if not found[5]:
        return f"cut short: the checksum is missing, and should be {right:02X}"
    if found[5][0] == right:
        return "the frame is whole, but an adapter would not find it in this place"
    return f"bad checksum: it is {found[5][0]:02X}, and should be {right:02X}"


def _between(chunk: Chunk) -> Entry:
    if chunk.data in _CONTROLS:
        return Entry(chunk, _CONTROLS[chunk.data], recognised=False)
    entry = stray(chunk)
    if len(chunk.data) >= 8 and re.fullmatch(rb"[\t -~\r\n]+", chunk.data):
        entry.fields = [("text", ascii(chunk.data.decode()))]
        entry.problem = f'{entry.problem}; if they are SmartRead\'s, set output = "smartread"'
    return entry


def _text(lines: Lines, chunk: Chunk) -> Entry:
    reads = lines.feed(_NO_TEXT.sub(b"", chunk.data))
    problem = None
    if lines.damaged:
        problem = (
            f"no id in {counted(lines.damaged, 'line')}; check `record_end` and the `id_` keys"
        )
        lines.damaged = 0
    shown = [("text", ascii(chunk.data.decode("latin-1")))]
    return Entry(replace(chunk, sent=False), "text", shown, problem, [*reads], bool(reads))
