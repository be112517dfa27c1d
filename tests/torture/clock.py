"""The gateway's wall clock as the campaign has set it, to tell when a date of its was."""

import math
import time

# What was received so long before a jump may wait for a slow disk, and be dated after it.
BEFORE_S = 8
AFTER_S = 0.5


class Clock:
    def __init__(self):
        self._epoch = time.time() - time.monotonic()
        # When each offset began.
        self._jumps = [(-math.inf, 0)]

    def jumped(self, offset_s):
        self._jumps.append((time.monotonic(), offset_s))

    def shifts(self, date):
        """What to add to a date for a monotonic time; several where the clock showed it twice."""
        ends = [start for start, _ in self._jumps[1:]] + [time.monotonic()]
        return [
            -self._epoch - offset_s
            for (start, offset_s), end in zip(self._jumps, ends, strict=True)
            if max(start - BEFORE_S, 0) <= date - self._epoch - offset_s <= end + AFTER_S
        ]
