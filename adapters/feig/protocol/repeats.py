"""Turns [0x22] frames into reports, and recognises records that the reader sends again.

A reader sends its oldest records until they are cleared. The checkpoint lists those that we have
stored and whose clear is not certain. When they come again, those with a timer are the same reads
and are left out. Those without one might be new reads of the same tags, so they go out again,
marked. So do those with a timer, once the reader has probably cleared them and its timer may have
begun anew. In doubt we double rather than drop.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from adapters.common.digests import DIGEST_BYTES, digest_of, digests_of, split_digests
from adapters.feig.protocol import replies, status
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.records import DAY_MS, decode_record, has_timer, split_batch
from adapters.feig.protocol.tags import Dialect
from adapters.feig.protocol.timer import ReaderTimer
from adapters.feig.protocol.uniform_records import decode_uniform
from adapters.interface.errors import DecodeError
from adapters.interface.reports import Loss, Report, Undecodable

_OVERFLOW_SUFFIX = b"overflow"
_DOUBT_SUFFIX = b"doubt"
_BARE_EMPTY = bytes([status.NO_DATA])
_STEP_BACK_MS = 1000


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
    # How many records it has, unless it is damaged.
    count: int | None = None
    # How many of them are left out, as certain repeats.
    dropped: int = 0

    @property
    def empty(self) -> bool:
        """Whether the frame has nothing to store and nothing to clear."""
        return not self.reports and not self.has_records


def doubted(checkpoint: bytes) -> bytes:
    """The checkpoint of records that the reader has probably cleared."""
    return checkpoint and checkpoint.removesuffix(_DOUBT_SUFFIX) + _DOUBT_SUFFIX


def fitting(frame: Frame, checkpoints: Sequence[bytes]) -> bytes:
    """The latest that has the frame's first record, or else the latest of all."""
    if len(checkpoints) > 1 and (sent := split_batch(frame.data).records):
        first = digest_of(sent[0])
        return next((each for each in reversed(checkpoints) if first in each), checkpoints[-1])
    return checkpoints[-1]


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

    def went_back(self, earlier: Frame, later: Frame) -> bool:
        """Whether the timer in the later frame stands behind that in the earlier one."""
        first, second = self._last_timer_ms(earlier), self._last_timer_ms(later)
        if first is None or second is None:
            return False
        return _STEP_BACK_MS < (first - second) % DAY_MS < DAY_MS // 2

    def _last_timer_ms(self, frame: Frame) -> int | None:
        batch = split_batch(frame.data)
        with suppress(DecodeError, IndexError):
            return decode_record(batch.records[-1], batch.fields, self._dialect).timer_ms
        return None

    def decode(self, frame: Frame, checkpoint: bytes, received_at: float) -> DecodedFrame:
        if frame.payload == _BARE_EMPTY:  # An idle reader sends this many times a second.
            return DecodedFrame([], b"", b"", False, False, False)
        batch = split_batch(frame.data)
        overflow = frame.status == status.OVERFLOW
        # Whoever asks for the timer learns of a restart, and then has no checkpoint.
        doubt = checkpoint.endswith(_DOUBT_SUFFIX) and not self._timer.is_fresh(received_at)
        checkpoint = checkpoint.removesuffix(_DOUBT_SUFFIX)
        stored = checkpoint.removesuffix(_OVERFLOW_SUFFIX)
        sent = digests_of(batch.records) + (digest_of(frame.data) if batch.damage else b"")
        start, known = _overlap(stored, sent)
        # Only an overflow takes records off the front of the buffer without a clear.
        certain = has_timer(frame.data) and (start == 0 or overflow) and not doubt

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
            None if batch.damage else len(batch.records),
            min(known, len(batch.records)) if certain else 0,
        )
