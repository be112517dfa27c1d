"""FEIG frames (4.2): bytes in, frames out, no I/O.

    standard   LENGTH           ADDRESS COMMAND payload CRC CRC
    advanced   02 LENGTH LENGTH ADDRESS COMMAND payload CRC CRC

A reply's payload begins with a status byte. Nothing marks the start of a standard frame, so after
noise every byte is tried as one. A frame's data can hold a whole valid frame, so an unfinished
candidate is waited for, until the caller knows from a pause that it will never end.
"""

from binascii import crc_hqx
from dataclasses import dataclass

from adapters.feig.protocol.status import MEANINGS

STX = 0x02
BROADCAST = 0xFF
MAX_FRAME_BYTES = 0xFFFF

# Checking a long candidate costs its length. Giving up on long ones after a few failures, until
# the next good frame or pause, keeps the work on noise linear.
_LONG_FRAME_BYTES = 1024
_MAX_LONG_FAILURES = 16

_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def crc16(data: bytes | bytearray) -> int:
    """CRC-16 with polynomial 0x8408 from 0xFFFF: the mirror image of the one that binascii has."""
    crc = crc_hqx(data.translate(_MIRRORED), 0xFFFF)
    return _MIRRORED[crc & 0xFF] << 8 | _MIRRORED[crc >> 8]


@dataclass(frozen=True, slots=True)
class Frame:
    address: int
    command: int
    payload: bytes = b""
    advanced: bool = True

    @property
    def status(self) -> int:
        """A reply's status; -1 if it has none."""
        return self.payload[0] if self.payload else -1

    @property
    def data(self) -> bytes:
        """What follows a reply's status."""
        return self.payload[1:]

    def encode(self) -> bytes:
        size = len(self.payload) + (7 if self.advanced else 5)
        if size > (MAX_FRAME_BYTES if self.advanced else 0xFF):
            raise ValueError(f"{len(self.payload)} bytes do not fit into one frame")
        length = bytes([STX]) + size.to_bytes(2) if self.advanced else bytes([size])
        body = length + bytes([self.address, self.command]) + self.payload
        return body + crc16(body).to_bytes(2, "little")


class FrameParser:
    """Finds frames in a stream. It keeps less than one frame's greatest length between calls."""

    def __init__(self) -> None:
        # Stretches of bytes that were no frame. One damaged frame counts once.
        self.errors = 0
        self._buffer = bytearray()
        self._in_noise = False
        self._long_failures = 0

    @property
    def waiting(self) -> bool:
        """Whether bytes are held that may be the start of a frame."""
        return bool(self._buffer)

    @property
    def held_bytes(self) -> int:
        return len(self._buffer)

    def feed(self, data: bytes) -> list[Frame]:
        self._buffer += data
        frames = []
        start = 0
        while (end := self._end_of_candidate(start)) <= len(self._buffer):
            if frame := self._frame(start, end):
                frames.append(frame)
                self._in_noise, self._long_failures = False, 0
                start = end
            else:
                self._note_noise()
                start += 1
        del self._buffer[:start]
        return frames

    def resync(self, *, requests: bool = False) -> list[Frame]:
        """After a pause: the replies that stand behind a candidate that never ended.

        If there are none, the candidate is kept, since a network can stall in mid-frame.
        With `requests`, frames that have no status count too.
        """
        frames = []
        start = taken = self._long_failures = 0
        while start < len(self._buffer):
            end = self._end_of_candidate(start)
            frame = self._frame(start, end) if end <= len(self._buffer) else None
            # One try in 65,536 passes the CRC by chance; few of those have a known status too.
            if frame and (requests or frame.status in MEANINGS):
                frames.append(frame)
                if start > taken:
                    self._note_noise()
                self._in_noise = False
                start = taken = end
            else:
                start += 1
        del self._buffer[:taken]
        self._long_failures = 0
        return frames

    def discard(self) -> None:
        """Drop an unfinished candidate that can no longer matter."""
        if self._buffer:
            self._note_noise()
            self._buffer.clear()
        self._in_noise, self._long_failures = False, 0

    def _note_noise(self) -> None:
        self.errors += not self._in_noise
        self._in_noise = True

    def _end_of_candidate(self, start: int) -> int:
        """Where a frame that begins at `start` would end. Past the buffer if it cannot be told."""
        buffer = self._buffer
        if start >= len(buffer):
            return start + 1
        if buffer[start] != STX:
            return start + buffer[start]
        if start + 3 > len(buffer):
            return start + 3
        size = buffer[start + 1] << 8 | buffer[start + 2]
        if size > _LONG_FRAME_BYTES and self._long_failures >= _MAX_LONG_FAILURES:
            return start
        return start + size

    def _frame(self, start: int, end: int) -> Frame | None:
        advanced = self._buffer[start] == STX
        header = 3 if advanced else 1
        if end - start < header + 4:
            return None
        raw = self._buffer[start:end]
        if crc16(raw):  # Over a frame and its own CRC, the CRC is zero.
            self._long_failures += len(raw) > _LONG_FRAME_BYTES
            return None
        return Frame(raw[header], raw[header + 1], bytes(raw[header + 2 : -2]), advanced)
