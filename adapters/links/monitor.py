"""Shows the bytes of a port, or of a reader's calls, to whoever wants to record them.

With no observer, this costs one append for each chunk.
"""

import time
from collections import deque
from collections.abc import Callable
from typing import Protocol, TypeAlias

from adapters.links.errors import LinkError

MAX_RECENT_CHUNKS = 32
MAX_KEPT_EXCHANGES = 256


class Seen(Protocol):
    """What an observer needs of a link."""

    name: str
    failure: LinkError | None


# Takes a link, whether we sent the bytes, and the bytes. Without bytes, the link has opened, or has
# ended if it has a `failure`. It must neither raise nor wait.
Observer: TypeAlias = Callable[[Seen, bool, bytes], None]


class Monitor:
    """Outlasts its links. What it holds may have passwords in it."""

    def __init__(self) -> None:
        self.observers: list[Observer] = []
        # So that a new observer can tell what exchange it has come into.
        self.recent: deque[tuple[Seen, bool, bytes, float]] = deque(maxlen=MAX_RECENT_CHUNKS)
        # The last reply to each request that tells how to read the others, the oldest first.
        self.exchanges: dict[bytes, bytes] = {}

    def see(self, link: Seen, sent: bool, data: bytes) -> None:
        for observer in self.observers:
            observer(link, sent, data)
        self.recent.append((link, sent, data, time.monotonic()))

    def keep(self, request: bytes, reply: bytes) -> None:
        self.exchanges.pop(request, None)
        self.exchanges[request] = reply
        if len(self.exchanges) > MAX_KEPT_EXCHANGES:
            del self.exchanges[next(iter(self.exchanges))]
