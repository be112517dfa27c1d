"""The SQLite file: its format, and every statement on it. Each call blocks."""

import os
import re
import sqlite3
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple, Self

from gateway import clock
from gateway.journal import format_1
from gateway.journal.errors import DamageError, JournalError
from gateway.journal.queues import Queue, pack_queue, queue_in, streams_of
from gateway.journal.records import Record, new_stream, unpack

FILE_NAME = "journal.db"
FORMAT_VERSION = 2
APPLICATION_ID = int.from_bytes(b"RFID")
PAGE_BYTES = 4096
BUSY_TIMEOUT_S = 20
# Python lets other threads run at every row of an `executemany`, and then waits for its turn.
ROWS_PER_INSERT = 100
# A reader's counters lie beside its state, so that a commit writes one page for both.
_COUNTERS = ""

_SCHEMA = f"""
PRAGMA page_size = {PAGE_BYTES};
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE journal (stream TEXT NOT NULL, home TEXT);
CREATE TABLE state (
    reader INTEGER, key TEXT, value BLOB NOT NULL, PRIMARY KEY (reader, key)) WITHOUT ROWID;
CREATE TABLE deliveries (key INTEGER PRIMARY KEY, unix REAL, monotonic REAL, boot TEXT);
"""


class Delivery(NamedTuple):
    """When the events from `position` up to the next such note began to be delivered."""

    position: int
    unix: float
    monotonic: float
    boot: str


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class Database:
    def __init__(self, path: Path, mode: str = "rw") -> None:
        self.sql = sqlite3.connect(
            f"{path.absolute().as_uri()}?mode={mode}",
            uri=True,
            timeout=BUSY_TIMEOUT_S,
            isolation_level=None,
            cached_statements=2 * ROWS_PER_INSERT,
        )

    @classmethod
    @contextmanager
    def building(cls, path: Path) -> Iterator[Self]:
        """A journal with a new stream. It appears at `path` whole or not at all."""
        unfinished = path.with_suffix(".new")
        unfinished.unlink(missing_ok=True)
        try:
            with closing(cls(unfinished, "rwc")) as database:
                database.sql.executescript(
                    f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {_SCHEMA}"
                )
                database.sql.execute("INSERT INTO journal VALUES (?, NULL)", [new_stream()])
                yield database
            sync(unfinished)
            unfinished.replace(path)
            sync(path.parent)
        finally:
            unfinished.unlink(missing_ok=True)

    def close(self) -> None:
        self.sql.close()

    def check_format(self) -> None:
        version = self._pragma("user_version")
        if self._pragma("application_id") != APPLICATION_ID or version < 1:
            raise DamageError("it is not a journal")
        if version > FORMAT_VERSION:
            raise JournalError(
                f"it has format {version}, and this release knows {FORMAT_VERSION}; "
                "run the newer release that wrote it"
            )

    def prepare_for_writing(self, log_bytes: int) -> None:
        self.sql.executescript(f"""
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = FULL;  -- In WAL mode, anything less leaves commits unsynced.
            PRAGMA secure_delete = ON;  -- FAST leaves the reads in pages that are set free.
            PRAGMA cell_size_check = ON;
            PRAGMA cache_size = -1024;
            PRAGMA wal_autocheckpoint = {log_bytes // PAGE_BYTES};
            PRAGMA journal_size_limit = {2 * log_bytes};
        """)

    def checkpoint(self) -> None:
        self._pragma("wal_checkpoint(PASSIVE)")

    def empty_log(self) -> None:
        """The log holds old pages, with what has since been deleted. This waits for nobody."""
        self._pragma("busy_timeout = 0")
        try:
            self._pragma("wal_checkpoint(TRUNCATE)")
        finally:
            self._pragma(f"busy_timeout = {BUSY_TIMEOUT_S * 1000}")

    def migrate(self) -> None:
        """In one transaction, so that a kill leaves the old format or the new one."""
        if self._pragma("user_version") == FORMAT_VERSION:
            return
        with self.transaction():
            for queue in self.queues().values():
                rescued = queue._replace(newest=queue.newest - queue.seq)
                earlier = streams_of(self.records(rescued, queue.delivered))
                self.save_queue(queue._replace(earlier=earlier))
            for statement in format_1.CHANGES:
                self.sql.execute(statement)

    @contextmanager
    def transaction(self, kind: str = "IMMEDIATE") -> Iterator[None]:
        self.sql.execute(f"BEGIN {kind}")
        try:
            yield
            self.sql.commit()
        finally:
            self.sql.rollback()

    def sizes(self) -> tuple[int, int]:
        """The file's bytes that are in use, and those that are free for reuse."""
        pages, free = self._pragma("page_count"), self._pragma("freelist_count")
        return (pages - free) * PAGE_BYTES, free * PAGE_BYTES

    def stream(self) -> str:
        (stream,) = self.sql.execute("SELECT max(stream) FROM journal").fetchone()
        if not isinstance(stream, str) or not re.fullmatch("[0-9a-f]{12}", stream):
            raise DamageError("the name of its stream is gone")
        return stream

    def location(self) -> str | None:
        """As `location.describe` gave it."""
        (location,) = self.sql.execute("SELECT max(home) FROM journal").fetchone()
        return location if isinstance(location, str) else None

    def save_location(self, stream: str, location: str) -> None:
        self.sql.execute("UPDATE journal SET stream = ?, home = ?", (stream, location))

    def queues(self) -> dict[str, Queue]:
        if self._pragma("user_version") == 1:
            queues = format_1.queues(self.sql)
        else:
            rows = self.sql.execute("SELECT value FROM state WHERE key = ?", [_COUNTERS])
            queues = [_unpack_queue(data) for (data,) in rows.fetchall()]
        tables = self.sql.execute("SELECT name FROM sqlite_master WHERE name GLOB 'events_*'")
        orphans = {name for (name,) in tables} - {queue.table for queue in queues}
        if orphans or [queue.number for queue in queues] != list(range(1, len(queues) + 1)):
            raise DamageError("a reader's counters are gone")
        return {queue.name: queue for queue in queues}

    def save_queue(self, queue: Queue) -> None:
        self.save_state(queue, {_COUNTERS: pack_queue(queue)})

    def state(self, queue: Queue) -> dict[str, bytes]:
        rows = self.sql.execute("SELECT key, value FROM state WHERE reader = ?", [queue.number])
        state = dict(rows.fetchall())
        if not all(isinstance(k, str) and isinstance(v, bytes) for k, v in state.items()):
            raise DamageError("a reader's state is unreadable")
        state.pop(_COUNTERS, None)
        return state

    def save_state(self, queue: Queue, changes: Mapping[str, bytes | None]) -> None:
        for key, value in changes.items():
            if value is None:
                self.sql.execute(
                    "DELETE FROM state WHERE reader = ? AND key = ?", (queue.number, key)
                )
            else:
                self.sql.execute("REPLACE INTO state VALUES (?,?,?)", (queue.number, key, value))

    def insert(self, queue: Queue, rows: Sequence[int | bytes]) -> None:
        """Behind `queue.newest`. Each row's key and its record, one after the other."""
        if queue.newest == queue.migrated:
            self.sql.execute(
                f"CREATE TABLE {queue.table} (key INTEGER PRIMARY KEY, record BLOB NOT NULL)"
            )
        for start in range(0, len(rows), 2 * ROWS_PER_INSERT):
            chunk = rows[start : start + 2 * ROWS_PER_INSERT]
            values = ",".join(["(?,?)"] * (len(chunk) // 2))
            self.sql.execute(f"INSERT INTO {queue.table} VALUES {values}", chunk)

    def delete(self, queue: Queue, through: int) -> Queue:
        for table, *keys in queue.places(queue.deleted, through):
            self.sql.execute(f"DELETE FROM {table} WHERE key > ? AND key <= ?", keys)
        # The note that dates the oldest of the remaining events stays.
        self.sql.execute(
            "DELETE FROM deliveries WHERE key > ?1 AND key < ?3 + "
            "(SELECT max(key) FROM deliveries WHERE key > ?1 AND key <= ?2)",
            (queue.key(0), queue.key(through + 1), through >= queue.delivered),
        )
        return queue._replace(deleted=through)

    def add_delivery(self, queue: Queue, position: int) -> None:
        row = queue.key(position), time.time(), time.monotonic(), clock.boot()
        self.sql.execute("REPLACE INTO deliveries VALUES (?,?,?,?)", row)

    def oldest_deliveries(self, queue: Queue) -> tuple[Delivery | None, Delivery | None]:
        """The note for the oldest kept event, and the next one."""
        query = (
            "SELECT key - ?1, CAST(unix AS REAL), CAST(monotonic AS REAL), boot "
            "FROM deliveries WHERE key > ?1 AND key <= ?2 ORDER BY key LIMIT 2"
        )
        rows = self.sql.execute(query, (queue.key(0), queue.key(queue.delivered))).fetchall()
        first, following, *_ = [*(Delivery(*row) for row in rows), None, None]
        if any(None in row for row in rows) or (
            following and following.position <= queue.deleted + 1
        ):
            raise DamageError("the times of delivery are unreadable")
        return first, following

    def records(self, queue: Queue, after: int) -> Generator[Record, None, None]:
        """A queue's events behind a position, each checked, with none missing."""
        for table, key, last in queue.places(after, queue.newest):
            query = f"SELECT record FROM {table} WHERE key > ? AND key <= ? ORDER BY key"
            with closing(self.sql.execute(query, (key, last))) as rows:
                for (data,) in rows:
                    key += 1
                    record = unpack(data) if isinstance(data, bytes) else None
                    if record is None or record.key != key:
                        raise DamageError(f"an event of {queue.name} fails its checksum")
                    yield record
            if key < last:
                raise DamageError(f"events of {queue.name} are missing")

    def _pragma(self, name: str) -> int:
        return int(self.sql.execute(f"PRAGMA {name}").fetchone()[0])


def _unpack_queue(data: object) -> Queue:
    if not isinstance(data, bytes) or (record := unpack(data)) is None or record.position:
        raise DamageError("a reader's counters fail their checksum")
    return queue_in(record)
