"""Tells a reader that has fallen silent from one that is merely quiet."""

import time
from collections import deque
from itertools import pairwise

MISSED_KEEPALIVES = 3
MIN_SILENCE_S = 2
# Assumed after a first keepalive, until a second one shows the interval.
ASSUMED_INTERVAL_S = 30


class KeepaliveWatch:
    def __init__(self, interval_s: float | None) -> None:
        # Zero if the reader sends no keepalives. None if nobody said: then they show it themselves.
        self._interval_s = interval_s
        self._heard_at = time.monotonic()
        self._keepalives_at: deque[float] = deque(maxlen=6)

    def expect(self, interval_s: float) -> None:
        """Take the reader's own word for its interval. Silence before a change does not count."""
        if interval_s != self._interval_s:
            self._interval_s = interval_s
            self.heard()

    def heard(self) -> None:
        self._heard_at = time.monotonic()

    def keepalive(self) -> None:
        self._keepalives_at.append(time.monotonic())

    def overdue(self) -> str | None:
        """What to tell the user, if the reader has been silent for too long."""
        interval_s = self._expected_s()
        limit_s = max(MIN_SILENCE_S, MISSED_KEEPALIVES * interval_s)
        if not interval_s or time.monotonic() - self._heard_at < limit_s:
            return None
        return "its keepalives have stopped; check its power and cable, or reset it"

    def vouched_until(self) -> float:
        """Until when the reader was there. One without keepalives is taken at its silence."""
        return self._heard_at if self._expected_s() else time.monotonic()

    def _expected_s(self) -> float:
        return self._learnt_interval_s() if self._interval_s is None else self._interval_s

    def _learnt_interval_s(self) -> float:
        """The median gap, which neither an outage nor a burst after one leads astray."""
        times = list(self._keepalives_at)
        gaps = sorted(later - earlier for earlier, later in pairwise(times))
        if gaps:
            return gaps[len(gaps) // 2]
        return ASSUMED_INTERVAL_S if times else 0
