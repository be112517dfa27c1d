"""The collector's tables, and every statement on them. The SQL is the same for both databases."""

import secrets
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from time import monotonic
from typing import Any, NamedTuple

from gateway import clock
from gateway.collect.progress import MAX_SPANS, Cause, Cursor, PossibleGap, Span
from gateway.collect.rows import Row, run_of
from gateway.history import MAX_SEQ

_SCHEMA = (
    """CREATE TABLE IF NOT EXISTS events (
        id TEXT PRIMARY KEY, gateway TEXT NOT NULL, reader TEXT NOT NULL, stream TEXT NOT NULL,
        seq BIGINT NOT NULL, type TEXT NOT NULL, time TEXT NOT NULL, tag_id TEXT,
        payload TEXT NOT NULL)""",
    "CREATE INDEX IF NOT EXISTS events_by_seq ON events (stream, reader, seq)",
    """CREATE TABLE IF NOT EXISTS gaps (
        gateway TEXT, reader TEXT, stream TEXT, first_seq BIGINT, last_seq BIGINT NOT NULL,
        cause TEXT NOT NULL, noticed TEXT NOT NULL,
        PRIMARY KEY (stream, reader, gateway, first_seq))""",
    """CREATE TABLE IF NOT EXISTS progress (
        gateway TEXT, reader TEXT, stream TEXT, seq BIGINT NOT NULL, id TEXT NOT NULL,
        PRIMARY KEY (gateway, reader, stream))""",
    "CREATE TABLE IF NOT EXISTS collector (format INTEGER NOT NULL, token TEXT NOT NULL)",
)
FORMAT_VERSION = 1
# As `run_of` has it.
_RUN = (
    "CASE WHEN substr(id, length(id) - 16, 1) = '-' THEN substr(id, length(id) - 15, 8) ELSE '' END"
)
COLUMNS = ", ".join(Row._fields)


class StoreError(Exception):
    """The database cannot be used now. The message says why."""


class TargetError(Exception):
    """The database will not do, however long we wait. The message says why."""


class Source(NamedTuple):
    gateway: str
    reader: str
    stream: str


class Gap(NamedTuple):
    source: Source
    first_seq: int
    last_seq: int
    cause: Cause

    def without(self, stretches: Iterable[tuple[int, int]]) -> Iterator["Gap"]:
        """Each stretch is its first and its last number. They lie within the gap, in order."""
        start = self.first_seq
        for first, last in [*stretches, (self.last_seq + 1, 0)]:
            if start < first:
                yield self._replace(first_seq=start, last_seq=first - 1)
            start = max(start, last + 1)


@dataclass
class Changes:
    rows: list[Row]
    cursors: dict[Source, Cursor] = field(default_factory=dict)
    possible_gaps: list[tuple[Source, PossibleGap]] = field(default_factory=list)
    # Streams of which the spans behind a number are wanted.
    spans_wanted: dict[Source, int] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.rows or self.cursors or self.possible_gaps or self.spans_wanted)


class Outcome(NamedTuple):
    # How many of the events were new, and the gaps that were not known before.
    added: int
    gaps: list[Gap]
    spans: dict[Source, list[Span]]


