"""Notices a backlog that waits for nothing but acknowledgements from a distant broker."""

import math
import time

from gateway.logs import Trouble
from gateway.mqtt.connection import Connection

LOOK_S = 2
# Below this, or with the processor this busy, the gateway itself is as much the limit.
MIN_ROUND_TRIP_S = 0.015
MAX_CPU_SHARE = 0.5
# A backlog that is gone sooner is no trouble.
MIN_BACKLOG_S = 2


class RoundTrip:
    def __init__(self) -> None:
        self.trouble = Trouble("the round trip to the broker no longer holds events back")
        self._begin()

    def check(self, connection: Connection, waiting: int) -> None:
        """Call this on every tick."""
        self._full &= connection.full
        if (span_s := time.monotonic() - self._since) < LOOK_S:
            return
        trip_s, window = connection.take_round_trip_s(), connection.window
        busy = time.process_time() - self._cpu_s > MAX_CPU_SHARE * span_s
        slow = MIN_ROUND_TRIP_S <= trip_s < math.inf and waiting / window * trip_s > MIN_BACKLOG_S
        if not self._full:
            self.trouble.report(None)
        elif slow and not busy and not self.trouble.text:
            self.trouble.report(
                f"the round trip to the broker takes {trip_s * 1000:.0f} ms, and it takes {window} "
                f"messages at a time, so only {window / trip_s:,.0f} events a second go out; "
                "set `batch = true` under [mqtt]"
            )
        self._begin()

    def _begin(self) -> None:
        self._since, self._cpu_s, self._full = time.monotonic(), time.process_time(), True
