"""One reader's counters, and which streams its events belong to."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import msgspec

from gateway.journal.records import Record, key_of, numbering_of, pack

# Streams of which no event is left are remembered too, so that a backend can learn their end.
MAX_EMPTY_STREAMS = 8


class Ended(NamedTuple):
    """A stream that the journal had before its present one."""

    stream: str
    last_seq: int
    last_position: int


class Queue(NamedTuple):
    """Above `deleted` lie the positions of kept events; above `delivered`, of waiting ones."""

    number: int
    name: str
    seq: int = 0
    newest: int = 0
    delivered: int = 0
    deleted: int = 0
    earlier: tuple[Ended, ...] = ()
    # The events up to here date from format 1, and lie in its one table for all readers.
    migrated: int = 0

    @property
    def kept(self) -> int:
        return self.delivered - self.deleted

    @property
    def waiting(self) -> int:
        return self.newest - self.delivered

    def key(self, position: int) -> int:
        return key_of(self.number, position)

    @property
    def table(self) -> str:
        """Its own: SQLite writes one page to append to a table, and three to insert into it."""
        return f"events_{self.number}"

    def places(self, after: int, through: int) -> list[tuple[str, int, int]]:
        """The tables that have these positions, each with the keys after and through which."""
        parts = [
            ("events", after, min(through, self.migrated)),
            (self.table, max(after, self.migrated), through),
        ]
        return [(table, self.key(low), self.key(high)) for table, low, high in parts if low < high]

    def ending(self, stream: str) -> Self:
        """The queue as it begins the stream that follows this one."""
        if not self.seq:
            return self
        earlier = [*self.earlier, Ended(stream, self.seq, self.newest)]
        empty = sum(each.last_position <= self.deleted for each in earlier)
        return self._replace(seq=0, earlier=tuple(earlier[max(0, empty - MAX_EMPTY_STREAMS) :]))


def pack_queue(queue: Queue) -> bytes:
    """As a record at position 0, so that it has a checksum and a rescue can find it."""
    return pack(queue.key(0), 0, "", msgspec.json.encode(queue))


def queue_in(record: Record) -> Queue:
    return msgspec.json.decode(record.payload, type=Queue)


def streams_of(records: Iterable[Record], known: Sequence[Ended] = ()) -> tuple[Ended, ...]:
    """`known` streams keep their last number, even if that event is not among the records."""
    ends: dict[str, Ended] = {}
    for record in records:
        stream, seq = numbering_of(record.payload)
        ends[stream] = Ended(stream, seq, record.position)
    for stream, last_seq, _ in known:
        end = ends.get(stream, Ended(stream, 0, 0))
        ends[stream] = end._replace(last_seq=max(last_seq, end.last_seq))
    return tuple(sorted(ends.values(), key=lambda end: end.last_position))
