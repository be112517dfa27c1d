"""Tells from a reader's timer that it has restarted, and so has lost what it held.

The note of the timer is on the monotonic clock, since the wall clock may jump. So it holds through
a restart of the gateway, but not through one of its machine.
"""

import time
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


class _Note(msgspec.Struct):
    boot: str
    zero_at: float
    seen_at: float


class Restarts:
    def __init__(self, stored: bytes | None) -> None:
        # The note that should be on disk, and the loss that must get there with it.
        self._note = stored
        self.loss: Loss | None = None
        self._added: Loss | None = None
        self._last: _Note | None = None
        with suppress(msgspec.DecodeError):
            last = msgspec.json.decode(stored or b"", type=_Note)
            self._last = last if last.boot == clock.boot() else None

    def add_to(self, batch: Batch) -> None:
        """The loss stays due until `announced` says that the batch is stored."""
        self._added = self.loss
        batch.remember(STATE_KEY, self._note)
        if self.loss:
            batch.add([self.loss], time.monotonic(), held=True)
            batch.perishable -= 1

    def announced(self) -> None:
        if self.loss is self._added:  # Another restart may have shown meanwhile.
            self.loss = None

    def see(self, zero_at: float | None, now: float) -> bool:
        """Returns whether there is something new to store."""
        last = self._last
        if zero_at is None:
            self._last = self._note = None
            return last is not None
        self._last = _Note(clock.boot(), zero_at, now)
        if last:
            slack_s = _SLACK_S + _DRIFT * (now - last.seen_at)
            if (zero_at - last.zero_at + slack_s) % _DAY_S <= 2 * slack_s:
                return False
            # A timer that shows more than the time since we last saw it was set, not restarted.
            if zero_at >= last.seen_at - slack_s:
                self.loss = Loss("reader_restarted", until=zero_at)
        self._note = msgspec.json.encode(self._last)
        return True
