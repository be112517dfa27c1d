"""Tells a failure that lasts from one that passes."""

import time
from collections import defaultdict
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from adapters.interface.adapter import Sink
from adapters.interface.commands.mailbox import Mailbox

# Both must be reached: a fast reader has many tries in a moment, and a slow one few in a minute.
LASTING_TIMES = 3
LASTING_S = 2


@dataclass
class Streak:
    # The latest failure, once the failures have lasted.
    lasting: str | None = None
    times: int = 0
    # For its owner: the tries of other things since its last.
    passed_by: int = 0
    _since: float = 0

    def note(self, failure: str | None) -> str | None:
        """Take one try, with None for a success. Returns `lasting`."""
        now = time.monotonic()
        if not self.times:
            self._since = now
        self.times = self.times + 1 if failure else 0
        lasts = self.times >= LASTING_TIMES and now - self._since >= LASTING_S
        self.lasting, self.passed_by = failure if lasts else None, 0
        return self.lasting


_STREAKS: WeakKeyDictionary[Mailbox, dict[str, defaultdict[str, Streak]]] = WeakKeyDictionary()


def streaks_of(sink: Sink, kind: str) -> defaultdict[str, Streak]:
    """They outlast a connection, as the sink's problems do: a failure may be what ends each one."""
    return _STREAKS.setdefault(sink.mailbox, {}).setdefault(kind, defaultdict(Streak))
