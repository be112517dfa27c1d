"""Puts an older state folder in the place of a stopped gateway's, and notes what lay there."""

import json
from contextlib import closing, suppress
from dataclasses import dataclass, field

from gateway.journal import JournalError
from gateway.journal.database import Database
from gateway.journal.errors import translated
from gateway.readers import restarts


@dataclass(frozen=True)
class Restore:
    # The number of the gateway's run that was undone, and its events.
    run: int
    events: list
    # The reads that a reader still held, if nothing told the gateway of the restore.
    in_doubt: set
    # The readers of whose timer or mark the backup had no note, and how much each had read by then.
    untimed: dict = field(default_factory=dict)
    # Whether the gateway can tell that it was restored.
    detectable: bool = False


class Backup:
    def __init__(self, gateway):
        self._gateway = gateway
        self._stream, self._newest, self._timed = None, {}, set()
        with suppress(JournalError), translated(), closing(self._open()) as journal:
            queues = journal.queues().values()
            self._newest = {queue.name: queue.newest for queue in queues}
            self._timed = {queue.name for queue in queues if _shows_restart(journal.state(queue))}
            self._stream = journal.stream()
        self._files = gateway.back_up()

    def restore(self, stations, *, as_image):
        """None if the journal was damaged or rescued, so that its new events cannot be listed."""
        events = None
        with suppress(JournalError), translated(), closing(self._open()) as journal:
            if journal.stream() == self._stream:
                events = [
                    json.loads(record.payload)
                    for name, queue in journal.queues().items()
                    for record in journal.records(queue, self._newest.get(name, 0))
                ]
        if events is None:
            return None
        self._gateway.restore(self._files, as_image=as_image)
        held = {tag_id for station in stations for tag_id in station.held_tag_ids()}
        untimed = {each.name: each.produced for each in stations if each.name not in self._timed}
        run = len(runs(self._gateway)) - 1
        return Restore(run, events, held if as_image else set(), untimed, not as_image)

    def _open(self):
        return Database(self._gateway.journal, "ro")


def _shows_restart(state):
    return restarts.STATE_KEY in state or b"id=" in state.get("debts", b"")


def runs(gateway):
    """Oldest first."""
    return [entry["run"] for entry in gateway.logs() if "run" in entry]
