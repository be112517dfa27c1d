"""Journals of format 1: reading their counters, and the step to format 2."""

import sqlite3
from zlib import crc32

from gateway.journal.errors import DamageError
from gateway.journal.queues import Queue

# The events stay where they are. The counters move from `readers` into `state`.
CHANGES = (
    "DROP TABLE readers",
    "ALTER TABLE journal ADD COLUMN home TEXT",
    "CREATE TABLE deliveries (key INTEGER PRIMARY KEY, unix REAL, monotonic REAL, boot TEXT)",
    "PRAGMA user_version = 2",
)


def queues(sql: sqlite3.Connection) -> list[Queue]:
    """This format deleted what it had delivered."""
    found = []
    for *fields, checksum in sql.execute("SELECT * FROM readers").fetchall():
        if len(fields) != 5 or crc32(" ".join(map(str, fields)).encode()) != checksum:
            raise DamageError("a reader's counters fail their checksum")
        queue = Queue(*fields)
        found.append(queue._replace(deleted=queue.delivered, migrated=queue.newest))
    return found
