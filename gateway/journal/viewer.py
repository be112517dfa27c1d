"""Looks into a journal without changing it, also while a gateway writes to it."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from gateway.journal.database import FILE_NAME, Database
from gateway.journal.errors import translated
from gateway.journal.queues import Queue

# A reading transaction keeps the write-ahead log from being reused, so each one is short.
EVENTS_PER_LOOK = 1000


class Waiting(NamedTuple):
    reader: str
    events: int
    last_seq: int
    # Unix time.
    oldest_received: float | None
    # Delivered events that the journal still has, and when the oldest of them was received.
    kept: int
    oldest_kept_received: float | None


class Viewer:
    """Each method raises JournalError."""

    def __init__(self, folder: Path) -> None:
        with translated():
            (folder / FILE_NAME).open("rb").close()  # The system names a cause; SQLite would not.
            self._database = Database(folder / FILE_NAME, "ro")
            self._database.check_format()
            self.stream = self._database.stream()
            self.used_bytes, _ = self._database.sizes()

    def close(self) -> None:
        self._database.close()

    def backlogs(self) -> list[Waiting]:
        with translated(), self._database.transaction("DEFERRED"):
            return [self._waiting(queue) for queue in self._database.queues().values()]

    def events(self, reader: str, *, kept: bool = False) -> Iterator[bytes]:
        """Those that wait now, or are kept too, but for any that go before their turn comes."""
        position, last = 0, None
        while True:
            with translated(), self._database.transaction("DEFERRED"):
                queue = self._database.queues()[reader]
                last = queue.newest if last is None else last
                after = max(position, queue.deleted if kept else queue.delivered)
                records = self._database.records(queue._replace(newest=last), after)
                batch = list(islice(records, EVENTS_PER_LOOK))
                records.close()
            if not batch:
                return
            position = batch[-1].position
            yield from (record.payload for record in batch)

    def _waiting(self, queue: Queue) -> Waiting:
        waiting_since = self._received(queue, queue.delivered)
        kept_since = self._received(queue._replace(newest=queue.delivered), queue.deleted)
        return Waiting(queue.name, queue.waiting, queue.seq, waiting_since, queue.kept, kept_since)

    def _received(self, queue: Queue, after: int) -> float | None:
        record = next(self._database.records(queue, after), None)
        return record.received if record else None
