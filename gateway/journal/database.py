"""The SQLite file: its format, and every statement on it. Each call blocks."""

import os
import re
import secrets
import sqlite3
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import NamedTuple, Self
from zlib import crc32

from gateway.journal.errors import DamageError, JournalError
from gateway.journal.records import Record, key_of, unpack

FILE_NAME = "journal.db"
FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"RFID")
PAGE_BYTES = 4096
BUSY_TIMEOUT_S = 20
# Python lets other threads run at every row of an `executemany`, and then waits for its turn.
_ROWS_PER_INSERT = 100

_SCHEMA = f"""
PRAGMA page_size = {PAGE_BYTES};
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE journal (stream TEXT NOT NULL);
CREATE TABLE readers (
    number INTEGER PRIMARY KEY, name TEXT NOT NULL, seq INTEGER NOT NULL,
    newest INTEGER NOT NULL, delivered INTEGER NOT NULL, checksum INTEGER NOT NULL);
CREATE TABLE state (
    reader INTEGER, key TEXT, value BLOB NOT NULL, PRIMARY KEY (reader, key)) WITHOUT ROWID;
CREATE TABLE events (key INTEGER PRIMARY KEY, record BLOB NOT NULL);
"""


class Queue(NamedTuple):
    """One reader's events are those with a position above `delivered`, up to `newest`."""

    number: int
    name: str
    seq: int = 0
    newest: int = 0
    delivered: int = 0

    @property
    def checksum(self) -> int:
        return crc32(" ".join(map(str, self)).encode())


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
            cached_statements=2 * _ROWS_PER_INSERT,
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
                database.sql.execute("INSERT INTO journal VALUES (?)", [secrets.token_hex(6)])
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
            PRAGMA secure_delete = FAST;
            PRAGMA cell_size_check = ON;
            PRAGMA cache_size = -1024;
            PRAGMA wal_autocheckpoint = {log_bytes // PAGE_BYTES};
            PRAGMA journal_size_limit = {2 * log_bytes};
        """)

    def checkpoint(self) -> None:
        self._pragma("wal_checkpoint(PASSIVE)")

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

    def queues(self) -> dict[str, Queue]:
        queues: dict[str, Queue] = {}
        for *fields, checksum in self.sql.execute("SELECT * FROM readers").fetchall():
            queue = Queue(*fields)
            if queue.checksum != checksum or queue.number != len(queues) + 1:
                raise DamageError("a reader's counters fail their checksum")
            queues[queue.name] = queue
        return queues

    def save_queue(self, queue: Queue) -> None:
        self.sql.execute("REPLACE INTO readers VALUES (?,?,?,?,?,?)", (*queue, queue.checksum))

    def state(self, queue: Queue) -> dict[str, bytes]:
        rows = self.sql.execute("SELECT key, value FROM state WHERE reader = ?", [queue.number])
        state = dict(rows.fetchall())
        if not all(isinstance(k, str) and isinstance(v, bytes) for k, v in state.items()):
            raise DamageError("a reader's state is unreadable")
        return state

    def save_state(self, queue: Queue, changes: Mapping[str, bytes | None]) -> None:
        for key, value in changes.items():
            if value is None:
                self.sql.execute(
                    "DELETE FROM state WHERE reader = ? AND key = ?", (queue.number, key)
                )
            else:
                self.sql.execute("REPLACE INTO state VALUES (?,?,?)", (queue.number, key, value))

    def insert(self, rows: Sequence[tuple[int, bytes]]) -> None:
        for start in range(0, len(rows), _ROWS_PER_INSERT):
            chunk = rows[start : start + _ROWS_PER_INSERT]
            self.sql.execute(
                f"INSERT INTO events VALUES {','.join(['(?,?)'] * len(chunk))}",
                list(chain.from_iterable(chunk)),
            )

    def delete(self, queue: Queue, through: int) -> None:
        keys = key_of(queue.number, queue.delivered), key_of(queue.number, through)
        self.sql.execute("DELETE FROM events WHERE key > ? AND key <= ?", keys)

    def records(self, queue: Queue, after: int) -> Generator[Record, None, None]:
        """A queue's events behind a position, each checked, with none missing."""
        key, last = key_of(queue.number, after), key_of(queue.number, queue.newest)
        query = "SELECT record FROM events WHERE key > ? AND key <= ? ORDER BY key"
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
