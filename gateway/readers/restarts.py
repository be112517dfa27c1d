"""Tells from a reader's timer that it has restarted, and so has lost what it held.

The note of the timer is on the monotonic clock, since the wall clock may jump. Only across a
restart of the machine does the wall clock have to serve.
"""

import math
from contextlib import suppress

import msgspec

from adapters.interface.reports import Loss
from gateway import clock
from gateway.readers.batch import Batch

STATE_KEY = "timer"
_DAY_S = 86_400
# How far two sightings of one timer may differ: by the way there and back, and by its drift.
_SLACK_S = 0.75
_DRIFT = 2e-4
# A reader that lost power together with us may have been up for this long before our machine.
_BOOTS_SOONER_S = 120


class _Note(msgspec.Struct):
    boot: str
    zero_at: float
    seen_at: float
    epoch: float | None = None


def _in_this_boot(note: _Note) -> _Note:
    """Call this as late as possible, since the clock may be set after our start."""
    if note.boot == clock.boot() or note.epoch is None:
        return note
    shift_s = note.epoch - clock.epoch()
    return _Note(note.boot, note.zero_at + shift_s, min(0, note.seen_at + shift_s))


class Restarts:
    def __init__(self, stored: bytes | None) -> None:
        # The note that should be on disk, and the loss that must get there with it.
        self._note = stored
        self.loss: Loss | None = None
        self._added: Loss | None = None
        self._last: _Note | None = None
        with suppress(msgspec.DecodeError):
            last = msgspec.json.decode(stored or b"", type=_Note)
            if last.boot == clock.boot() or last.epoch is not None:
                self._last = last

    def add_to(self, batch: Batch) -> None:
        """The loss stays due until `announced` says that the batch is stored."""
        self._added = self.loss
        batch.remember(STATE_KEY, self._note)
        if self.loss:
            batch.announce(self.loss)

    def announced(self) -> None:
        if self.loss is self._added:  # Another restart may have shown meanwhile.
            self.loss = None

    def see(self, zero_at: float | None, now: float, followed_until: float = -math.inf) -> bool:
        """Returns whether there is something new to store.

        What the reader read before `followed_until` is known to be safe.
        """
        last = self._last
        if zero_at is None:
            self._last = self._note = None
            return last is not None
        self._last = _Note(clock.boot(), zero_at, now, clock.epoch())
        if last:
            last = _in_this_boot(last)
            slack_s, rebooted = _SLACK_S + _DRIFT * (now - last.seen_at), last.boot != clock.boot()
            same = (zero_at - last.zero_at + slack_s) % _DAY_S <= 2 * slack_s
            if same and not rebooted:
                return False
            # A timer that shows more than the time since we last saw it was set, not restarted.
            earliest = last.seen_at - slack_s
            if rebooted:
                earliest = min(0, max(last.seen_at, followed_until)) - _BOOTS_SOONER_S
            if zero_at >= earliest and not same:
                self.loss = Loss("reader_restarted", until=zero_at)
        self._note = msgspec.json.encode(self._last)
        return True
