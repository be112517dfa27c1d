"""The journal as its own thread sees it: opening, committing within the cap, and reading back."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import structlog

from gateway import clock
from gateway.journal import rescue, wal
from gateway.journal.database import FILE_NAME, Database, Queue, sync
from gateway.journal.errors import DamageError, JournalError, translated
from gateway.journal.folder import MAX_LOG_BYTES, Folder
from gateway.journal.records import Entry, Stored, key_of, numbered, pack
from gateway.journal.rescue import States

log = structlog.get_logger()

# What an event takes on disk beyond its body: id, record head, and SQLite's share.
_EVENT_OVERHEAD_BYTES = 150
# A full journal opens again with this share of it free, so that it does not flap.
_REOPEN_SHARE = 0.1


class Store:
    def __init__(self, folder: Path, cap_bytes: int, announce: rescue.Announce) -> None:
        self.cap_bytes = cap_bytes
        self.stream = ""
        self.queues: dict[str, Queue] = {}
        self.used_bytes = self.room_bytes = 0
        # Why events are refused, while they are.
        self.refusal: str | None = None
        self._folder = Folder(folder)
        self._path = folder / FILE_NAME
        self._announce = announce
        self._reserve_bytes = 0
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
        """Delete what was delivered and add what there is room for, with one sync.

        Gives each entry's events, or None where it was refused.
        """
        queues: dict[str, Queue] = {}
        with translated(), self._database.transaction():
            for name, position in delivered.items():
                self._delete(queues, name, position)
            self._measure()
            results = [self._add(queues, e) if self._admits(e) else None for e in entries]
            for queue in queues.values():
                self._database.save_queue(queue)
        self.queues = self.queues | queues
        return results

    def make_room_in_log(self) -> None:
        """After a failed write: a log that has been copied to the file is used from its start."""
        with suppress(JournalError), translated():
            self._database.checkpoint()

    def fetch(self, reader: str, after: int, limit_bytes: int) -> list[Stored]:
        events = []
        epoch = clock.epoch()
        with translated():
            for record in self._database.records(self.queues[reader], after):
                events.append(
                    Stored(record.position, record.type, record.payload, record.received - epoch)
                )
                if (limit_bytes := limit_bytes - len(record.payload)) <= 0:
                    break
        return events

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
            known = self.queues if self.stream else None
            kept = rescue.rebuild(self._folder.path, readers, known, self._announce)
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
            database.prepare_for_writing(
                min(MAX_LOG_BYTES, self.cap_bytes // 4, self._reserve_bytes // 4)
            )
            queues = database.queues()
            state = {name: database.state(queue) for name, queue in queues.items()}
            self.stream, self.queues = database.stream(), queues
            self._measure()
            return state

    def _disconnect(self) -> None:
        if self._opened:
            self._opened.close()
            self._opened = None

    def _measure(self) -> None:
        used_bytes, reusable_bytes = self._database.sizes()
        self.used_bytes = used_bytes + self._folder.set_aside_bytes()
        on_disk = reusable_bytes + max(0, self._folder.free_bytes() - self._reserve_bytes)
        self.room_bytes = max(0, min(self.cap_bytes - self.used_bytes, on_disk))

    def _admits(self, entry: Entry) -> bool:
        if entry.set_aside or not entry.drafts:
            return True
        size = sum(len(draft.body) + _EVENT_OVERHEAD_BYTES for draft in entry.drafts)
        capacity = self.used_bytes + self.room_bytes
        # A batch that is larger than a tiny journal must get in at some time.
        needed = min(size, capacity // 2) + (capacity * _REOPEN_SHARE if self.refusal else 0)
        if needed > self.room_bytes:
            at_cap = capacity >= self.cap_bytes
            self.refusal = "it has reached `max_journal_mb`" if at_cap else "the disk is full"
            return False
        self.refusal = None
        self.used_bytes, self.room_bytes = self.used_bytes + size, max(0, self.room_bytes - size)
        return True

    def _queue(self, changed: dict[str, Queue], name: str) -> Queue:
        if queue := changed.get(name) or self.queues.get(name):
            return queue
        changed[name] = Queue(len(self.queues.keys() | changed.keys()) + 1, name)
        return changed[name]

    def _delete(self, changed: dict[str, Queue], name: str, through: int) -> None:
        queue = self._queue(changed, name)
        if through > queue.delivered:
            self._database.delete(queue, through)
            changed[name] = queue._replace(delivered=through)

    def _add(self, changed: dict[str, Queue], entry: Entry) -> list[Stored]:
        if entry.set_aside:
            self._folder.set_aside(entry.set_aside.payload)
            self._delete(changed, entry.reader, entry.set_aside.position)
        queue = self._queue(changed, entry.reader)
        stream, name = self.stream.encode(), queue.name.encode()
        epoch, base = clock.epoch(), key_of(queue.number, 0)
        seq, position = queue.seq, queue.newest
        events, rows = [], []
        for draft in entry.drafts:
            seq, position = seq + 1, position + 1
            key, payload = base + position, numbered(draft.body, stream, name, seq)
            events.append(Stored(position, draft.type, payload, draft.received_at))
            rows.append((key, pack(key, draft.received_at + epoch, draft.type, payload)))
        self._database.insert(rows)
        self._database.save_state(queue, entry.state)
        if events:
            changed[queue.name] = queue._replace(seq=seq, newest=position)
        return events
