"""One direction of one link, cut into frames, scan lines and the rest as an adapter cuts it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

from adapters.feig.modes.scan.demultiplexer import STALL_S, splitter_for
from adapters.feig.protocol.frames import STX, Frame, crc16
from adapters.feig.protocol.scan.formats import Format
from adapters.feig.protocol.scan.frame_finder import FrameFinder
from adapters.feig.protocol.scan.lines import Grammar, Match
from adapters.feig.session import PAUSE_S
from adapters.feig.settings import FeigSettings
from adapters.feig.traffic import commands
from adapters.feig.traffic.cutting import Cutter, Piece
from adapters.interface.traffic import Chunk, Held

Found: TypeAlias = tuple[Chunk, Frame | Match | None]


class Frames:
    def __init__(self, *, requests: bool) -> None:
        self._cutter = Cutter(requests=requests)
        self._held = Held()
        self._last_at = 0.0

    def feed(self, chunk: Chunk) -> list[Found]:
        paused = (chunk.at or 0) - self._last_at >= PAUSE_S
        found = self._take(self._cutter.pause()) if paused else []
        self._held.add(chunk)
        self._last_at = chunk.at or 0
        return found + self._take(self._cutter.feed(chunk.data))

    def end(self) -> list[Found]:
        return self._take(self._cutter.end())

    def _take(self, pieces: list[Piece]) -> list[Found]:
        return [(self._held.take(size), frame) for size, frame in pieces]


class Lines:
    """What a reader in scan mode sends."""

    def __init__(self, settings: FeigSettings, form: Format, finder: FrameFinder) -> None:
        self.form = form
        self._splitter = splitter_for(Grammar(form, settings.scan_hints), finder, joining=False)
        self._splitter.on_piece = self._note
        self._pause_s = settings.scan_pause_ms / 1000
        self._held = Held()
        self._last_at = 0.0
        self._found: list[Found] = []

    def feed(self, chunk: Chunk) -> list[Found]:
        self.wait_until(chunk.at)
        self._held.add(chunk)
        self._last_at = chunk.at or 0
        self._splitter.feed(chunk.data)
        return self.take()

    def wait_until(self, at: float | None) -> None:
        """Without a time, each pasted line counts as a burst of its own."""
        if at is None or at - self._last_at >= self._pause_s:
            self._splitter.pause()
        if at is not None and at - self._last_at >= self._pause_s + STALL_S:
            self._splitter.close()

    def end(self) -> list[Found]:
        self._splitter.pause()
        self._splitter.close()
        return self.take()

    def take(self) -> list[Found]:
        found, self._found = self._found, []
        return found

    def _note(self, data: bytes, meaning: Match | Frame | None) -> None:
        """A frame may be lifted out of the middle of a line, so the bytes are the splitter's."""
        self._found.append((replace(self._held.take(len(data)), data=data), meaning))


def damaged_frames(data: bytes) -> Iterator[tuple[int, int]]:
    """The start and the announced end of what seems meant as a frame, in bytes that hold none.

    The end may lie behind the bytes. Nothing marks the start of a standard frame, so one counts
    only where it follows the last, or fills the rest.
    """
    start = after = 0
    while start + 3 <= len(data):
        advanced = data[start] == STX
        head = 3 if advanced else 1
        end = start + int.from_bytes(data[start + advanced : start + head])
        command = data[start + head + 1 : start + head + 2]
        known = bool(command) and command[0] in commands.KNOWN
        placed = advanced or start == after or end == len(data)
        if end - start >= head + 4 and ((known and placed) or (start, end) == (0, len(data))):
            yield start, end
            start = after = end
        else:
            start += 1


def right_checksum(raw: bytes) -> bytes:
    return crc16(raw[:-2]).to_bytes(2, "little")
