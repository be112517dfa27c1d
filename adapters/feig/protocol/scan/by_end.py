"""Cuts lines at their end character, and finds its way back after damage."""

import re

from adapters.feig.protocol.scan.frame_finder import FrameFinder
from adapters.feig.protocol.scan.lines import Grammar, Match, mark_pattern
from adapters.feig.protocol.scan.splitter import Splitter

_DEBRIS = re.compile(rb"[^0-9A-F](?=[0-9A-F]{16})")


class EndSplitter(Splitter):
    """For lines with an end character. A pause does not end these, since a network can stall."""

    def __init__(self, grammar: Grammar, finder: FrameFinder, *, joining: bool) -> None:
        super().__init__(grammar, finder, joining=joining)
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
            self._accept(match)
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
            or self._finder.at(self._buffer, match.end)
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
        if not (found := self._finder.first(self._buffer, 0, stop)):
            return False
        start, frame, end = found
        self._found.append(frame)
        if self.on_piece:
            self.on_piece(bytes(self._buffer[start:end]), frame)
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
