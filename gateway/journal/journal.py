"""The journal as the event loop sees it. All disk work happens on one thread of its own.

Entries that come while a commit is under way share the next one. Deletions ride along with
commits, or follow within a second. With nothing to add or delete, nothing is written.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import ParamSpec, TypeVar

from gateway import metrics
from gateway.journal.backlog import Backlog
from gateway.journal.errors import DamageError, JournalError
from gateway.journal.records import Entry, Stored
from gateway.journal.rescue import Announce
from gateway.journal.store import Store
from gateway.logs import Trouble

P = ParamSpec("P")
T = TypeVar("T")

DELETE_WITHIN_S = 1
RETRY_S = 1
# Of all backlogs together, in memory. Each gets its share, and never too little to keep sending.
MEMORY_BYTES = 2 << 20
MIN_SHARE_BYTES = 8 << 10
MAX_SHARE_BYTES = 512 << 10


class Journal:
    def __init__(self, folder: Path, cap_bytes: int, announce_damage: Announce) -> None:
        self.backlogs: dict[str, Backlog] = {}
        self.trouble = Trouble("the journal takes events again")
        # Called when a backlog has more events ready.
        self.on_ready: Callable[[Backlog], None] = lambda _: None
        # Called with a reader's name and its events, once they are committed.
        self.on_stored: Callable[[str, list[Stored]], None] = lambda _reader, _events: None
        # Since when the thread has been at its present task, if it has one.
        self.busy_since: float | None = None
        self._store = Store(folder, cap_bytes, announce_damage)
        self._thread = ThreadPoolExecutor(1, "journal")
        self._state: dict[str, dict[str, bytes]] = {}
        self._waiting: list[tuple[Entry, asyncio.Future[bool]]] = []
        self._undeleted: dict[str, int] = {}
        self._hungry: set[str] = set()
        self._delete_due = False
        self._timer: asyncio.TimerHandle | None = None
        self._work = asyncio.Event()
        self._closing = False

    @property
    def used_bytes(self) -> int:
        return self._store.used_bytes

    @property
    def room_bytes(self) -> int:
        return self._store.room_bytes

    @property
    def pending(self) -> int:
        return sum(map(len, self.backlogs.values()))

    @property
    def oldest_age_s(self) -> float:
        times = [event.received_at for each in self.backlogs.values() if (event := each.oldest)]
        return max(0.0, time.monotonic() - min(times)) if times else 0.0

    async def open(self, readers: Iterable[str]) -> None:
        """Raises JournalError. `readers` are told of damage even if the file has forgotten them."""
        self._state = await self._call(self._store.open, list(readers))
        self._reset_backlogs()

    def set_cap(self, cap_bytes: int) -> None:
        """It counts from the next commit. A lower one deletes nothing."""
        self._store.cap_bytes = cap_bytes

    def state(self, reader: str) -> dict[str, bytes]:
        """What the reader's entries have stored beside their events. It is kept up to date."""
        return self._state.setdefault(reader, {})

    def submit(self, entry: Entry) -> asyncio.Future[bool]:
        """True once the entry is synced to disk. False if it was refused, and nothing is stored."""
        stored = asyncio.get_running_loop().create_future()
        self._waiting.append((entry, stored))
        self._work.set()
        return stored

    def settled(self, backlog: Backlog) -> None:
        """Say that events of the backlog have been delivered."""
        if self.backlogs.get(backlog.reader) is not backlog:
            return  # It dates from before a rescue.
        self._undeleted[backlog.reader] = backlog.delivered
        self._delete_soon()
        self._check_supply(backlog)

    async def run(self) -> None:
        """Until `finish` has been called and all is written."""
        while not self._closing or self._waiting:
            await self._work.wait()
            self._work.clear()
            await self._step()
        self._delete_due = True
        await self._step()

    def finish(self) -> None:
        self._closing = True
        self._work.set()

    async def close(self) -> None:
        await self._call(self._store.close)
        self._thread.shutdown()

    async def _step(self) -> None:
        delete_due, self._delete_due = self._delete_due, False
        if self._waiting or (delete_due and self._undeleted):
            await self._attempt(self._commit())
        # A disk that takes no writes may still be read, and the backlog must go on draining.
        if self._hungry and not self._closing:
            await self._attempt(self._load())

    async def _attempt(self, work: Awaitable[None]) -> None:
        try:
            await work
        except DamageError as damage:
            await self._rescue(damage)
        except JournalError as error:
            self.trouble.report(f"cannot use the journal: {error}; is the disk full?")
            self._delete_soon()

    async def _commit(self) -> None:
        waiting, self._waiting = self._waiting, []
        undeleted = dict(self._undeleted)
        try:
            with metrics.COMMIT.time():
                results = await self._call(self._store.commit, [e for e, _ in waiting], undeleted)
        except DamageError:
            self._waiting[:0] = waiting
            raise
        except JournalError:
            _refuse(waiting)
            await self._call(self._store.make_room_in_log)
            raise
        self._undeleted = {n: p for n, p in self._undeleted.items() if undeleted.get(n) != p}
        for (entry, stored), events in zip(waiting, results, strict=True):
            if events is not None:
                self._accept(entry, events)
            if not stored.cancelled():
                stored.set_result(events is not None)
        refusal = self._store.refusal
        self.trouble.report(refusal and f"the journal is full: {refusal}")

    def _accept(self, entry: Entry, events: list[Stored]) -> None:
        state = self.state(entry.reader)
        for key, value in entry.state.items():
            if value is None:
                state.pop(key, None)
            else:
                state[key] = value
        if events:
            if (backlog := self.backlogs.get(entry.reader)) is None:
                backlog = self.backlogs[entry.reader] = Backlog(entry.reader)
            backlog.newest = events[-1].position
            backlog.load(events, self._share_bytes)
            self._check_supply(backlog)
            self.on_ready(backlog)
            self.on_stored(entry.reader, events)

    async def _load(self) -> None:
        share_bytes = self._share_bytes
        wanted = [self.backlogs[name] for name in self._hungry]
        requests = [(each.reader, each.loaded, share_bytes - each.loaded_bytes) for each in wanted]
        batches = await self._call(lambda: [self._store.fetch(*request) for request in requests])
        for backlog, events in zip(wanted, batches, strict=True):
            backlog.load(events, share_bytes)
            self._hungry.discard(backlog.reader)
            self._check_supply(backlog)
            self.on_ready(backlog)

    async def _rescue(self, damage: DamageError) -> None:
        while True:
            try:
                await self._call(self._store.rescue, damage, {**self._state}, {**self._undeleted})
                break
            except JournalError as error:
                self.trouble.report(f"the journal is damaged, and cannot be rescued yet: {error}")
                _refuse(self._waiting)
                if self._closing:
                    return
                await asyncio.sleep(RETRY_S)
        # Such an entry names its event by a position that is no more.
        _refuse([pair for pair in self._waiting if pair[0].set_aside])
        self._waiting = [pair for pair in self._waiting if not pair[0].set_aside]
        self._reset_backlogs()
        self._work.set()

    def _reset_backlogs(self) -> None:
        for backlog in self.backlogs.values():
            backlog.ready.clear()
        self._undeleted.clear()
        self._hungry.clear()
        self.backlogs = {
            name: Backlog(name, queue.delivered, queue.newest)
            for name, queue in self._store.queues.items()
        }
        for backlog in self.backlogs.values():
            self._check_supply(backlog)

    @property
    def _share_bytes(self) -> int:
        return max(MIN_SHARE_BYTES, min(MAX_SHARE_BYTES, MEMORY_BYTES // len(self.backlogs)))

    def _check_supply(self, backlog: Backlog) -> None:
        if backlog.loaded < backlog.newest and backlog.loaded_bytes < self._share_bytes // 2:
            self._hungry.add(backlog.reader)
            self._work.set()

    def _delete_soon(self) -> None:
        if self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(DELETE_WITHIN_S, self._delete_now)

    def _delete_now(self) -> None:
        self._timer, self._delete_due = None, True
        self._work.set()

    async def _call(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        self.busy_since = time.monotonic()
        try:
            return await asyncio.wrap_future(self._thread.submit(work, *args, **kwargs))
        finally:
            self.busy_since = None


def _refuse(waiting: list[tuple[Entry, asyncio.Future[bool]]]) -> None:
    for _, stored in waiting:
        if not stored.cancelled():
            stored.set_result(False)
    waiting.clear()
