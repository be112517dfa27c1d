"""The count of one reader's events that found no room in the journal, until it is announced."""

import time
from contextlib import suppress

import msgspec

from gateway import clock, events, metrics
from gateway.readers.batch import Batch

STATE_KEY = "lost"
_CAUSE = "journal_full"


class _Note(msgspec.Struct):
    count: int
    since: str
    until: str


class Unstored:
    def __init__(self, reader: str, stored: bytes | None) -> None:
        self._reader = reader
        self._lost: _Note | None = None
        with suppress(msgspec.DecodeError):
            self._lost = msgspec.json.decode(stored or b"", type=_Note)

    @property
    def note(self) -> bytes | None:
        """What should be on disk, so that the count outlasts a crash."""
        return msgspec.json.encode(self._lost) if self._lost else None

    def count(self, lost: int, first_at: float, last_at: float) -> None:
        metrics.LOST.labels(self._reader, _CAUSE).inc(lost)
        since, until = clock.date(first_at), clock.date(last_at)
        before = self._lost or _Note(0, since, until)
        self._lost = _Note(before.count + lost, before.since, until)

    def add_to(self, batch: Batch) -> None:
        """The loss stays due until `announced` says that the batch is stored."""
        if self._lost:
            fields = msgspec.structs.asdict(self._lost)
            batch.writer(time.monotonic()).add(events.Loss, cause=_CAUSE, **fields)

    def announced(self) -> None:
        self._lost = None
