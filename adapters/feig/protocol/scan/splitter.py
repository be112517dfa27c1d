"""Splits what a scanning reader sends into reads and frames: bytes and pauses in, no I/O.

A line has no checksum, so it counts only if it fits the format from a place where a line can
begin: behind an end character, a frame or a pause. Anything else is damage, and is counted.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.scan.frame_finder import FrameFinder
from adapters.feig.protocol.scan.lines import Grammar, Match
from adapters.interface.reports import Read


class Splitter(ABC):
    """Keeps less than `max_held_bytes` between calls."""

    def __init__(self, grammar: Grammar, finder: FrameFinder, *, joining: bool) -> None:
        self.damaged = 0
        self.last_line: Match | None = None
        # If set, it takes all bytes in turn, each run with what it was found to be.
        self.on_piece: Callable[[bytes, Match | Frame | None], None] | None = None
        self._told_bytes = 0
        self._grammar = grammar
        self._finder = finder
        self._buffer = bytearray()
        self._found: list[Read | Frame] = []
        # Whether the buffer may begin in the middle of a line.
        self._joining = joining

    @property
    def max_held_bytes(self) -> int:
        return 2 * (self._grammar.max_line_bytes + self._finder.max_frame_bytes)

    @property
    def waiting(self) -> bool:
        return bool(self._buffer)

    def feed(self, data: bytes) -> list[Read | Frame]:
        for at in range(0, len(data), self.max_held_bytes):
            self._buffer += data[at : at + self.max_held_bytes]
            self._advance()
        return self._hand_over()

    def pause(self) -> list[Read | Frame]:
        """Nothing has come for a moment."""
        self._settle()
        self._joining &= self.waiting
        return self._hand_over()

    def close(self) -> list[Read | Frame]:
        """What has not come by now never will."""
        self._give_up()
        return self._hand_over()

    def _hand_over(self) -> list[Read | Frame]:
        found, self._found = self._found, []
        return found

    def _accept(self, *lines: Match) -> None:
        for line in lines:
            self._found.append(line.read)
            self.last_line = line
            self._tell(line.end, line)

    def _take_frame(self) -> bool:
        if found := self._finder.at(self._buffer, 0):
            self._found.append(found[0])
            self._tell(found[1], found[0])
            self._drop(found[1])
        return bool(found)

    def _tell(self, end: int, meaning: Match | Frame | None) -> None:
        if self.on_piece and end > self._told_bytes:
            self.on_piece(bytes(self._buffer[self._told_bytes : end]), meaning)
            self._told_bytes = end

    def _drop(self, size: int) -> None:
        self._tell(size, None)
        self._told_bytes = 0
        del self._buffer[:size]
        self._joining = False

    @abstractmethod
    def _advance(self) -> None: ...

    @abstractmethod
    def _settle(self) -> None: ...

    @abstractmethod
    def _give_up(self) -> None: ...
