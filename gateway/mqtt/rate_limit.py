"""Spaces messages evenly, for `mqtt.max_messages_per_s`."""

import time

# Timers are no finer than this, so at high rates a few messages go together.
_BURST_S = 0.01


class RateLimit:
    def __init__(self, per_s: float) -> None:
        self.per_s = per_s
        self._burst = max(1, per_s * _BURST_S)
        self._credit = 1.0
        self._at = time.monotonic()

    @property
    def allowed(self) -> int:
        now = time.monotonic()
        self._credit = min(self._burst, self._credit + (now - self._at) * self.per_s)
        self._at = now
        return max(0, int(self._credit))

    @property
    def wait_s(self) -> float:
        return 0 if self.allowed else (1 - self._credit) / self.per_s

    def spend(self) -> None:
        self._credit -= 1
