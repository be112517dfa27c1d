"""STX/ETX framing (1.2 to 1.4): bytes in, frames out.

A reply is ACK or SYN, then STX, a function number, data, ETX, and the XOR of all these. The ACK may
come long before the rest, even before we began to listen, so the checksum tells whether there was
one. The checksum is a raw byte, and may look like any control character.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum
from functools import reduce
from operator import xor

STX, ETX, ACK, NAK, SYN = b"\x02", b"\x03", b"\x06", b"\x15", b"\x16"
# Room for an inventory of 8,000 EPCs.
MAX_FRAME_BYTES = 256 * 1024
# No reply that we look for among lines of text is longer.
MAX_FRAME_IN_TEXT_BYTES = 256
# Bytes that make no frame are handed out at the next frame, or once they are this many.
MAX_DEBRIS_BYTES = 1024

# STX and the function number.
_HEAD_BYTES = 5
_OUTSIDE = re.compile(rb"[\x02\x06\x15\x16]")
_INSIDE = re.compile(rb"[\x02\x03]")
_INSIDE_TEXT = re.compile(rb"[^ -~]")
_FUNCTION = re.compile(rb"[0-9A-Fa-f]{4}")
_ERROR = re.compile(r"[0-9A-Fa-f]{2}")


class Kind(Enum):
    """By the byte in front of STX. A NAK stands alone."""

    REQUEST = b""
    REPLY = ACK
    ERROR = SYN
    NOT_UNDERSTOOD = NAK


@dataclass(frozen=True, slots=True)
class Frame:
    function: str
    data: str = ""
    kind: Kind = Kind.REQUEST

    @property
    def error(self) -> str | None:
        return self.data if self.kind is Kind.ERROR else None

    def encode(self) -> bytes:
        body = self.kind.value + STX + (self.function + self.data).encode("latin-1") + ETX
        return body + bytes([reduce(xor, body)])


class FrameParser:
    """With `among_text`, only those functions make frames, and all else comes out as bytes."""

    def __init__(self, among_text: Collection[str] = ()) -> None:
        self.errors = 0
        # The function of a command under way. Its reply is never text, however long or damaged.
        self.claimed: str | None = None
        self._among_text = among_text
        self._lead = b""
        # The unfinished frame, from its STX on.
        self._held = bytearray()
        self._found: list[Frame | bytes] = []
        # Where there is no text: each run of bytes that made no frame. The caller empties it.
        self.debris: list[bytes] = []
        self._run = bytearray()

    @property
    def held_bytes(self) -> int:
        return len(self._held)

    @property
    def acknowledged(self) -> bool:
        """Whether an ACK has come, and its frame has not begun."""
        return self._lead == ACK and not self._held

    @property
    def _may_be_text(self) -> bool:
        function = self._held[1:_HEAD_BYTES].decode("latin-1").upper()
        return bool(self._among_text) and function != self.claimed

    def expect_reply(self) -> None:
        """An ACK from before a request says nothing about it."""
        if self.acknowledged:
            self._lead = b""

    def feed(self, data: bytes) -> list[Frame | bytes]:
        at = 0
        while at < len(data):
            if not self._held:
                at = self._between_frames(data, at)
            elif self._held.endswith(ETX):
                at += self._check(data[at])
            else:
                at = self._in_frame(data, at)
        found, self._found = self._found, []
        return found

    def end(self) -> list[Frame | bytes]:
        """No more bytes will come."""
        if self._held:
            self._give_up()
        self._end_run()
        return self.feed(b"")

    def _spoil(self, data: bytes | bytearray) -> None:
        self._run += data
        if len(self._run) >= MAX_DEBRIS_BYTES:
            self._end_run()

    def _end_run(self) -> None:
        if self._run:
            self.debris.append(bytes(self._run))
            self._run.clear()

    def _between_frames(self, data: bytes, at: int) -> int:
        control = _OUTSIDE.search(data, at)
        end = control.start() if control else len(data)
        if self._among_text and end > at:
            self._found.append(data[at:end])
        elif end > at:
            self._spoil(data[at:end])
        if (byte := data[end : end + 1]) == STX:
            self._held += STX
        elif byte == NAK:
            self._found.append(Frame("", kind=Kind.NOT_UNDERSTOOD))
        elif byte:
            self._lead = byte
        return end + 1

    def _in_frame(self, data: bytes, at: int) -> int:
        text = self._may_be_text
        most = MAX_FRAME_IN_TEXT_BYTES if text else MAX_FRAME_BYTES
        # The function number decides how the rest is taken.
        step = _HEAD_BYTES if text and len(self._held) < _HEAD_BYTES else most
        limit = min(len(data), at + step - len(self._held))
        control = (_INSIDE_TEXT if text else _INSIDE).search(data, at, limit)
        end = control.start() if control else limit
        self._held += data[at:end]
        if control and control[0] == ETX:
            self._held += ETX
            if text and self._held[1:5].decode().upper() not in self._among_text:
                self._give_up()
            return end + 1
        if control or len(self._held) >= most:
            # A frame that broke off has swallowed the byte in front of the next one.
            lead = bytes(self._held[-1:])
            self._give_up()
            self._lead = lead if lead in (ACK, SYN) else b""
        return end

    def _check(self, checksum: int) -> bool:
        """Returns whether the byte was the checksum. If not, it may begin what follows."""
        held, lead = self._held, reduce(xor, self._held, checksum)
        data = held[5:-1].decode("latin-1")
        if self._lead == SYN and lead in (SYN[0], 0) and _ERROR.fullmatch(data):
            # No real error frame shows whether its checksum covers the SYN.
            kind: Kind | None = Kind.ERROR
        else:
            kind = {ACK[0]: Kind.REPLY, 0: Kind.REQUEST}.get(lead)
        if kind is None or not _FUNCTION.match(held, 1):
            self._give_up()
            return False
        self._end_run()
        self._found.append(Frame(held[1:5].decode().upper(), data, kind))
        self._held, self._lead = bytearray(), b""
        return True

    def _give_up(self) -> None:
        if self._may_be_text:
            self._found.append(bytes(self._held))
        else:
            self.errors += 1
            if self._held[1:_HEAD_BYTES].decode("latin-1") != self.claimed:
                self._spoil(self._held)
        self._held, self._lead = bytearray(), b""
