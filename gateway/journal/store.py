"""The journal as its own thread sees it: opening, committing within the cap, and reading back."""

import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

import structlog

from gateway import clock, metrics
from gateway.journal import location, rescue, wal
from gateway.journal.database import FILE_NAME, Database, sync
from gateway.journal.epochs import Epochs
from gateway.journal.errors import DamageError, JournalError, translated
from gateway.journal.folder import MAX_LOG_BYTES, Folder
from gateway.journal.pages import Page, Wanted, read_page
from gateway.journal.queues import Queue
from gateway.journal.records import Entry, Stored, new_run, new_stream, numbered, rows_of
from gateway.journal.rescue import STATE_IN_DOUBT, STATE_RESTORED, States
from gateway.journal.retention import MAX_DELETED, Queues, Retention

log = structlog.get_logger()

# What an event takes on disk beyond its body: id, record head, and SQLite's share.
_EVENT_OVERHEAD_BYTES = 150
# A full journal opens again with this share of it free, so that it does not flap.
_REOPEN_SHARE = 0.1
# Deleting early frees this share of the journal more than is needed, so that few commits must.
_SPARE_SHARE = 0.005
_USUAL_EVENT_BYTES = 400
_MEASURE_EVERY_S = 0.02


class Store:
    def __init__(
        self, folder: Path, cap_bytes: int, announce: rescue.Announce, keep_s: float, gateway: str
    ) -> None:
        self.cap_bytes = cap_bytes
        # A new value counts from the next commit.
        self.keep_s = keep_s
        self.retention = Retention(keep_s)
        self.stream = ""
        self.queues: dict[str, Queue] = {}
        # Kept events count as used. Beyond the cap, the room is below zero.
        self.used_bytes = self.room_bytes = 0
        # Why events are refused, while they are.
        self.refusal: str | None = None
        self._folder = Folder(folder)
        self._path = folder / FILE_NAME
        self._announce = announce
        self._gateway = gateway
        self._epochs = Epochs()
        self.run = new_run()
        self._reserve_bytes = self._measured_cap = 0
        self._measured_at = 0.0
        self._opened: Database | None = None
        # A rescue has made a new file, which `queues` does not describe yet.
        self._rebuilt = False

    def open(self, readers: Collection[str]) -> dict[str, dict[str, bytes]]:
        """Returns each reader's state."""
        with translated():
            self._folder.claim()
            self._reserve_bytes = self._folder.reserve_bytes()
        try:
            return self._connect()
        except DamageError as damage:
            return self.rescue(damage, dict.fromkeys(readers), {})

    def rescue(
        self, damage: DamageError, readers: States, delivered: Mapping[str, int]
    ) -> dict[str, dict[str, bytes]]:
        """It can be called again after a failure."""
        if not self._rebuilt:
            self._rebuild(damage, readers, delivered)
        self._disconnect()
        state = self._connect()
        self._rebuilt = False
        return state

    def close(self) -> None:
        self._disconnect()
        self._folder.release()

    def commit(
        self, entries: Sequence[Entry], delivered: Mapping[str, int]
    ) -> list[list[Stored] | None]:
        """Note deliveries, delete what is due and add what there is room for, with one sync.

        Gives each entry's events, or None where it was refused.
        """
        queues, retention = dict(self.queues), self.retention
        if retention.keep_s != self.keep_s:
            retention = self.retention = Retention(self.keep_s)
        try:
            with translated(), self._database.transaction():
                for name, position in delivered.items():
                    self._deliver(queues, name, position)
                due = time.monotonic() >= retention.due_at
                expired = due and retention.expire(self._database, queues)
                if self._needs_measuring():
                    self._measure()
                results = [
                    self._add(queues, entry) if self._admits(queues, entry) else None
                    for entry in entries
                ]
                changed = [q for name, q in queues.items() if q is not self.queues.get(name)]
                for queue in changed:
                    self._database.save_queue(queue)
        except JournalError:
            retention.forget()
            raise
        if changed:
            self.queues = queues
        if expired and time.monotonic() < retention.due_at:
            with suppress(JournalError), translated():
                self._database.empty_log()
                wal.reserve(wal.log_of(self._path), self._log_bytes)
        return results

    def begin_stream(self) -> None:
        stream = new_stream()
        queues = {name: queue.ending(self.stream) for name, queue in self.queues.items()}
        with translated(), self._database.transaction():
            for queue in queues.values():
                self._database.save_queue(queue)
            self._database.save_location(stream, location.describe(self._path, self._gateway))
        self.stream, self.queues = stream, queues
        log.warning("the journal begins a new stream, because another gateway has a copy of it")

    def make_room_in_log(self) -> None:
        """After a failed write: a log that has been copied to the file is used from its start."""
        with suppress(JournalError), translated():
            self._database.checkpoint()

    def fetch(self, reader: str, after: int, limit_bytes: int) -> list[Stored]:
        events = []
        epoch = clock.epoch()
        with translated():
            for record in self._database.records(self.queues[reader], after):
                received_at = self._epochs.monotonic(record.received, epoch)
                events.append(Stored(record.position, record.type, record.payload, received_at))
                if (limit_bytes := limit_bytes - len(record.payload)) <= 0:
                    break
        return events

    def page(self, wanted: Wanted) -> Page | None:
        queue = self.queues.get(wanted.reader) or Queue(0, wanted.reader)
        with translated():
            return read_page(self._database, queue, self.stream, wanted)

    @property
    def _log_bytes(self) -> int:
        return min(MAX_LOG_BYTES, self.cap_bytes // 4, self._reserve_bytes // 4)

    @property
    def _database(self) -> Database:
        if self._opened is None:
            raise JournalError("it is closed")
        return self._opened

    def _rebuild(self, damage: DamageError, readers: States, delivered: Mapping[str, int]) -> None:
        for name, position in delivered.items():
            self.queues[name] = self.queues[name]._replace(delivered=position)
        with translated():
            rescue.move_aside(self._folder.path)
            self._disconnect()
            ended = {name: queue.ending(self.stream) for name, queue in self.queues.items()}
            known = ended if self.stream else None
            kept = rescue.rebuild(self._folder.path, readers, known, self._announce, self.run)
            self._rebuilt = True
            log.error(
                f"the journal was damaged: {damage}; rescued what could be read", kept=str(kept)
            )
            sync(self._folder.path)

    def _connect(self) -> dict[str, dict[str, bytes]]:
        with translated():
            if rescue.unfinished(self._folder.path):
                raise DamageError("an earlier rescue was interrupted")
            wal.check(wal.log_of(self._path))
            if wal.has_frames(wal.log_of(self._path)):
                # A kill may have come between a commit's write and its sync.
                sync(wal.log_of(self._path))
            if not self._path.exists() and not wal.has_frames(wal.log_of(self._path)):
                with Database.building(self._path):
                    pass
            if not self._path.exists() or not self._path.stat().st_size:
                raise DamageError("its file is gone or empty")
            database = self._opened = Database(self._path)
            database.check_format()
            database.prepare_for_writing(self._log_bytes)
            database.migrate()
            self._check_location()
            queues = database.queues()
            state = {name: database.state(queue) for name, queue in queues.items()}
            self.stream, self.queues = database.stream(), queues
            self.retention.forget()
            self._measure()
            return state

    def _check_location(self) -> None:
        """A journal that is known to be a copy begins a new stream, for the original goes on."""
        database, here = self._database, location.describe(self._path, self._gateway)
        if (before := database.location()) == here:
            return
        old, moved = database.stream(), location.change(before, here)
        stream = new_stream() if moved else old
        marks = [STATE_IN_DOUBT] + [STATE_RESTORED] * location.same_gateway(before, here)
        with database.transaction():
            for queue in database.queues().values() if moved else ():
                database.save_queue(queue.ending(old))
                database.save_state(queue, dict.fromkeys(marks, b"1"))
            database.save_location(stream, here)
        if moved:
            log.warning(f"the journal begins a new stream, because {moved}", stream=stream)

    def _disconnect(self) -> None:
        if self._opened:
            self._opened.close()
            self._opened = None

    def _needs_measuring(self) -> bool:
        """In between, what was added is reckoned. Only with room to spare is that good enough."""
        recent = time.monotonic() < self._measured_at + _MEASURE_EVERY_S
        return not recent or self.room_bytes < MAX_LOG_BYTES or self.cap_bytes != self._measured_cap

    def _measure(self) -> None:
        self._measured_at, self._measured_cap = time.monotonic(), self.cap_bytes
        used_bytes, reusable_bytes = self._database.sizes()
        self.used_bytes = used_bytes + self._folder.set_aside_bytes()
        on_disk = reusable_bytes + max(0, self._folder.free_bytes() - self._reserve_bytes)
        self.room_bytes = min(self.cap_bytes - self.used_bytes, on_disk)

    def _admits(self, queues: Queues, entry: Entry) -> bool:
        if entry.set_aside or not entry.drafts:
            return True
        size = sum([len(draft.body) for draft in entry.drafts])
        size += len(entry.drafts) * _EVENT_OVERHEAD_BYTES
        capacity = self.used_bytes + self.room_bytes
        # A batch that is larger than a tiny journal must get in at some time.
        needed = min(size, capacity // 2) + (capacity * _REOPEN_SHARE if self.refusal else 0)
        if needed > self.room_bytes and not self._make_room(queues, needed, capacity):
            at_cap = capacity >= self.cap_bytes
            self.refusal = "it has reached `max_journal_mb`" if at_cap else "the disk is full"
            return False
        self.refusal = None
        self.used_bytes, self.room_bytes = self.used_bytes + size, self.room_bytes - size
        return True

    def _make_room(self, queues: Queues, needed: float, capacity: int) -> bool:
        """False only if no kept event is left to delete."""
        allowed = MAX_DELETED
        while needed > self.room_bytes and allowed:
            spare = min(capacity * _SPARE_SHARE, MAX_LOG_BYTES // 8)
            most = min(allowed, 1 + int(needed + spare - self.room_bytes) // _USUAL_EVENT_BYTES)
            if not (deleted := self.retention.delete_early(self._database, queues, most)):
                return False
            metrics.GIVEN_WAY.inc(deleted)
            allowed -= deleted
            self._measure()
        return True

    def _deliver(self, queues: Queues, name: str, through: int) -> None:
        if through > queues[name].delivered:
            queues[name] = self.retention.deliver(self._database, queues[name], through)

    def _add(self, queues: Queues, entry: Entry) -> list[Stored]:
        name, drafts = entry.reader, entry.drafts
        if name not in queues:
            queues[name] = Queue(len(queues) + 1, name)
        if entry.set_aside:
            self._folder.set_aside(entry.set_aside.payload)
            self._deliver(queues, name, entry.set_aside.position)
        queue = queues[name]
        self._database.save_state(queue, entry.state)
        if not drafts:
            return []
        payloads = numbered(drafts, self.stream, name, queue.seq, self.run)
        events = [
            Stored(position, draft.type, payload, draft.received_at)
            for position, draft, payload in zip(count(queue.newest + 1), drafts, payloads)
        ]
        self._epochs.note(epoch := clock.epoch(), events[0].received_at, events[-1].received_at)
        self._database.insert(queue, rows_of(events, queue.key(0), epoch))
        queues[name] = queue._replace(seq=queue.seq + len(events), newest=events[-1].position)
        return events
