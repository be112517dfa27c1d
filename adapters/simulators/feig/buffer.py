"""The reader's table of records (10.1): first in, first out, and read until cleared."""

from collections import deque
from itertools import islice

from adapters.simulators.feig.records import Layout, Record


class Buffer:
    """When it is full, each new record overwrites the oldest."""

    def __init__(self, size: int) -> None:
        if size < 1:
            raise ValueError(f"a buffer cannot hold {size} records")
        self.size = size
        self.stored = 0
        self.cleared = 0
        self.overwritten = 0
        self.overwritten_unsent = 0  # Those of them that no frame ever carried.
        self.wiped = 0  # By [0x33] or a reset.
        self.awaiting_clear = False
        self._records: deque[Record] = deque()
        self.last_sent = 0
        self._ever_sent = 0
        self._overwritten_at_send = 0
        self._overwritten_at_clear = 0

    def __len__(self) -> int:
        return len(self._records)

    @property
    def overflowed(self) -> bool:
        """Holds until a reply that said so has been cleared."""
        return self.overwritten > self._overwritten_at_clear

    def add(self, record: Record) -> None:
        if len(self._records) == self.size:
            self._records.popleft()
            self.overwritten += 1
            self.overwritten_unsent += not self._ever_sent
            self.last_sent = max(0, self.last_sent - 1)
            self._ever_sent = max(0, self._ever_sent - 1)
        self._records.append(record)
        self.stored += 1

    def send(self, layout: Layout, limit: int, room_bytes: int) -> list[bytes]:
        """The oldest records that fit, and at least one. They stay until `clear`."""
        sent: list[bytes] = []
        for record in islice(self._records, limit):
            encoded = layout.encode(record)
            room_bytes -= len(encoded)
            if room_bytes < 0 and sent:
                break
            sent.append(encoded)
        self.last_sent = len(sent)
        self._ever_sent = max(self._ever_sent, len(sent))
        self._overwritten_at_send = self.overwritten
        self.awaiting_clear = bool(sent)
        return sent

    def clear(self) -> None:
        """[0x32] removes what was last sent, whether or not it arrived."""
        for _ in range(self.last_sent):
            self._records.popleft()
        self.cleared += self.last_sent
        self._ever_sent -= self.last_sent
        self.last_sent = 0
        self._overwritten_at_clear = self._overwritten_at_send
        self.awaiting_clear = False

    def wipe(self) -> None:
        self.wiped += len(self._records)
        self._records.clear()
        self.last_sent = self._ever_sent = 0
        self._overwritten_at_clear = self._overwritten_at_send = self.overwritten
        self.awaiting_clear = False
