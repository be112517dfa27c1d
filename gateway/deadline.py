"""A call that must come by some time, unless its work gets done before."""

import asyncio
import math
import time
from collections.abc import Callable


class Deadline:
    """It is set and cleared for every read, so a timer that is early is left to run out."""

    def __init__(self, call: Callable[[], object]) -> None:
        self._call = call
        self._at = math.inf
        self._timer: asyncio.TimerHandle | None = None
        # Whether the call has come since the last `clear`.
        self.passed = False

    def within(self, delay_s: float) -> None:
        self._at = min(self._at, time.monotonic() + delay_s)
        if self._at < (self._timer.when() if self._timer else math.inf):
            if self._timer:
                self._timer.cancel()
            self._timer = asyncio.get_running_loop().call_at(self._at, self._on_timer)

    def clear(self) -> None:
        self._at, self.passed = math.inf, False

    def _on_timer(self) -> None:
        self._timer = None
        if time.monotonic() < self._at:
            self.within(math.inf)
            return
        self._at, self.passed = math.inf, True
        self._call()
