"""How far one stream of one reader is known to be in the database, and what to ask for next.

Numbers alone do not tell: a journal that was restored gives the same ones to other events. So the
mark moves on live events only within one run of the gateway. From one run to the next, history must
show that the gateway still has the event at the mark, under the same id.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from gateway.collect.rows import Row, run_of
from gateway.history import MAX_EVENTS, Result
from gateway.journal.pages import MAX_PASSED

# Beyond this, what has come live is simply fetched again.
MAX_SPANS = 1000
# While events come live, the newer ones are taken to be on their way.
QUIET_S = 1.0
# For how long after an answer the next page needs no event to show that it is the same journal.
TRUST_S = 1

Cause: TypeAlias = Literal["deleted", "passed_over", "restored", "no_history"]


class Mark(NamedTuple):
    """Each event up to this one is stored or is gone. Without an id, this one is gone."""

    seq: int = 0
    id: str = ""


class Doubt(NamedTuple):
    """Numbers that will never come, unless the database has them."""

    first: int
    last: int
    cause: Cause
    # Events of the same journal next to them. They tell it from one that a restore has overwritten.
    beside: tuple[Mark, ...] = ()


class Question(NamedTuple):
    after_seq: int
    limit: int
    # As they were when it was asked.
    mark: Mark
    highest: int

    def contradicted_by(self, page: Result, rows: Sequence[Row]) -> bool:
        """Whether the journal that answers lacks the event at the mark."""
        seq, id_ = self.mark
        return page.last_seq < seq or bool(
            id_ and rows and rows[0].seq == seq and rows[0].id != id_
        )


@dataclass(slots=True)
class Span:
    """Events of one run that were stored beyond the mark, with none missing."""

    first: int
    last: Mark


class Progress:
    def __init__(self, mark: Mark) -> None:
        self.mark = mark
        # The caller takes them.
        self.doubtful: list[Doubt] = []
        # Where a journal was found to be another than before. The caller takes them.
        self.forks: list[int] = []
        # Whether to learn from the database what it has beyond the mark. The caller clears it.
        self.recall = True
        # Whether to ask even though nothing is known to be missing.
        self.unchecked = False
        # The newest number that the gateway has told of.
        self.last_seq = 0
        self._told_end = 0
        self._spans: list[Span] = []
        self._forked_at: Mark | None = None
        # Where the mark was when it went on without history, which may yet answer.
        self._given_up_at: Mark | None = None
        self._live_at = -QUIET_S
        # The last mark that history itself has shown, and for how long that counts.
        self._trusted, self._trusted_until = Mark(), 0.0

    def lacking(self, now: float) -> bool:
        quiet = now >= self._live_at + QUIET_S
        if quiet and 0 < self._told_end == self.last_seq == self.mark.seq:
            return False  # What lies beyond its end is of an overwritten journal, and can wait.
        return bool(self._spans) or (quiet and self.mark.seq < self.last_seq)

    def saw(self, rows: Sequence[Row], now: float) -> None:
        """Takes events that came live."""
        self._live_at = now
        for row in rows:
            mark = Mark(row.seq, row.id)
            if _follows(self.mark, mark):
                self.mark = mark
            elif self._spans and _follows(self._spans[-1].last, mark):
                self._spans[-1].last = mark
            elif row.seq > self.mark.seq and len(self._spans) < MAX_SPANS:
                self._spans.append(Span(row.seq, mark))
        self._join_spans()

    def ended_at(self, last_seq: int) -> None:
        """Each number counts once: of two gateways under one name, only one may have that much."""
        if last_seq > self._told_end:
            self._told_end = self.last_seq = last_seq

    def recalled(self, spans: Sequence[Span]) -> None:
        """These need not be fetched again, if history shows that they are of its journal."""
        self._spans = [*spans, *self._spans][:MAX_SPANS]
        self._join_spans()

    def question(self, now: float, most: int = MAX_EVENTS) -> Question:
        mark = self.mark
        lacking, trusted = self.lacking(now), mark == self._trusted and now < self._trusted_until
        after_seq = mark.seq - bool(mark.id and not (lacking and trusted))
        through = self.last_seq if lacking else mark.seq
        if self._spans:
            through = min(s.first if s.first > mark.seq else s.last.seq for s in self._spans)
        limit = min(most, max(1, through - after_seq))
        return Question(after_seq, limit, mark, self._highest)

    def answered(self, asked: Question, page: Result, rows: Sequence[Row], now: float) -> None:
        self.unchecked, self.last_seq = False, page.last_seq
        if self._given_up_at:
            self.mark, self._given_up_at = self._given_up_at, None
            return
        if asked.mark == self.mark:
            if asked.contradicted_by(page, rows):
                self._start_over(asked, page)
                return
            self._take(asked, page, rows)
            self._trusted, self._trusted_until = self.mark, now + TRUST_S
        if asked.highest > page.last_seq:  # The journal that had them is no more.
            self._doubt(max(self.mark.seq, page.last_seq) + 1, asked.highest, "restored")
            self._spans = [
                s for s in self._spans if not page.last_seq < s.last.seq <= asked.highest
            ]
        self._join_spans()

    def give_up(self) -> None:
        """The gateway has no history of this stream."""
        if (highest := max(self._highest, self.last_seq)) > self.mark.seq:
            self._doubt(self.mark.seq + 1, highest, "no_history")
            self._given_up_at = self._given_up_at or self.mark
        self.mark = max(self.mark, Mark(highest), *(span.last for span in self._spans))
        self._spans, self.unchecked = [], False

    @property
    def _highest(self) -> int:
        return max([self.mark.seq, *(span.last.seq for span in self._spans)])

    def _start_over(self, asked: Question, page: Result) -> None:
        """The journal is an older copy of the one that the mark is from."""
        mark, known = self.mark, self.mark == self._forked_at
        # What came later may be of either journal. Of the mark's own run, it is of the lost one.
        lost = [span.last.seq for span in self._spans if _same_run(mark, span.last)]
        self._doubt(mark.seq + 1, max(lost, default=0), "restored")
        self._doubt(max([mark.seq, page.last_seq, *lost]) + 1, asked.highest, "restored")
        self.forks += [] if known else [mark.seq]
        # A copy from the middle of a run has only part of that run, and would lead here again.
        self.recall, self._forked_at, self.mark = not known, mark, Mark(page.first_seq - 1)
        self._spans = [span for span in self._spans if span.last.seq > asked.highest]

    def _take(self, asked: Question, page: Result, rows: Sequence[Row]) -> None:
        marks = [Mark(row.seq, row.id) for row in rows]
        self._pass_over(page.first_seq - 1, "deleted", *marks[:1])
        for mark in marks:
            if mark.seq > self.mark.seq:
                self._pass_over(mark.seq - 1, "passed_over", self.mark, mark)
                self.mark = mark
        if not rows:  # All that follow are damaged, or too large for a page.
            last = min(page.last_seq, asked.after_seq + MAX_PASSED)
            self._pass_over(last, "passed_over", self.mark)

    def _pass_over(self, seq: int, cause: Cause, *beside: Mark) -> None:
        if seq > self.mark.seq:
            self._doubt(self.mark.seq + 1, seq, cause, *beside)
            self.mark = Mark(seq)

    def _doubt(self, first: int, last: int, cause: Cause, *beside: Mark) -> None:
        if first <= last:
            self.doubtful.append(Doubt(first, last, cause, beside))

    def _join_spans(self) -> None:
        for span in sorted(self._spans, key=lambda span: span.first):
            reached = span.first <= self.mark.seq + 1 <= span.last.seq
            # Without an id at the mark, only history can tell which journal's span comes next.
            if reached and self.mark.id and _same_run(self.mark, span.last):
                # A copy from the middle of that run has less of it, which only history can show.
                self.mark, self.unchecked = span.last, True
        self._spans = [span for span in self._spans if span.last.seq > self.mark.seq]


def _follows(earlier: Mark, later: Mark) -> bool:
    return later.seq == earlier.seq + 1 and _same_run(earlier, later)


def _same_run(earlier: Mark, later: Mark) -> bool:
    return not earlier.id or run_of(earlier.id) == run_of(later.id)
