"""Cuts lines that have no end character, by pauses and by their length."""

from adapters.feig.protocol.scan.lines import Match
from adapters.feig.protocol.scan.splitter import Splitter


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
            self._accept(*lines)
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
        while found := self._finder.first(self._buffer, 0, len(self._buffer)):
            self._take_burst(found[0])
            self._take_frame()

    def _take_burst(self, size: int) -> None:
        lines = self._run_of_lines(bytes(self._buffer[:size]), size)
        self._accept(*lines)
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

    def _rank(self, run: list[Match]) -> tuple[bool, int, bool]:
        # Eight bytes without E0 are rare. Several of them are more likely the pieces of EPCs.
        usual = len(run) == 1 or all(line.evident or line.id_size != 8 for line in run)
        return usual, sum(line.evident for line in run), len(run) == 1

    def _walk(self, burst: bytes, stop: int, id_size: int) -> list[Match]:
        """Cut as if every id that is not evident had `id_size` bytes."""
        run: list[Match] = []
        while (at := run[-1].end if run else 0) < stop:
            fitting = [m for m in self._starts(burst, at) if m.evident or m.id_size == id_size]
            if not fitting:
                return []
            run.append(max(fitting, key=lambda m: (m.end == len(burst), m.evident, m.has_address)))
        return run
