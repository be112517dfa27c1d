"""Losses that the disk cannot note. They go to the broker from memory, in a stream of their own."""

from gateway.events import Draft
from gateway.journal import Backlog, Stored
from gateway.journal.records import new_run, new_stream, numbered

# For each reader. Beyond this its count goes on growing, and is told later.
MAX_WAITING = 100


class Notices:
    def __init__(self) -> None:
        self._stream, self._run = new_stream(), new_run()
        self._backlogs: dict[str, Backlog] = {}

    def holds(self, backlog: Backlog) -> bool:
        return self._backlogs.get(backlog.reader) is backlog

    def add(self, reader: str, loss: Draft) -> Backlog | None:
        """The backlog that has the event now, unless it is full."""
        backlog = self._backlogs.setdefault(reader, Backlog(reader))
        if len(backlog) >= MAX_WAITING:
            return None
        (payload,) = numbered([loss], self._stream, reader, backlog.newest, self._run)
        backlog.newest += 1
        event = Stored(backlog.newest, loss.type, payload, loss.received_at)
        backlog.load([event], backlog.loaded_bytes + len(payload))
        return backlog
