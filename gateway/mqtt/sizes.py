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
        self._failed_bytes = math.inf
        self._hold_s = 0.0
        self._until = 0.0

    def limit_bytes(self, connection: Connection, topic: str) -> int:
        """What is certain: the configured limit, and the announced one."""
        return min(self.configured_bytes, connection.max_payload_bytes(topic))

    def joined_bytes(self, limit_bytes: int) -> int:
        """Up to which size events are joined. One alone is tried whatever this says."""
        if time.monotonic() >= self._until:
            return limit_bytes
        return int(min(limit_bytes, max(self.accepted_bytes, self._failed_bytes / _SHRINK)))

    def accepted(self, size: int) -> None:
        self.accepted_bytes = max(self.accepted_bytes, size)
        if size >= self._failed_bytes:
            self._failed_bytes, self._hold_s, self._until = math.inf, 0, 0

    def failed(self, size: int, *, for_size: bool = False) -> None:
        """`for_size` if the broker said so. It may have been given another limit by now."""
        if for_size and size <= self.accepted_bytes:
            self.accepted_bytes = 0
        if size > self.accepted_bytes:
            self._failed_bytes = min(self._failed_bytes, size)
            guess_s = min(MAX_HOLD_S, 2 * self._hold_s or FIRST_HOLD_S)
            self._hold_s = MAX_HOLD_S if for_size else guess_s
            self._until = time.monotonic() + self._hold_s
