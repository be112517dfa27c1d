"""Reads a stream's events by their `seq`, whether they are kept or still wait."""

from bisect import bisect_right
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


class Page(NamedTuple):
    stream: str
    first_seq: int
    last_seq: int
    events: list[bytes]
    # Those before the journal's present stream that still have events, oldest first.
    earlier_streams: list[str]


def read_page(database: Database, queue: Queue, stream: str, wanted: Wanted) -> Page | None:
    """`stream` is the journal's present one. None if it does not know the one that is wanted."""
    after, found, earlier = queue.deleted, None, []
    for each in (*queue.earlier, Ended(stream, queue.seq, queue.newest)):
        positions = range(after + 1, each.last_position + 1)
        after = max(after, each.last_position)
        if each.stream == (wanted.stream or stream):
            found = each, positions
        if positions and each.stream != stream:
            earlier.append(each.stream)
    if found is None:
        return None
    end, positions = found

    def seq_at(position: int) -> int:
        (record,) = database.records(queue._replace(newest=position), position - 1)
        return numbering_of(record.payload)[1]

    first_seq = seq_at(positions[0]) if positions else end.last_seq + 1
    if end.last_seq - first_seq + 1 == len(positions):
        skipped = max(0, wanted.after_seq - first_seq + 1)
    else:  # A rescue has left holes.
        skipped = bisect_right(positions, wanted.after_seq, key=seq_at)
    events = _take(database, queue, positions[skipped:][: wanted.limit + MAX_PASSED], wanted)
    return Page(end.stream, first_seq, end.last_seq, events, earlier)


def _take(database: Database, queue: Queue, positions: range, wanted: Wanted) -> list[bytes]:
    events: list[bytes] = []
    if not positions or not wanted.limit:
        return events
    left = wanted.max_bytes
    records = database.records(queue._replace(newest=positions[-1]), positions[0] - 1)
    with closing(records):
        for record in records:
            if len(record.payload) > wanted.max_event_bytes:
                continue
            if (left := left - len(record.payload) - 1) < 0 and events:
                break
            events.append(record.payload)
            if len(events) == wanted.limit:
                break
    return events
