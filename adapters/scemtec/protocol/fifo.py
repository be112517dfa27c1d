"""What to publish of the FIFO's bytes, and how many of them to read off. No I/O.

Only whole records are read off, so one that straddles two peeks stays in the reader until it is
whole. Records have no timer: one that was committed, and is still or again at the front after a
crash or a lost reply, cannot be told from a new read and goes out as a possible repeat.
"""

from collections.abc import Collection
from dataclasses import dataclass

from adapters.interface.errors import DecodeError
from adapters.interface.reports import Read, Undecodable
from adapters.scemtec.protocol.text import MAX_RECORD_BYTES, RecordFormat

PEEK_BYTES = 2 * MAX_RECORD_BYTES


@dataclass(frozen=True)
class Position:
    """The checkpoint."""

    # The bytes that are committed, and not known to be read off.
    committed: bytes = b""
    # The beginning of the FIFO's first record, if a read-off took more of it than we meant.
    head: bytes = b""

    def encode(self) -> bytes:
        if not self.committed and not self.head:
            return b""
        return len(self.head).to_bytes(2) + self.head + self.committed

    @classmethod
    def decode(cls, checkpoint: bytes) -> "Position":
        end = 2 + int.from_bytes(checkpoint[:2])
        # Another mode's checkpoint, left by a change of the configuration, says nothing to us.
        return cls(checkpoint[end:], checkpoint[2:end]) if end <= len(checkpoint) else cls()


@dataclass(frozen=True)
class Batch:
    reports: list[Read | Undecodable]
    position: Position


def peeked(form: RecordFormat, data: bytes, before: Position, *, overflowed: bool) -> Batch:
    """The batch at the front of the FIFO. Its `position.committed` is to be read off.

    `overflowed` says that old bytes may have been purged, so that it may begin in mid-record.
    """
    head = before.head if data and data.startswith(before.committed) else b""
    records, rest = form.split(head + data)
    if not records and len(data) >= PEEK_BYTES and len(rest) >= len(data):
        # What stays behind is still too long to pass for a record.
        taken = data[: -MAX_RECORD_BYTES - 1]
        reason = f"no record end within {MAX_RECORD_BYTES} bytes; check record_end"
        return Batch([Undecodable(head + taken, reason)], Position(taken))
    taken = data[: max(0, len(data) - len(rest))]
    doubtful = form.split(before.head + before.committed)[0]
    # A head and what a purge has left of another record can add up to the right length.
    cut = (overflowed and bool(head)) or ((overflowed or bool(head)) and _odd(records, doubtful))
    return Batch(_reports(form, records, doubtful, cut=cut), Position(taken, head))


def read_off(form: RecordFormat, data: bytes, before: Position) -> Batch:
    """What is left to do after a read-off that returned `data`.

    A full FIFO that purges old bytes moves on between peek and read-off. Then `data` is our only
    copy of some records, and may begin and end in the middle of one.
    """
    if data == before.committed:
        return Batch([], Position())
    if before.committed.startswith(data):
        return Batch([], Position(before.committed[len(data) :], form.split(before.head + data)[1]))
    records, rest = form.split(data)
    known = form.split(before.head + before.committed)[0]
    if records and records[0] not in known and any(each.endswith(records[0]) for each in known):
        return Batch(_reports(form, records[1:], known, cut=False), Position(head=rest))
    return Batch(_reports(form, records, known, cut=_odd(records, known)), Position(head=rest))


def _odd(records: list[bytes], known: list[bytes]) -> bool:
    """Whether the first record has another length than the longest of all the others."""
    others = [*records[1:], *known]
    return bool(records and others) and len(records[0]) != max(map(len, others))


def _reports(
    form: RecordFormat, records: list[bytes], doubtful: Collection[bytes], *, cut: bool
) -> list[Read | Undecodable]:
    reports: list[Read | Undecodable] = []
    for index, record in enumerate(records):
        try:
            if cut and index == 0 and record not in doubtful:
                raise DecodeError("the FIFO overflowed, and this record may lack its beginning")
            read = form.decode(record)
        except DecodeError as error:
            reports.append(Undecodable(record, str(error)))
        else:
            read.possible_repeat = index < len(doubtful) and record in doubtful
            reports.append(read)
    return reports
