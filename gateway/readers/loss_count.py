"""The count of one reader's events that found no room in the journal, until it is announced."""

import time
from collections.abc import Callable, MutableMapping
from contextlib import suppress

import msgspec

from adapters.interface.reports import Loss
from gateway import clock, events, metrics
from gateway.readers.batch import Batch

STATE_KEY = "lost"
# In memory only.
_HANDED_OVER = "lost/unnoted"
_CAUSE = "journal_full"

# Sends a reader's `loss` past the journal. False if that cannot be done now.
TellLoss = Callable[[str, events.Draft], bool]


def tell_nobody(_reader: str, _loss: events.Draft) -> bool:
    return False


class _Note(msgspec.Struct):
    count: int
    since: str
    until: str
    # The same on the monotonic clock, for as long as that holds: the wall clock may be set.
    boot: str = ""
    since_at: float = 0
    until_at: float = 0


def _decode(note: bytes | None) -> _Note | None:
    with suppress(msgspec.DecodeError):
        return msgspec.json.decode(note or b"", type=_Note)
    return None


def _joined(earlier: _Note | None, later: _Note | None) -> _Note | None:
    if earlier and later:
        count = earlier.count + later.count
        boot = earlier.boot if earlier.boot == later.boot else ""
        return _Note(count, earlier.since, later.until, boot, earlier.since_at, later.until_at)
    return earlier or later


class LossCount:
    def __init__(self, gateway: str, reader: str, state: MutableMapping[str, bytes]) -> None:
        self._gateway = gateway
        self._reader = reader
        # The part of the count that is on disk, and the part that is not.
        self._noted = _decode(state.get(STATE_KEY))
        self._unnoted = _decode(state.pop(_HANDED_OVER, None))

    def hand_over(self, state: MutableMapping[str, bytes]) -> None:
        """To the reader's next sink, after a reload."""
        if self._unnoted:
            state[_HANDED_OVER] = msgspec.json.encode(self._unnoted)

    @property
    def note(self) -> bytes | None:
        """What should be on disk, so that the count outlasts a crash."""
        lost = _joined(self._noted, self._unnoted)
        return msgspec.json.encode(lost) if lost else None

    def count(self, lost: int, first_at: float, last_at: float) -> None:
        metrics.LOST.labels(self._reader, _CAUSE).inc(lost)
        note = _Note(
            lost, clock.date(first_at), clock.date(last_at), clock.boot(), first_at, last_at
        )
        self._unnoted = _joined(self._unnoted, note)

    def noted(self) -> None:
        self._noted, self._unnoted = _joined(self._noted, self._unnoted), None

    def tell(self, tell_loss: TellLoss) -> bool:
        """What the disk does not take, a reboot would wipe. Returns whether any of it was sent.

        The broker may drop it and history has it only until a restart, so its period is still due
        for the journal, with what is left of its count.
        """
        if not (self._unnoted and self._unnoted.count):
            return False
        drafts: list[events.Draft] = []
        _write(events.Writer(self._gateway, self._reader, time.monotonic(), drafts), self._unnoted)
        if told := tell_loss(self._reader, drafts[0]):
            self._unnoted = msgspec.structs.replace(self._unnoted, count=0)
        return told

    def add_to(self, batch: Batch) -> None:
        """The loss stays due until `announced` says that the batch is stored."""
        if lost := _joined(self._noted, self._unnoted):
            _write(batch.writer(time.monotonic()), lost)

    def announced(self) -> None:
        self._noted = self._unnoted = None


def _write(writer: events.Writer, lost: _Note) -> None:
    if lost.boot == clock.boot():
        writer.loss(Loss(_CAUSE, lost.count, lost.since_at, lost.until_at))
    else:
        writer.add(events.Loss, cause=_CAUSE, count=lost.count, since=lost.since, until=lost.until)