class Store(ABC):
    """Each call blocks, and raises StoreError or TargetError. Use it from one thread."""

    @abstractmethod
    def __str__(self) -> str:
        """For the log, and so without a password."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _connect(self) -> None: ...

    @abstractmethod
    def _transaction(self) -> AbstractContextManager[None]:
        """No other collector writes meanwhile. When it ends, it is on disk."""

    @abstractmethod
    def _run(self, sql: str, values: Sequence[object] = ()) -> list[Any]:
        """`sql` has ? for each value. Returns the rows, if there are any."""

    @abstractmethod
    def _insert(self, rows: Sequence[Row]) -> int:
        """Returns how many were new."""

    @abstractmethod
    def _has_table(self, name: str) -> bool: ...

    def open(self) -> tuple[str, dict[Source, Cursor]]:
        """A random token that is this database's own, and how far each stream is in it."""
        self._connect()
        with self._transaction():
            if has_events := self._has_table("events"):
                self._run(f"SELECT {COLUMNS} FROM events LIMIT 0")  # Refuses one of another shape.
            # A login that may only write rows can use tables that are there.
            if not has_events or not self._has_table("collector"):
                for statement in _SCHEMA:
                    self._run(statement)
                self._run("DELETE FROM progress")
            if not (rows := self._run("SELECT format, token FROM collector")):
                rows = [(FORMAT_VERSION, secrets.token_hex(8))]
                self._run("INSERT INTO collector VALUES (?, ?)", rows[0])
            version, token = rows[0]
            if version > FORMAT_VERSION:
                raise TargetError(f"it has format {version}; run the newer release that wrote it")
            cursors = self._run("SELECT gateway, reader, stream, seq, id FROM progress")
        return token, {Source(*row[:3]): Cursor(*row[3:]) for row in cursors}

    def commit(self, changes: Changes) -> Outcome:
        with self._transaction():
            added = self._insert(changes.rows) if changes.rows else 0
            for source, cursor in changes.cursors.items():
                self._run(
                    "INSERT INTO progress VALUES (?, ?, ?, ?, ?) ON CONFLICT (gateway, reader, "
                    "stream) DO UPDATE SET seq = excluded.seq, id = excluded.id",
                    (*source, *cursor),
                )
            if added:
                self._narrow_gaps(changes.rows)
            now = clock.date(monotonic())
            gaps = [gap for each in changes.possible_gaps for gap in self._missing(*each)]
            gaps = [gap for gap in gaps if self._note(gap, now)]
            spans = {
                source: self._spans(source, seq, MAX_SEQ, MAX_SPANS)
                for source, seq in changes.spans_wanted.items()
            }
        return Outcome(added, gaps, spans)

    def _spans(self, source: Source, after: int, last: int, most: int = MAX_SEQ) -> list[Span]:
        # Only the first and the last event of each span.
        ends = self._run(
            "SELECT seq, id, opens, closes FROM (SELECT seq, id, run, "
            "coalesce(lag(seq) OVER w, -1) <> seq - 1 AS opens, "
            "coalesce(lead(seq) OVER w, 0) - 1 <> seq AS closes "
            f"FROM (SELECT seq, id, {_RUN} AS run FROM events "
            "WHERE stream = ? AND reader = ? AND seq > ? AND seq <= ?) AS within "
            "WINDOW w AS (PARTITION BY run ORDER BY seq)) AS marked "
            f"WHERE opens OR closes ORDER BY run, seq LIMIT {most}",
            (source.stream, source.reader, after, last),
        )
        spans, first = [], 0
        for seq, id_, opens, closes in ends:
            first = seq if opens else first
            spans += [Span(first, Cursor(seq, id_))] * closes
        return spans

    def _narrow_gaps(self, rows: Sequence[Row]) -> None:
        """For events that came after all. After a restore, those of the same numbers are others."""
        numbers: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
        for row in rows:
            numbers[row.stream, row.reader].append(row.seq)
        for (stream, reader), seqs in numbers.items():
            for gateway, first, last, cause, noticed in self._run(
                "DELETE FROM gaps WHERE stream = ? AND reader = ? AND first_seq <= ? "
                "AND last_seq >= ? AND cause <> 'restored' "
                "RETURNING gateway, first_seq, last_seq, cause, noticed",
                (stream, reader, max(seqs), min(seqs)),
            ):
                came = [(seq, seq) for seq in sorted(seqs) if first <= seq <= last]
                for gap in Gap(Source(gateway, reader, stream), first, last, cause).without(came):
                    self._note(gap, noticed)

    def _missing(self, source: Source, possible: PossibleGap) -> Iterator[Gap]:
        """Events of an overwritten journal have the same numbers, and must not hide a gap."""
        first, last, cause, beside = possible
        overwritten = {
            run_of(other.last.id)
            for seq, id_ in beside
            for other in self._spans(source, seq - 1, seq)
            if id_ and other.last.id != id_
        }
        spans = [
            s for s in self._spans(source, first - 1, last) if run_of(s.last.id) not in overwritten
        ]
        return Gap(source, first, last, cause).without(sorted((s.first, s.last.seq) for s in spans))

    def _note(self, gap: Gap, noticed: str) -> bool:
        return bool(
            self._run(
                "INSERT INTO gaps VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING RETURNING 1",
                (*gap.source, gap.first_seq, gap.last_seq, gap.cause, noticed),
            )
        )
