"""Losses that the disk cannot note. They go to the broker from memory, in a stream of their own.

Until the gateway ends, history has the newest of them too.
"""

from collections import defaultdict, deque

from gateway.events import Draft
from gateway.journal import Backlog, Page, Stored, Wanted
from gateway.journal.records import new_stream, numbered

# For each reader. Beyond this its count goes on growing, and is told later.
MAX_WAITING = 100
MAX_KEPT = 300


class UnstoredLosses:
    def __init__(self, run: str) -> None:
        self.stream, self._run = new_stream(), run
        self._backlogs: dict[str, Backlog] = {}
        self._kept: dict[str, deque[bytes]] = defaultdict(lambda: deque(maxlen=MAX_KEPT))

    def streams(self, reader: str) -> dict[str, int]:
        return {self.stream: self._backlogs[reader].newest} if reader in self._kept else {}

    def page(self, wanted: Wanted) -> Page:
        kept, last_seq = list(self._kept[wanted.reader]), self._backlogs[wanted.reader].newest
        first_seq = last_seq - len(kept) + 1
        events = kept[max(0, wanted.after_seq - first_seq + 1) :]
        return Page(self.stream, first_seq, last_seq, wanted.fill(events))

    def holds(self, backlog: Backlog) -> bool:
        return self._backlogs.get(backlog.reader) is backlog

    def add(self, reader: str, loss: Draft) -> Backlog | None:
        """The backlog that has the event now, unless it is full."""
        backlog = self._backlogs.setdefault(reader, Backlog(reader))
        if len(backlog) >= MAX_WAITING:
            return None
        (payload,) = numbered([loss], self.stream, reader, backlog.newest, self._run)
        backlog.newest += 1
        self._kept[reader].append(payload)
        event = Stored(backlog.newest, loss.type, payload, loss.received_at)
        backlog.load([event], backlog.loaded_bytes + len(payload))
        return backlog
