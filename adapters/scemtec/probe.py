"""Finding a Scemtec reader, by what it sends unasked and by functions that only tell."""

import re
from ipaddress import IPv4Address

from adapters.interface.probe.declaration import Attempt, Finding, Prober
from adapters.interface.probe.wire import MAX_HEARD_BYTES, Wire
from adapters.interface.reports import Identity
from adapters.scemtec.protocol import codes, replies
from adapters.scemtec.protocol.escape import BAUDS, may_escape
from adapters.scemtec.protocol.frames import Frame, FrameParser, Kind

# Any reply to any of these will do, so there is a choice where one could be taken for ESC.
_GREETINGS = (
    *(codes.INTERFACE_TEST, codes.VERSION, codes.SERIAL_NUMBER, codes.TAG_TYPE_BITS),
    *(codes.TAG_TYPE_LIST, codes.FIFO_SIZE, codes.FIFO_USED),
)
GREETINGS = [Frame(function).encode() for function in _GREETINGS]

_DEFAULT_HOST = "102A", "16"
_CLIENT = ("102A", "2E"), ("102A", "2F"), ("102A", "30")
_ASKED = {*_GREETINGS, "102A"}
_FIFO_BY_REQUEST = 3
_TO_TCP = 0xA

_LINE_WITH_ID = re.compile(rb"(?:^|[\r\n\x06])([\t -~]*[0-9A-Fa-f]{8}[\t -~]*)[\r\n]")


def frames(heard: bytes) -> list[Frame]:
    """Those that only a reader sends. A NAK has no checksum, and proves nothing."""
    found = FrameParser().feed(heard)
    return [f for f in found if isinstance(f, Frame) and f.kind in (Kind.REPLY, Kind.ERROR)]


def answered(heard: bytes) -> bool:
    return any(frame.function in _GREETINGS for frame in frames(heard))


def text_line(heard: bytes) -> str | None:
    """The last line that could hold a tag's id."""
    lines = _LINE_WITH_ID.findall(re.sub(rb"(?s)\x02[^\x03]*\x03.", b"\n", heard))
    return lines[-1][:80].decode() if lines else None


class ScemtecProber(Prober):
    make = "Scemtec"
    tcp_port = 2101
    bauds = BAUDS
    risks = (may_escape,)
    # ETX, between two bytes that are no frame's checksum, since a frame is ASCII.
    filler = b"\xff\x03\xff"

    @classmethod
    def understands(cls, unasked: bytes) -> bool:
        return bool(frames(unasked) or text_line(unasked))

    @classmethod
    def recognises(cls, unasked: bytes) -> bool:
        return bool(frames(unasked))

    async def ask(self, attempt: Attempt) -> list[Finding]:
        wire = self.wire
        talks = self.recognises(wire.unasked)
        wait_s = wire.patience.answer_s if talks else max(wire.reply_s, wire.patience.forget_s)
        heard = await wire.ask(GREETINGS, wait_s, answered)
        if not (talks or frames(heard)):
            wire.note(heard)
            return []
        self.tell("found a Scemtec reader")
        wire.settings_are_right = True
        return [await _Questions(wire, wire.unasked + heard).describe()]

    async def last_try(self) -> list[Finding]:
        """Lines of text and no answer, as from a reader under SmartRead that ignores requests."""
        if not (line := text_line(self.wire.unasked)):
            return []
        self.wire.tune(self.wire.unasked_at)
        found = Finding("scemtec", "Perhaps a Scemtec", Identity())
        _smartread(found, line)
        found.notes += [
            "It answers nothing, so the make is assumed. A FEIG reader on a line that",
            "only receives looks the same: docs/reference/feig-scan.md.",
        ]
        return [found]


class _Questions:
    def __init__(self, wire: Wire, heard: bytes) -> None:
        self._wire = wire
        self._heard = heard
        # After one missing reply, a late one could be taken for the next.
        self._in_step = answered(heard)

    async def describe(self) -> Finding:
        identity = replies.identity(
            await self._ask(codes.VERSION), await self._ask(codes.SERIAL_NUMBER)
        )
        found = Finding("scemtec", "Scemtec", identity)
        fifo_mode = await self._number(codes.FIFO_MODE)
        to_tcp = await self._number(_DEFAULT_HOST) in (_TO_TCP, None)
        high, low, tcp_port = [await self._number(setting) or 0 for setting in _CLIENT]
        if fifo_mode == _FIFO_BY_REQUEST:
            found.mode = "buffered"
            found.notes.append(
                "Describe the FIFO's records with the `id_` keys: docs/reference/scemtec.md."
            )
        elif to_tcp and (high or low) and 0 < tcp_port < 1 << 16:
            found.dials(tcp_port, self._wire.line.port)
            found.needs_port = False  # It is asked on the connection that it opens.
            address = IPv4Address((high << 16 | low) & 0xFFFF_FFFF)
            found.notes.append(f"It dials {address}:{tcp_port}.")
            found.notes.append('If it runs SmartRead, add output = "smartread".')
        elif any(frame.function not in _ASKED for frame in frames(self._heard)):
            found.mode = "scan"
        elif line := text_line(self._heard):
            _smartread(found, line)
        else:
            found.notes.append("It sent nothing unasked. If it should, probe with a tag passing.")
        if not self._in_step:
            found.notes.append("It left a question unanswered, so its settings are not known.")
        return found

    async def _number(self, setting: tuple[str, str]) -> int | None:
        return replies.number(await self._ask(*setting))

    async def _ask(self, function: str, key: str = "") -> str | None:
        def reply(heard: bytes) -> Frame | None:
            return next((frame for frame in frames(heard) if frame.function == function), None)

        if not self._in_step:
            return None
        wire = self._wire
        heard = await wire.ask([Frame(function, key).encode()], wire.patience.answer_s, reply)
        self._heard = (self._heard + heard)[-2 * MAX_HEARD_BYTES :]
        frame = reply(heard)
        self._in_step = frame is not None
        return frame.data if frame and not frame.error else None


def _smartread(found: Finding, line: str) -> None:
    found.mode, found.keys["output"] = "scan", "smartread"
    found.notes.append(f"It sent the line {line!r}; the `id_` keys say where the id is.")
