"""How far one stream of one reader is known to be in the database, and what to ask for next.

Numbers alone do not tell: a journal that was restored gives the same ones to other events. So the
cursor moves on live events only within one run of the gateway. From one run to the next, history
must show that the gateway still has the event at the cursor, under the same id.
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


class Cursor(NamedTuple):
    """Each event up to this one is stored or is gone. Without an id, this one is gone."""

    seq: int = 0
    id: str = ""


class PossibleGap(NamedTuple):
    """Numbers that will never come, unless the database has them."""

    first: int
    last: int
    cause: Cause
    # Events of the same journal next to them. They tell it from one that a restore has overwritten.
    beside: tuple[Cursor, ...] = ()


class Query(NamedTuple):
    after_seq: int
    limit: int
    # As they were when it was asked.
    cursor: Cursor
    highest: int

    def contradicted_by(self, page: Result, rows: Sequence[Row]) -> bool:
        """Whether the journal that answers lacks the event at the cursor."""
        seq, id_ = self.cursor
        return page.last_seq < seq or bool(
            id_ and rows and rows[0].seq == seq and rows[0].id != id_
        )


@dataclass(slots=True)
class Span:
    """Events of one run that were stored beyond the cursor, with none missing."""

    first: int
    last: Cursor


class Progress:
    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        # The caller takes them.
        self.possible_gaps: list[PossibleGap] = []
        # Where a journal was found to be another than before. The caller takes them.
        self.forks: list[int] = []
        # Whether to learn from the database what it has beyond the cursor. The caller clears it.
        self.spans_wanted = True
        # Whether to ask even though nothing is known to be missing.
        self.unchecked = False
        # The newest number that the gateway has told of.
        self.last_seq = 0
        self._told_end = 0
        self._spans: list[Span] = []
        self._forked_at: Cursor | None = None
        # Where the cursor was when it went on without history, which may yet answer.
        self._given_up_at: Cursor | None = None
        self._live_at = -QUIET_S
        # The last cursor that history itself has shown, and for how long that counts.
        self._trusted, self._trusted_until = Cursor(), 0.0

    def lacking(self, now: float) -> bool:
        quiet = now >= self._live_at + QUIET_S
        if quiet and 0 < self._told_end == self.last_seq == self.cursor.seq:
            return False  # What lies beyond its end is of an overwritten journal, and can wait.
        return bool(self._spans) or (quiet and self.cursor.seq < self.last_seq)

    def saw(self, rows: Sequence[Row], now: float) -> None:
        """Takes events that came live."""
        self._live_at = now
        for row in rows:
            cursor = Cursor(row.seq, row.id)
            if _follows(self.cursor, cursor):
                self.cursor = cursor
            elif self._spans and _follows(self._spans[-1].last, cursor):
                self._spans[-1].last = cursor
            elif row.seq > self.cursor.seq and len(self._spans) < MAX_SPANS:
                self._spans.append(Span(row.seq, cursor))
        self._join_spans()

    def ended_at(self, last_seq: int) -> None:
        """Each number counts once: of two gateways under one name, only one may have that much."""
        if last_seq > self._told_end:
            self._told_end = self.last_seq = last_seq

    def add_spans(self, spans: Sequence[Span]) -> None:
        """These need not be fetched again, if history shows that they are of its journal."""
        self._spans = [*spans, *self._spans][:MAX_SPANS]
        self._join_spans()

    def query(self, now: float, most: int = MAX_EVENTS) -> Query:
        cursor = self.cursor
        lacking, trusted = self.lacking(now), cursor == self._trusted and now < self._trusted_until
        after_seq = cursor.seq - bool(cursor.id and not (lacking and trusted))
        through = self.last_seq if lacking else cursor.seq
        if self._spans:
            through = min(s.first if s.first > cursor.seq else s.last.seq for s in self._spans)
        limit = min(most, max(1, through - after_seq))
        return Query(after_seq, limit, cursor, self._highest)

    def answered(self, asked: Query, page: Result, rows: Sequence[Row], now: float) -> None:
        self.unchecked, self.last_seq = False, page.last_seq
        if self._given_up_at:
            self.cursor, self._given_up_at = self._given_up_at, None
            return
        if asked.cursor == self.cursor:
            if asked.contradicted_by(page, rows):
                self._start_over(asked, page)
                return
            self._take(asked, page, rows)
            self._trusted, self._trusted_until = self.cursor, now + TRUST_S
        if asked.highest > page.last_seq:  # The journal that had them is no more.
            self._suspect_gap(max(self.cursor.seq, page.last_seq) + 1, asked.highest, "restored")
            self._spans = [
                s for s in self._spans if not page.last_seq < s.last.seq <= asked.highest
            ]
        self._join_spans()

    def give_up(self) -> None:
        """The gateway has no history of this stream."""
        if (highest := max(self._highest, self.last_seq)) > self.cursor.seq:
            self._suspect_gap(self.cursor.seq + 1, highest, "no_history")
            self._given_up_at = self._given_up_at or self.cursor
        self.cursor = max(self.cursor, Cursor(highest), *(span.last for span in self._spans))
        self._spans, self.unchecked = [], False

    @property
    def _highest(self) -> int:
        return max([self.cursor.seq, *(span.last.seq for span in self._spans)])

    def _start_over(self, asked: Query, page: Result) -> None:
        """The journal is an older copy of the one that the cursor is from."""
        cursor, known = self.cursor, self.cursor == self._forked_at
        # What came later may be of either journal. Of the cursor's own run, it is of the lost one.
        lost = [span.last.seq for span in self._spans if _same_run(cursor, span.last)]
        self._suspect_gap(cursor.seq + 1, max(lost, default=0), "restored")
        self._suspect_gap(max([cursor.seq, page.last_seq, *lost]) + 1, asked.highest, "restored")
        self.forks += [] if known else [cursor.seq]
        # A copy from the middle of a run has only part of that run, and would lead here again.
        self.spans_wanted = not known
        self._forked_at, self.cursor = cursor, Cursor(page.first_seq - 1)
        self._spans = [span for span in self._spans if span.last.seq > asked.highest]

    def _take(self, asked: Query, page: Result, rows: Sequence[Row]) -> None:
        cursors = [Cursor(row.seq, row.id) for row in rows]
        self._pass_over(page.first_seq - 1, "deleted", *cursors[:1])
        for cursor in cursors:
            if cursor.seq > self.cursor.seq:
                self._pass_over(cursor.seq - 1, "passed_over", self.cursor, cursor)
                self.cursor = cursor
        if not rows:  # All that follow are damaged, or too large for a page.
            last = min(page.last_seq, asked.after_seq + MAX_PASSED)
            self._pass_over(last, "passed_over", self.cursor)

    def _pass_over(self, seq: int, cause: Cause, *beside: Cursor) -> None:
        if seq > self.cursor.seq:
            self._suspect_gap(self.cursor.seq + 1, seq, cause, *beside)
            self.cursor = Cursor(seq)

    def _suspect_gap(self, first: int, last: int, cause: Cause, *beside: Cursor) -> None:
        if first <= last:
            self.possible_gaps.append(PossibleGap(first, last, cause, beside))

    def _join_spans(self) -> None:
        for span in sorted(self._spans, key=lambda span: span.first):
            reached = span.first <= self.cursor.seq + 1 <= span.last.seq
            # Without an id at the cursor, only history can tell which journal's span comes next.
            if reached and self.cursor.id and _same_run(self.cursor, span.last):
                # A copy from the middle of that run has less of it, which only history can show.
                self.cursor, self.unchecked = span.last, True
        self._spans = [span for span in self._spans if span.last.seq > self.cursor.seq]


def _follows(earlier: Cursor, later: Cursor) -> bool:
    return later.seq == earlier.seq + 1 and _same_run(earlier, later)


def _same_run(earlier: Cursor, later: Cursor) -> bool:
    return not earlier.id or run_of(earlier.id) == run_of(later.id)
