"""The journal as the event loop sees it. All disk work happens on one thread of its own.

Entries that come while a commit is under way share the next one. The note of what was delivered
is part of a commit, or follows soon. With nothing to add, note or delete, nothing is written.
"""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from pathlib import Path
from typing import ParamSpec, TypeVar

from gateway import metrics
from gateway.deadline import Deadline
from gateway.journal import forgotten
from gateway.journal.backlog import Backlog
from gateway.journal.durability import why_volatile
from gateway.journal.errors import DamageError, JournalError
from gateway.journal.pages import Page, Wanted
from gateway.journal.records import Entry, Stored
from gateway.journal.rescue import Announce
from gateway.journal.store import Store
from gateway.journal.worker import Worker
from gateway.logs import Trouble

P = ParamSpec("P")
T = TypeVar("T")

# A commit of its own for each lone read's delivery would nearly double the wear of an SD card.
# What a crash catches unnoted is only sent again.
NOTE_WITHIN_S = 5
NOTE_MANY_WITHIN_S = 1
MANY_EVENTS = 100
# Long enough for a busy reader's next commit to make it needless.
MARK_FORGOTTEN_WITHIN_S = 0.03
RETRY_S = 1
# Of all backlogs together, in memory. Each gets its share, and never too little to keep sending.
MEMORY_BYTES = 2 << 20
MIN_SHARE_BYTES = 8 << 10
# No more than this is on its way to the broker, which bounds the speed over a long round trip.
MAX_SHARE_BYTES = 2 << 20


