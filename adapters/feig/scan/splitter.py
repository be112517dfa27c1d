"""Splits what a scanning reader sends into reads and frames: bytes and pauses in, no I/O.

A line has no checksum, so it counts only if it fits the format from a place where a line can
begin: behind an end character, a frame or a pause. Anything else is damage, and is counted.
"""

import re
from abc import ABC, abstractmethod

from adapters.feig.frames import Frame
from adapters.feig.scan.lines import Grammar, Match, mark_pattern
from adapters.feig.scan.sieve import MAX_FRAME_BYTES, Sieve
from adapters.reports import Read

_DEBRIS = re.compile(rb"[^0-9A-F](?=[0-9A-F]{16})")


class Splitter(ABC):
    """Keeps less than `max_held_bytes` between calls."""

    def __init__(self, grammar: Grammar, sieve: Sieve, *, joining: bool) -> None:
        self.damaged = 0
        self.max_held_bytes = 2 * (grammar.max_line_bytes + MAX_FRAME_BYTES)
        self._grammar = grammar
        self._sieve = sieve
        self._buffer = bytearray()
        self._found: list[Read | Frame] = []
        # Whether the buffer may begin in the middle of a line.
        self._joining = joining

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

    def _take_frame(self) -> bool:
        if found := self._sieve.at(self._buffer, 0):
            self._found.append(found[0])
            self._drop(found[1])
        return bool(found)

    def _drop(self, size: int) -> None:
        del self._buffer[:size]
        self._joining = False

    @abstractmethod
    def _advance(self) -> None: ...

    @abstractmethod
    def _settle(self) -> None: ...

    @abstractmethod
    def _give_up(self) -> None: ...


class EndSplitter(Splitter):
    """For lines with an end character. A pause does not end these, since a network can stall."""

    def __init__(self, grammar: Grammar, sieve: Sieve, *, joining: bool) -> None:
        super().__init__(grammar, sieve, joining=joining)
        self._end = re.compile(mark_pattern(grammar.form.end))
        self._end_is_plain = grammar.form.text and grammar.form.end not in grammar.form.separator
        # Where in the buffer there was a pause or a frame.
        self._gaps: list[int] = []
        # Whether a line came just before. Tags that are read together may share one address (3.5).
        self._follows = False
        self._in_damage = False

    def _advance(self, *, paused: bool = False, final: bool = False) -> None:
        while self._buffer:
            # Raw bytes can look like an end, and a frame can hold one: look ahead before judging.
            sure = paused or len(self._buffer) >= self.max_held_bytes
            if self._take_frame() or ((sure or self._end_is_plain) and self._take_line()):
                self._in_damage = False
            elif not sure:
                return
            elif not final and self._may_be_unfinished():
                if not self._lift_frame(len(self._buffer)):
                    return
            elif not self._recover():
                return

    def _settle(self) -> None:
        self._advance(paused=True)
        self._follows &= self.waiting
        if self._buffer:
            self._note_gap(len(self._buffer))

    def _give_up(self) -> None:
        self._advance(paused=True, final=True)
        if self._buffer:
            self._skip(len(self._buffer))
        self._in_damage = self._follows = False

    def _take_line(self) -> bool:
        matches = [match for match in self._grammar.matches(self._buffer, 0) if self._fits(match)]
        if not matches:
            return False
        match = matches[0] if len(matches) == 1 else max(matches, key=self._likelihood)
        # Across a gap, this may be one line that stalled, or debris and then a shorter line.
        rivals = [rival for gap in self._gaps if gap < match.end for rival in self._at(gap)]
        if rivals and not match.evident:
            if any(rival.evident for rival in rivals):
                return False
            self._skip(match.end)
        else:
            self._found.append(match.read)
            self._drop(match.end)
        self._follows = True
        return True

    def _at(self, start: int) -> list[Match]:
        return self._grammar.matches(self._buffer, start)

    def _fits(self, match: Match) -> bool:
        if match.evident:
            return True
        if self._joining and not self._grammar.is_whole(match):
            return False
        return match.has_address or self._follows or "address" not in self._grammar.form.fields

    def _likelihood(self, match: Match) -> tuple[bool, bool, bool, int]:
        followed = (
            match.end == len(self._buffer)
            or self._sieve.at(self._buffer, match.end)
            or self._at(match.end)
        )
        return match.evident, bool(followed), match.has_address, -match.end

    def _recover(self) -> bool:
        """No line begins here. Get past that, unless the rest of one may still come."""
        buffer = self._buffer
        end = self._end.search(buffer)
        if self._lift_frame(end.end() if end else len(buffer)):
            return True
        if end and end.start() == 0:
            self._drop(end.end())  # An empty line, or the very last of one that we joined.
        elif end and self._gaps and self._gaps[0] < end.end():
            self._skip(self._gaps[0])
        elif end:
            start = self._behind_debris(end.start())
            self._skip(start or end.end())
            self._in_damage = False
        elif len(buffer) >= self.max_held_bytes:
            cut = len(buffer) - self.max_held_bytes // 2
            gap = next((gap for gap in self._gaps if gap >= cut), None)
            self._skip(gap or cut)
            self._joining = gap is None
        else:
            return False
        return True

    def _behind_debris(self, end: int) -> int | None:
        """Where a text line begins that has noise in front, if its id vouches for it."""
        first = max(0, end - self._grammar.max_line_bytes)
        for debris in _DEBRIS.finditer(self._buffer, first, end) if self._grammar.form.text else ():
            if any(match.evident for match in self._at(debris.end())):
                return debris.end()
        return None

    def _may_be_unfinished(self) -> bool:
        """Whether an end character in the buffer may be a raw byte of a line that has stalled."""
        if self._grammar.form.text or len(self._buffer) >= self._grammar.max_line_bytes // 2:
            return False
        starts = [*self._gaps, *(end.end() for end in self._end.finditer(self._buffer))]
        return not any(map(self._at, starts))

    def _lift_frame(self, stop: int) -> bool:
        """Take the first frame out, so that a line which it interrupted is whole again."""
        if not (found := self._sieve.first(self._buffer, 0, stop)):
            return False
        start, frame, end = found
        self._found.append(frame)
        del self._buffer[start:end]
        self._gaps = [gap if gap <= start else max(start, gap - end + start) for gap in self._gaps]
        self._note_gap(start)
        return True

    def _note_gap(self, at: int) -> None:
        self._gaps = sorted({*self._gaps, at})

    def _skip(self, size: int) -> None:
        self.damaged += not self._in_damage
        self._in_damage, self._follows = True, False
        self._drop(size)

    def _drop(self, size: int) -> None:
        super()._drop(size)
        self._gaps = [gap - size for gap in self._gaps if gap > size]


