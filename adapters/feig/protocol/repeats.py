"""Turns [0x22] frames into reports, and recognises records that the reader sends again.

A reader sends its oldest records until they are cleared. The checkpoint lists those that we have
stored and whose clear is not certain. When they come again, those with a timer are the same reads
and are left out. Those without one might be new reads of the same tags, so they go out again,
marked. In doubt we double rather than drop.
"""

from dataclasses import dataclass
from functools import partial

from adapters.common.digests import DIGEST_BYTES, digest_of, digests_of, split_digests
from adapters.feig.protocol import replies, status
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.records import decode_record, has_timer, split_batch
from adapters.feig.protocol.tags import Dialect
from adapters.feig.protocol.timer import ReaderTimer
from adapters.feig.protocol.uniform_records import decode_uniform
from adapters.interface.errors import DecodeError
from adapters.interface.reports import Loss, Report, Undecodable

_OVERFLOW_SUFFIX = b"overflow"
_BARE_EMPTY = bytes([status.NO_DATA])


@dataclass(frozen=True, slots=True)
class DecodedFrame:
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
    """Where in `stored` the digests of `sent` begin, and how many of them it holds from there."""
    if not sent or sent[:DIGEST_BYTES] not in stored:
        return 0, 0
    # Knuth, Morris and Pratt, so that a run of identical records takes linear time.
    wanted = split_digests(sent)
    digests = [*wanted, b"", *split_digests(stored)]
    matched = [0] * len(digests)
    for index in range(1, len(digests)):
        size = matched[index - 1]
        while size and digests[index] != digests[size]:
            size = matched[size - 1]
        matched[index] = size = size + (digests[index] == digests[size])
        if size == len(wanted):
            break
    return (index - len(wanted) - size, size) if size else (0, 0)


class RecordDecoder:
    def __init__(self, dialect: Dialect, timer: ReaderTimer) -> None:
        self._dialect = dialect
        self._timer = timer

    def decode(self, frame: Frame, checkpoint: bytes, received_at: float) -> DecodedFrame:
        if frame.payload == _BARE_EMPTY:  # An idle reader sends this many times a second.
            return DecodedFrame([], b"", b"", False, False, False)
        batch = split_batch(frame.data)
        overflow = frame.status == status.OVERFLOW
        stored = checkpoint.removesuffix(_OVERFLOW_SUFFIX)
        sent = digests_of(batch.records) + (digest_of(frame.data) if batch.damage else b"")
        start, known = _overlap(stored, sent)
        # Only an overflow takes records off the front of the buffer without a clear.
        certain = has_timer(frame.data) and (start == 0 or overflow)

        reports: list[Report] = []
        announced = checkpoint == sent + _OVERFLOW_SUFFIX
        if overflow and not announced:
            reports.append(Loss("reader_overflow", until=received_at))
        damage = batch.damage if known <= len(batch.records) else None
        dating = partial(self._timer.date_all, received_at)
        reports += (alike := not known and decode_uniform(batch, self._dialect, dating)) or ()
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

        leftover = stored[(start + known) * DIGEST_BYTES :] if known else b""
        return DecodedFrame(
            reports,
            sent + leftover + (_OVERFLOW_SUFFIX if overflow else b""),
            leftover,
            known > 0,
            bool(sent),
            has_timer(frame.data),
        )
