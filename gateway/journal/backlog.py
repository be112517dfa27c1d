"""One reader's undelivered events. The oldest few are in memory, and all are on disk."""

from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from itertools import accumulate

from gateway.journal.records import Stored


class Backlog:
    def __init__(self, reader: str, delivered: int = 0, newest: int = 0) -> None:
        self.reader = reader
        self.delivered = delivered
        self.newest = newest
        self.loaded = delivered
        self.loaded_bytes = 0
        # Together these hold the positions above `delivered`, up to `loaded`.
        self.in_flight: deque[Stored] = deque()
        self.ready: deque[Stored] = deque()

    def __len__(self) -> int:
        return self.newest - self.delivered

    @property
    def oldest(self) -> Stored | None:
        events = self.in_flight or self.ready
        return events[0] if events else None

    def load(self, events: Sequence[Stored], limit_bytes: int) -> None:
        """Keep those that follow on what is in memory, as far as the limit allows."""
        if not events or events[0].position != self.loaded + 1:
            return
        # What is in memory before each of them, and after the last.
        totals = list(accumulate([len(e.payload) for e in events], initial=self.loaded_bytes))
        count = min(len(events), bisect_left(totals, limit_bytes))
        self.ready += events[:count]
        self.loaded, self.loaded_bytes = self.loaded + count, totals[count]

    def take(self) -> Stored:
        self.in_flight.append(event := self.ready.popleft())
        return event

    def take_joined(self, max_bytes: int) -> list[bytes]:
        """The payloads of as many as fit, each with a separator. The first is always among them."""
        payloads: list[bytes] = []
        for event in self.ready:
            if (max_bytes := max_bytes - len(event.payload) - 1) < 0 and payloads:
                break
            payloads.append(event.payload)
        take = self.ready.popleft
        self.in_flight.extend([take() for _ in payloads])
        return payloads

    def settle(self, count: int = 1) -> list[Stored]:
        """So many of the oldest events in flight need no more sending."""
        take = self.in_flight.popleft
        events = [take() for _ in range(count)]
        self.delivered = events[-1].position
        self.loaded_bytes -= sum([len(event.payload) for event in events])
        return events

    def rewind(self) -> None:
        """What is in flight must be sent again."""
        self.ready.extendleft(reversed(self.in_flight))
        self.in_flight.clear()