class Journal:
    def __init__(
        self,
        folder: Path,
        cap_bytes: int,
        announce_damage: Announce,
        keep_s: float = 0,
        gateway: str = "",
    ) -> None:
        self.backlogs: dict[str, Backlog] = {}
        self.trouble = Trouble("the journal takes events again")
        # Why it will not outlast a reboot, if it will not.
        self.volatile: str | None = None
        # Called when a backlog has more events ready.
        self.on_ready: Callable[[Backlog], None] = lambda _: None
        # Called with a reader's name and its events, once they are committed.
        self.on_stored: Callable[[str, list[Stored]], None] = lambda _reader, _events: None
        # Since when the thread has been at its present task, if it has one.
        self.busy_since: float | None = None
        self._folder = folder
        self._store = Store(folder, cap_bytes, announce_damage, keep_s, gateway)
        self._thread = Worker("journal")
        self._state: dict[str, dict[str, bytes]] = {}
        self._waiting: list[tuple[Entry, asyncio.Future[bool]]] = []
        self._unnoted: dict[str, int] = {}
        # Keys, each with its reader, that have left the state in memory and not yet that on disk.
        # With their marks.
        self._forgotten: dict[tuple[str, str], bytes] = {}
        self._lookups: list[tuple[Wanted, asyncio.Future[Page | None]]] = []
        self._to_load: set[str] = set()
        self._work = asyncio.Event()
        # For a commit that is due even without an entry.
        self._next_commit = Deadline(self._work.set)
        self._next_marks = Deadline(self._work.set)
        self._closing = False
        self._shared_stream: str | None = None

    @property
    def stream(self) -> str:
        return self._store.stream

    @property
    def run_name(self) -> str:
        """Random, and new at each start. It is part of every id."""
        return self._store.run

    @property
    def used_bytes(self) -> int:
        """Without the kept events, which are deleted when room is needed."""
        return self._store.used_bytes - self._kept_bytes

    @property
    def room_bytes(self) -> int:
        return max(0, self._store.room_bytes + self._kept_bytes)

    @property
    def keeps(self) -> bool:
        return self._store.keep_s > 0

    @property
    def kept(self) -> int:
        return sum(queue.kept for queue in self._store.queues.values())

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
        self.volatile = await self._call(why_volatile, self._folder)
        self._reset_backlogs()
        if marks := await self._call(forgotten.read, self._folder):
            for reader, state in self._state.items():
                for key in [key for key in state if self._mark(reader, key) in marks]:
                    self.forget(reader, key)
        if self.kept:
            self._next_commit.within(0)

    def set_cap(self, cap_bytes: int) -> None:
        """It counts from the next commit. A lower one deletes no event that waits."""
        self._store.cap_bytes = cap_bytes

    def set_keep(self, keep_s: float) -> None:
        self._store.keep_s = keep_s
        self._next_commit.within(0)

    def leave_stream(self) -> None:
        """Say that another journal has the present stream too."""
        self._shared_stream = self.stream
        self._work.set()

    def earlier_streams(self, reader: str) -> dict[str, int]:
        """Oldest first, each with its last number."""
        queue = self._store.queues.get(reader)
        return {each.stream: each.last_seq for each in (queue.earlier if queue else ())}

    def state(self, reader: str) -> dict[str, bytes]:
        """What the reader's entries have stored beside their events. It is kept up to date."""
        return self._state.setdefault(reader, {})

    def forget(self, reader: str, key: str) -> None:
        """Takes a key out of the state. That reaches the disk as a note of delivery does."""
        if key in self.state(reader):
            self._forgotten[reader, key] = self._mark(reader, key)
            del self._state[reader][key]
            self._next_commit.within(NOTE_WITHIN_S)
            self._next_marks.within(MARK_FORGOTTEN_WITHIN_S)

    def _mark(self, reader: str, key: str) -> bytes:
        newest = backlog.newest if (backlog := self.backlogs.get(reader)) is not None else 0
        return forgotten.mark(self.stream, reader, newest, key, self._state[reader][key])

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
        self._unnoted[backlog.reader] = backlog.delivered
        many = backlog.delivered - self._store.queues[backlog.reader].delivered >= MANY_EVENTS
        usual_s = min(NOTE_WITHIN_S, self._store.keep_s or math.inf)
        self._next_commit.within(NOTE_MANY_WITHIN_S if many else usual_s)
        self._load_if_low(backlog)

    async def page(self, wanted: Wanted) -> Page | None:
        """None for an unknown stream. It is read after what readers and broker are waiting for."""
        found: asyncio.Future[Page | None] = asyncio.get_running_loop().create_future()
        self._lookups.append((wanted, found))
        self._work.set()
        return await found

    async def run(self) -> None:
        """Until `finish` has been called and all is written."""
        while not self._closing or self._waiting:
            await self._work.wait()
            self._work.clear()
            await self._step()
        if self._unnoted or self._forgotten:
            await self._attempt(self._commit())

    def finish(self) -> None:
        self._closing = True
        self._work.set()

    async def close(self) -> None:
        await self._call(self._store.close)
        self._thread.end()

    async def _step(self) -> None:
        shared, self._shared_stream = self._shared_stream, None
        if shared == self.stream:
            await self._attempt(self._call(self._store.begin_stream))
        if self._waiting or self._next_commit.passed:
            await self._attempt(self._commit())
        if self._next_marks.passed:
            self._next_marks.clear()
            if marks := list(self._forgotten.values()):
                await self._call(forgotten.write, self._folder, marks)
        # A disk that takes no writes may still be read, and the backlog must go on draining.
        if self._to_load and not self._closing:
            await self._attempt(self._load())
        if self._lookups:
            await self._attempt(self._look_up())

    async def _attempt(self, work: Awaitable[None]) -> None:
        try:
            await work
        except DamageError as damage:
            await self._rescue(damage)
        except JournalError as error:
            self.trouble.report(f"cannot use the journal: {error}; is the disk full?")
            self._next_commit.within(RETRY_S)

    async def _commit(self) -> None:
        waiting, self._waiting = self._waiting, []
        self._next_commit.clear()
        unnoted, queues = dict(self._unnoted), self._store.queues
        deleted = dict(self._forgotten)
        entries = [Entry(reader, state={key: None}) for reader, key in deleted]
        entries += [entry for entry, _ in waiting]
        try:
            began_at = time.monotonic()
            results = await self._call(self._store.commit, entries, unnoted)
            metrics.COMMIT.observe(time.monotonic() - began_at, 1)
        except DamageError:
            self._waiting[:0] = waiting
            raise
        except JournalError:
            _refuse(waiting)
            await self._call(self._store.make_room_in_log)
            raise
        self._unnoted = {n: p for n, p in self._unnoted.items() if unnoted.get(n) != p}
        self._forgotten = {k: mark for k, mark in self._forgotten.items() if k not in deleted}
        for (entry, stored), events in zip(waiting, results[len(deleted) :], strict=True):
            if events is not None:
                self._accept(entry, events)
            if not stored.cancelled():
                stored.set_result(events is not None)
        # A commit that had nothing to write shows nothing about the disk.
        if entries or self._store.queues is not queues:
            refusal = self._store.refusal
            self.trouble.report(refusal and f"the journal is full: {refusal}")
        self._next_commit.within(self._store.retention.due_at - time.monotonic())

    def _accept(self, entry: Entry, events: list[Stored]) -> None:
        state = self.state(entry.reader)
        for key, value in entry.state.items():
            if value is None:
                state.pop(key, None)
            else:
                state[key] = value
                self._forgotten.pop((entry.reader, key), None)
        if events:
            if (backlog := self.backlogs.get(entry.reader)) is None:
                backlog = self.backlogs[entry.reader] = Backlog(entry.reader)
            backlog.newest = events[-1].position
            backlog.load(events, self._share_bytes)
            self._load_if_low(backlog)
            self.on_ready(backlog)
            self.on_stored(entry.reader, events)

    async def _load(self) -> None:
        share_bytes = self._share_bytes
        wanted = [self.backlogs[name] for name in self._to_load]
        requests = [(each.reader, each.loaded, share_bytes - each.loaded_bytes) for each in wanted]
        batches = await self._call(lambda: [self._store.fetch(*request) for request in requests])
        for backlog, events in zip(wanted, batches, strict=True):
            backlog.load(events, share_bytes)
            self._to_load.discard(backlog.reader)
            self._load_if_low(backlog)
            self.on_ready(backlog)

    async def _look_up(self) -> None:
        wanted, found = self._lookups.pop(0)
        if self._lookups:
            self._work.set()
        try:
            page = await self._call(self._store.page, wanted)
        except JournalError as error:
            if not found.cancelled():
                found.set_exception(JournalError(str(error)))
            if isinstance(error, DamageError):
                raise
        else:
            if not found.cancelled():
                found.set_result(page)

    async def _rescue(self, damage: DamageError) -> None:
        while True:
            try:
                await self._call(self._store.rescue, damage, {**self._state}, {**self._unnoted})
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
        self._next_commit.within(0)
        self._work.set()

    def _reset_backlogs(self) -> None:
        for backlog in self.backlogs.values():
            backlog.ready.clear()
        self._unnoted.clear()
        self._to_load.clear()
        self.backlogs = {
            name: Backlog(name, queue.delivered, queue.newest)
            for name, queue in self._store.queues.items()
        }
        for backlog in self.backlogs.values():
            self._load_if_low(backlog)

    @property
    def _kept_bytes(self) -> int:
        """An estimate, which takes kept and waiting events to be of one size."""
        queues = self._store.queues.values()
        kept = sum(queue.kept for queue in queues)
        return kept and self._store.used_bytes * kept // (kept + sum(q.waiting for q in queues))

    @property
    def _share_bytes(self) -> int:
        return max(MIN_SHARE_BYTES, min(MAX_SHARE_BYTES, MEMORY_BYTES // len(self.backlogs)))

    def _load_if_low(self, backlog: Backlog) -> None:
        if backlog.loaded < backlog.newest and backlog.loaded_bytes < self._share_bytes // 2:
            self._to_load.add(backlog.reader)
            self._work.set()

    async def _call(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        self.busy_since = time.monotonic()
        try:
            return await self._thread.call(partial(work, *args, **kwargs))
        finally:
            self.busy_since = None


def _refuse(waiting: list[tuple[Entry, asyncio.Future[bool]]]) -> None:
    for _, stored in waiting:
        if not stored.cancelled():
            stored.set_result(False)
    waiting.clear()
