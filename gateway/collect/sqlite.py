"""The collector's tables in an SQLite file."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from adapters.interface.errors import reason
from gateway.collect.rows import Row
from gateway.collect.store import COLUMNS, Store, StoreError, TargetError
from gateway.journal.database import APPLICATION_ID, ROWS_PER_INSERT

BUSY_TIMEOUT_S = 3
_VALUES = f"({', '.join('?' * len(Row._fields))})"
_LASTING = (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT)


class SqliteStore(Store):
    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        self._sql: sqlite3.Connection
        self._open = False

    def __str__(self) -> str:
        return str(self._path)

    def close(self) -> None:
        if self._open:
            self._open = False
            self._sql.close()

    def _connect(self) -> None:
        try:  # The system names a cause, and SQLite would not.
            os.close(os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666))
        except OSError as error:
            raise TargetError(reason(error)) from None
        with _translated():
            self._sql = sqlite3.connect(
                self._path,
                timeout=BUSY_TIMEOUT_S,
                isolation_level=None,
                cached_statements=2 * ROWS_PER_INSERT,
            )
            self._open = True
            if self._run("PRAGMA application_id") == [(APPLICATION_ID,)]:
                raise TargetError("it is a gateway's journal; name another file")
            self._sql.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with _translated():
            # SQLite would go on writing to a file that nobody can find.
            if not self._path.exists():
                raise StoreError("it has been deleted or moved")
            self._sql.execute("BEGIN IMMEDIATE")
            try:
                yield
                self._sql.commit()
            finally:
                self._sql.rollback()

    def _run(self, sql: str, values: Sequence[object] = ()) -> list[Any]:
        return self._sql.execute(sql, values).fetchall()

    def _insert(self, rows: Sequence[Row]) -> int:
        added = 0
        for start in range(0, len(rows), ROWS_PER_INSERT):
            chunk = rows[start : start + ROWS_PER_INSERT]
            added += self._sql.execute(
                f"INSERT INTO events ({COLUMNS}) VALUES {', '.join([_VALUES] * len(chunk))} "
                "ON CONFLICT (id) DO NOTHING",
                list(chain.from_iterable(chunk)),
            ).rowcount
        return added

    def _has_table(self, name: str) -> bool:
        return bool(self._run("SELECT 1 FROM sqlite_master WHERE name = ?", [name]))


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        lasting = getattr(error, "sqlite_errorcode", 0) & 0xFF in _LASTING
        raise (TargetError if lasting else StoreError)(str(error)) from None
