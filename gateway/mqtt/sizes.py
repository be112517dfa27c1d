"""How large a batch or a page of history may be, where the broker does not announce its limit."""

import math
import time

from gateway.mqtt.connection import Connection

# A link that failed for another reason looks the same, so a first guess holds only briefly.
FIRST_HOLD_S = 5
MAX_HOLD_S = 600
_SHRINK = 4


class Sizes:
    def __init__(self, configured_bytes: int) -> None:
        self.configured_bytes = configured_bytes
        # The largest payload that the broker is known to take.
        self.accepted_bytes = 0
        # Batches may be as large as this whatever has failed, unless they keep failing.
        self._safe_bytes = 0
        self._too_large_bytes, self._too_large_until = 0, 0.0
        self._failed_bytes = math.inf
        self._hold_s = 0.0
        self._until = 0.0

    def limit_bytes(self, connection: Connection, topic: str) -> int:
        """What is certain: the configured limit, and the announced one."""
        return min(self.configured_bytes, connection.max_payload_bytes(topic))

    def page_bytes(self, connection: Connection, topic: str) -> int:
        """Also below what has proved too large."""
        proved = self._too_large_bytes - 1 if time.monotonic() < self._too_large_until else math.inf
        return int(min(self.limit_bytes(connection, topic), proved))

    def joined_bytes(self, limit_bytes: int) -> int:
        """Up to which size events are joined. One alone is tried whatever this says."""
        if time.monotonic() >= self._until:
            return limit_bytes
        return int(min(limit_bytes, max(self._safe_bytes, self._failed_bytes / _SHRINK)))

    def accepted(self, size: int) -> None:
        if size <= self._safe_bytes:
            return
        self._safe_bytes, self.accepted_bytes = size, max(self.accepted_bytes, size)
        if size >= self._too_large_bytes:
            self._too_large_until = 0
        if size >= self._failed_bytes:
            self._failed_bytes, self._hold_s, self._until = math.inf, 0, 0

    def too_large(self, size: int) -> None:
        """For a single event, or a page with one, where that is beyond doubt."""
        self._too_large_bytes, self._too_large_until = size, time.monotonic() + MAX_HOLD_S
        self._forget_above(size)

    def failed(self, size: int, *, for_size: bool = False, again: bool = False) -> None:
        """`for_size` if the broker said so. It may have been given another limit by now."""
        if for_size:
            self._forget_above(size)
        if again and 0 < size <= self._safe_bytes:
            self._safe_bytes = 0
        if size > self._safe_bytes:
            self._failed_bytes = min(self._failed_bytes, size)
            guess_s = min(MAX_HOLD_S, 2 * self._hold_s or FIRST_HOLD_S)
            self._hold_s = MAX_HOLD_S if for_size else guess_s
            self._until = time.monotonic() + self._hold_s

    def _forget_above(self, size: int) -> None:
        if size <= self.accepted_bytes:
            self.accepted_bytes = self._safe_bytes = 0
