"""The gateway's wall clock as the campaign has set it, to tell when a date of its was."""

import math
import time

# A date may have been taken just before a jump, and be stored with what came after.
NEAR_S = 0.5


class Clock:
    def __init__(self):
        self._epoch = time.time() - time.monotonic()
        # When each offset began.
        self._jumps = [(-math.inf, 0)]

    def jumped(self, offset_s):
        self._jumps.append((time.monotonic(), offset_s))

    def shifts(self, date, late_s=0):
        """What to add to a date for a monotonic time; several where the clock showed it twice.

        It may have been written down `late_s` after its time.
        """
        ends = [start for start, _ in self._jumps[1:]] + [time.monotonic()]
        return [
            -self._epoch - offset_s
            for (start, offset_s), end in zip(self._jumps, ends, strict=True)
            if max(start - NEAR_S - late_s, 0) <= date - self._epoch - offset_s <= end + NEAR_S
        ]
