"""Reads a stream's events by their `seq`, whether they are kept or still wait."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from contextlib import closing
from typing import NamedTuple

from gateway.journal.database import Database
from gateway.journal.queues import Ended, Queue
from gateway.journal.records import numbering_of

# A page ends after passing over this many events, so that reading it holds up no commit.
MAX_PASSED = 10_000


class Wanted(NamedTuple):
    reader: str
    # None for the present one.
    stream: str | None
    after_seq: int
    limit: int
    # Of all events together, each with a separator. The first one may be larger.
    max_bytes: int
    # A larger one is passed over, or no page could get beyond it.
    max_event_bytes: int
    # What the page is to have in place of an event.
    shown: Callable[[bytes], bytes] = bytes

    def fill(self, payloads: Iterable[bytes]) -> list[bytes]:
        """As many of the first as make a page."""
        events: list[bytes] = []
        left = self.max_bytes
        for payload in map(self.shown, payloads) if self.limit else ():
            if len(payload) > self.max_event_bytes:
                continue
            if (left := left - len(payload) - 1) < 0 and events:
                break
            events.append(payload)
            if len(events) == self.limit:
                break
        return events


class Page(NamedTuple):
    stream: str
    first_seq: int
    last_seq: int
    events: list[bytes]


def read_page(database: Database, queue: Queue, stream: str, wanted: Wanted) -> Page | None:
    """`stream` is the journal's present one. None if it does not know the one that is wanted."""
    after = queue.deleted
    for end in (*queue.earlier, Ended(stream, queue.seq, queue.newest)):
        if end.stream == (wanted.stream or stream):
            break
        after = max(after, end.last_position)
    else:
        return None
    positions = range(after + 1, end.last_position + 1)

    def seq_at(position: int) -> int:
        (record,) = database.records(queue._replace(newest=position), position - 1)
        return numbering_of(record.payload)[1]

    first_seq = seq_at(positions[0]) if positions else end.last_seq + 1
    if end.last_seq - first_seq + 1 == len(positions):
        skipped = max(0, wanted.after_seq - first_seq + 1)
    else:  # A rescue has left holes.
        skipped = bisect_right(positions, wanted.after_seq, key=seq_at)
    positions = positions[skipped:][: wanted.limit + MAX_PASSED]
    records = database.records(queue._replace(newest=positions.stop - 1), positions.start - 1)
    with closing(records):
        events = wanted.fill(record.payload for record in records)
    return Page(end.stream, first_seq, end.last_seq, events)