class PauseSplitter(Splitter):
    """For lines without an end character. What comes between two pauses must be whole lines."""

    def _advance(self) -> None:
        while self._take_frame():
            pass
        if len(self._buffer) >= self.max_held_bytes:
            self._take_around_frames()
        if len(self._buffer) >= self.max_held_bytes:
            # A busy reader never pauses. Take the lines that are surely complete.
            stop = len(self._buffer) - self.max_held_bytes // 2
            lines = self._run_of_lines(bytes(self._buffer), stop)
            self._found += [line.read for line in lines]
            self.damaged += not lines
            self._drop(lines[-1].end if lines else stop)
            self._joining = not lines

    def _settle(self) -> None:
        if not any(match.end == len(self._buffer) for match in self._starts(self._buffer, 0)):
            self._take_around_frames()
        self._take_burst(len(self._buffer))

    def _give_up(self) -> None:
        self._take_around_frames()
        self._joining = True  # The last line may be cut short, as the first may be.
        self._take_burst(len(self._buffer))

    def _take_around_frames(self) -> None:
        while found := self._sieve.first(self._buffer, 0, len(self._buffer)):
            self._take_burst(found[0])
            self._take_frame()

    def _take_burst(self, size: int) -> None:
        lines = self._run_of_lines(bytes(self._buffer[:size]), size)
        self._found += [line.read for line in lines]
        self.damaged += size > 0 and not lines
        self._drop(size)

    def _starts(self, burst: bytes | bytearray, start: int) -> list[Match]:
        needs_address = start == 0 and "address" in self._grammar.form.fields
        return [
            match
            for match in self._grammar.matches(burst, start)
            if (match.has_address or match.evident or not needs_address)
            and (not self._joining or self._grammar.is_whole(match))
        ]

    def _run_of_lines(self, burst: bytes, stop: int) -> list[Match]:
        """The lines that reach to `stop`. None of them if there is no one best way to cut."""
        runs = {
            tuple(line.end for line in run): run
            for size in self._grammar.id_sizes
            if (run := self._walk(burst, stop, size))
        }
        ranked = sorted(runs.values(), key=self._rank, reverse=True)
        if not ranked or (len(ranked) > 1 and self._rank(ranked[0]) == self._rank(ranked[1])):
            return []
        return ranked[0]

    def _rank(self, run: list[Match]) -> tuple[int, bool, bool]:
        # Eight bytes without E0 are rare, and are what three of them make of two EPCs.
        usual = all(line.evident or line.id_size != 8 for line in run)
        return sum(line.evident for line in run), len(run) == 1, usual

    def _walk(self, burst: bytes, stop: int, id_size: int) -> list[Match]:
        """Cut as if every id that is not evident had `id_size` bytes."""
        run: list[Match] = []
        while (at := run[-1].end if run else 0) < stop:
            fitting = [m for m in self._starts(burst, at) if m.evident or m.id_size == id_size]
            if not fitting:
                return []
            run.append(max(fitting, key=lambda m: (m.end == len(burst), m.evident, m.has_address)))
        return run


def splitter_for(grammar: Grammar, sieve: Sieve, *, joining: bool) -> Splitter:
    kind = EndSplitter if grammar.form.end else PauseSplitter
    return kind(grammar, sieve, joining=joining)
