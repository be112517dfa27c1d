"""Deletes delivered events: when their time is up, and sooner where waiting ones need the room.

The time counts from delivery, or a backlog of days would be gone the moment that it reached the
broker. One note dates all that a reader delivers within a period.
"""

import math
import time
from collections.abc import MutableMapping
from typing import TypeAlias

from gateway import clock
from gateway.journal.database import Database, Delivery
from gateway.journal.queues import Queue

# Each deletion writes some 30 pages, however few events it takes.
MAX_PERIOD_S = 300
MIN_PERIOD_S = 1
# The wall clock may be set at any time, and ages from before a reboot change with it.
LOOK_EVERY_S = 600
# In one commit, so that neither the log nor the readers' wait grows with the journal.
MAX_DELETED = 10_000

Queues: TypeAlias = MutableMapping[str, Queue]


def age_s(delivery: Delivery) -> float:
    """By the monotonic clock where it can tell, so that a jump of the date deletes nothing."""
    now = time.monotonic()
    if delivery.boot == clock.boot() and delivery.monotonic <= now:
        return now - delivery.monotonic
    return max(now, time.time() - delivery.unix)


class Retention:
    """Call these within a transaction, and `forget` if that fails."""

    def __init__(self, keep_s: float) -> None:
        self.keep_s = keep_s
        # When to call `expire`.
        self.due_at = 0.0
        self._noted_at: dict[str, float] = {}

    @property
    def period_s(self) -> float:
        return max(MIN_PERIOD_S, min(MAX_PERIOD_S, self.keep_s / 2))

    def forget(self) -> None:
        self.due_at = 0
        self._noted_at.clear()

    def deliver(self, database: Database, queue: Queue, through: int) -> Queue:
        now = time.monotonic()
        if not self.keep_s and not queue.kept:
            return database.delete(queue._replace(delivered=through), through)
        if not queue.kept or now >= self._noted_at.get(queue.name, -math.inf) + self.period_s:
            database.add_delivery(queue, queue.delivered + 1)
            self._noted_at[queue.name] = now
            self.due_at = min(self.due_at, now + self.keep_s + self.period_s)
        return queue._replace(delivered=through)

    def expire(self, database: Database, queues: Queues) -> bool:
        """Returns whether it deleted anything."""
        allowed, wait_s = MAX_DELETED, math.inf
        for name in list(queues):
            while (queue := queues[name]).kept and allowed:
                through, age = self._oldest(database, queue)
                if self.keep_s and (left_s := self.keep_s + self.period_s - age) > 0:
                    wait_s = min(wait_s, max(left_s, self.period_s), LOOK_EVERY_S)
                    break
                count = min(allowed, through - queue.deleted)
                queues[name] = database.delete(queue, queue.deleted + count)
                allowed -= count
        self.due_at = time.monotonic() + (wait_s if allowed else 0)
        return allowed < MAX_DELETED

    def delete_early(self, database: Database, queues: Queues, most: int) -> int:
        """Deletes some of those that were delivered first. Returns how many."""
        periods = {name: self._oldest(database, q) for name, q in queues.items() if q.kept}
        since_s = max((age for _, age in periods.values()), default=0) - self.period_s
        counts = {
            name: through - queues[name].deleted
            for name, (through, age) in periods.items()
            if age >= since_s
        }
        # Within a period nobody knows which came first, so each reader gives the same share.
        total, deleted = max(most, sum(counts.values())), 0
        for name in sorted(counts, key=counts.__getitem__, reverse=True):
            if count := counts[name] * most // total or int(not deleted):
                queues[name] = database.delete(queues[name], queues[name].deleted + count)
                deleted += count
        return deleted

    def _oldest(self, database: Database, queue: Queue) -> tuple[int, float]:
        """The last position of the oldest period, and its age."""
        first, following = database.oldest_deliveries(queue)
        through = following.position - 1 if following else queue.delivered
        return min(through, queue.delivered), age_s(first) if first else math.inf
