"""One reader's undelivered events. The oldest few are in memory, and all are on disk."""

from collections import deque
from collections.abc import Iterable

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

    def load(self, events: Iterable[Stored], limit_bytes: int) -> None:
        """Keep those that follow on what is in memory, as far as the limit allows."""
        for event in events:
            if event.position != self.loaded + 1 or self.loaded_bytes >= limit_bytes:
                return
            self.ready.append(event)
            self.loaded += 1
            self.loaded_bytes += len(event.payload)

    def take(self) -> Stored:
        self.in_flight.append(event := self.ready.popleft())
        return event

    def settle(self) -> Stored:
        """The oldest event in flight needs no more sending."""
        event = self.in_flight.popleft()
        self.delivered = event.position
        self.loaded_bytes -= len(event.payload)
        return event

    def rewind(self) -> None:
        """What is in flight must be sent again."""
        self.ready.extendleft(reversed(self.in_flight))
        self.in_flight.clear()
