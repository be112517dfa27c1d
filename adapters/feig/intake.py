"""Turns [0x22] frames into reports, and recognises records that the reader sends again.

A reader sends its oldest records until they are cleared. The checkpoint lists those that we have
stored and whose clear is not certain. When they come again, those with a timer are the same reads
and are left out. Those without one might be new reads of the same tags, so they go out again,
marked. In doubt we double rather than drop.
"""

from dataclasses import dataclass
from functools import partial

from adapters.errors import DecodeError
from adapters.feig import replies, status
from adapters.feig.alike import decode_alike
from adapters.feig.frames import Frame
from adapters.feig.records import decode_record, has_timer, split_batch
from adapters.feig.tags import Dialect
from adapters.feig.timer import ReaderTimer
from adapters.marks import MARK_BYTES, mark_of, marks_of, split_marks
from adapters.reports import Loss, Report, Undecodable

_OVERFLOW_MARK = b"overflow"


@dataclass(frozen=True, slots=True)
class Intake:
    """What one frame brings."""

    reports: list[Report]
    # To be stored with the reports.
    checkpoint: bytes
    # What the reader may still hold of the checkpoint once this frame is cleared.
    leftover: bytes
    # Whether the frame began with records of the checkpoint.
    repeats: bool
    has_records: bool
    has_timer: bool

    @property
    def empty(self) -> bool:
        """Whether the frame has nothing to store and nothing to clear."""
        return not self.reports and not self.has_records


def _overlap(stored: bytes, sent: bytes) -> tuple[int, int]:
    """Where in `stored` the marks of `sent` begin, and how many of them it holds from there."""
    if not sent or sent[:MARK_BYTES] not in stored:
        return 0, 0
    # Knuth, Morris and Pratt, so that a run of identical records takes linear time.
    wanted = split_marks(sent)
    marks = [*wanted, b"", *split_marks(stored)]
    matched = [0] * len(marks)
    for index in range(1, len(marks)):
        size = matched[index - 1]
        while size and marks[index] != marks[size]:
            size = matched[size - 1]
        matched[index] = size = size + (marks[index] == marks[size])
        if size == len(wanted):
            break
    return (index - len(wanted) - size, size) if size else (0, 0)


class Receiver:
    def __init__(self, dialect: Dialect, timer: ReaderTimer) -> None:
        self._dialect = dialect
        self._timer = timer

    def take(self, frame: Frame, checkpoint: bytes, received_at: float) -> Intake:
        batch = split_batch(frame.data)
        overflow = frame.status == status.OVERFLOW
        stored = checkpoint.removesuffix(_OVERFLOW_MARK)
        sent = marks_of(batch.records) + (mark_of(frame.data) if batch.damage else b"")
        start, known = _overlap(stored, sent)
        # Only an overflow takes records off the front of the buffer without a clear.
        certain = has_timer(frame.data) and (start == 0 or overflow)

        reports: list[Report] = []
        announced = checkpoint == sent + _OVERFLOW_MARK
        if overflow and not announced:
            reports.append(Loss("reader_overflow", until=received_at))
        damage = batch.damage if known <= len(batch.records) else None
        dating = partial(self._timer.date_all, received_at)
        reports += (alike := not known and decode_alike(batch, self._dialect, dating)) or ()
        for index in range(known if certain else 0, 0 if alike else len(batch.records)):
            try:
                record = decode_record(batch.records[index], batch.fields, self._dialect)
            except DecodeError as error:
                damage = f"record {index + 1}: {error}"
                continue
            read_at = self._timer.read_at(record.timer_ms, received_at)
            if record.inputs is not None and index >= known:
                reports += replies.inputs(record.inputs, read_at)
            if read := record.read:
                read.read_at, read.possible_repeat = read_at, index < known
                reports.append(read)
        if damage:
            reports.append(Undecodable(frame.encode(), damage))

        leftover = stored[(start + known) * MARK_BYTES :] if known else b""
        return Intake(
            reports,
            sent + leftover + (_OVERFLOW_MARK if overflow else b""),
            leftover,
            known > 0,
            bool(sent),
            has_timer(frame.data),
        )
