"""Dates records by the reader's timer (7.13), which only a command sets."""

from collections.abc import Sequence

from adapters.feig.protocol import records

# The timer starts anew when the reader does, so what we know of it soon goes stale.
FRESH_S = 1
TRUSTED_S = 10
# A record may seem a little younger than "now". That does not make it a day old.
_AHEAD_MS = 10_000


class ReaderTimer:
    def __init__(self) -> None:
        self._timer_ms = 0
        self._asked_at = self._changed_at = float("-inf")

    def is_fresh(self, now: float) -> bool:
        return now - self._asked_at < FRESH_S

    def note(self, timer_ms: int, at: float) -> None:
        self._timer_ms, self._asked_at = timer_ms, at

    def forget(self) -> None:
        self._asked_at = float("-inf")

    def changed(self, at: float) -> None:
        """What came before this has the old timer, even if it is dated only later."""
        self.forget()
        self._changed_at = at

    def at(self, moment: float) -> float | None:
        """What the timer showed then, if that is known. It may be a day too much."""
        if moment - self._asked_at > TRUSTED_S or moment < self._changed_at:
            return None
        return self._timer_ms + (moment - self._asked_at) * 1000

    def read_at(self, timer_ms: int | None, received_at: float) -> float | None:
        """When a record was made. The timer wraps daily, so whole days in the buffer go unseen."""
        if timer_ms is None or (now_ms := self.at(received_at)) is None:
            return None
        age_ms = (now_ms - timer_ms + _AHEAD_MS) % records.DAY_MS - _AHEAD_MS
        return received_at - max(0, age_ms) / 1000

    def date_all(self, received_at: float, timers: Sequence[bytes]) -> list[float | None]:
        """Tags that were read in one round share their timer."""
        times = {each: self.read_at(records.timer_ms(each), received_at) for each in set(timers)}
        return list(map(times.__getitem__, timers))
