"""The newest committed events, and how many reads there were in each of the last seconds.

This is on the path of every read: it keeps the journal's bytes as they are, and costs the same
whether or not anybody looks.
"""

import secrets
import time
from collections import deque
from collections.abc import Callable, Sequence

from gateway.journal import Stored
from gateway.web.alarms import Alarms

MAX_EVENTS = 100
MAX_BYTES = 64 << 10
RATE_SECONDS = 120


class Recent:
    """Call these on the event loop."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now = now
        # Tells this process's cursors from those that a browser kept over a restart.
        self._run = secrets.token_hex(4)
        self.alarms = Alarms()
        self._added = 0
        self._payloads: deque[bytes] = deque()
        self._bytes = 0
        self._reads: dict[int, int] = {}  # By second, oldest first.
        self._last_read_at: dict[str, float] = {}
        self._last_read: dict[str, bytes] = {}

    @property
    def cursor(self) -> str:
        return f"{self._run}-{self._added}"

    def add(self, reader: str, events: Sequence[Stored]) -> None:
        self._added += len(events)
        payloads = [event.payload for event in events[-MAX_EVENTS:]]
        self._payloads += payloads
        self._bytes += sum(map(len, payloads))
        while len(self._payloads) > (MAX_EVENTS if self._bytes <= MAX_BYTES else 1):
            self._bytes -= len(self._payloads.popleft())
        if reads := sum(event.type == "read" for event in events):
            now = self._last_read_at[reader] = self._now()
            self._last_read[reader] = next(e.payload for e in reversed(events) if e.type == "read")
            self._reads[int(now)] = self._reads.get(int(now), 0) + reads
            if len(self._reads) > RATE_SECONDS + 1:
                del self._reads[next(iter(self._reads))]
        if reads < len(events):
            self.alarms.add(events)

    def after(self, cursor: str) -> list[bytes]:
        """What came since `cursor` was ours and is still kept, oldest first; for any other, all."""
        run, _, seen = cursor.partition("-")
        kept = list(self._payloads)
        if run != self._run or not seen.isdecimal() or len(seen) > len(str(self._added)):
            return kept
        return kept[max(0, len(kept) - (self._added - int(seen))) :]

    def reads_per_second(self) -> list[int]:
        """Oldest first, without the second that is under way."""
        now = int(self._now())
        return [self._reads.get(second, 0) for second in range(now - RATE_SECONDS, now)]

    def last_read(self, reader: str) -> bytes | None:
        return self._last_read.get(reader)

    def last_read_age_s(self, reader: str) -> int | None:
        at = self._last_read_at.get(reader)
        return None if at is None else int(self._now() - at)
