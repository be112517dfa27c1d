"""The two ways in which storage fails: for now, and for good."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from adapters.interface.errors import reason

# With these the file is sound, and the same call may work later.
_TEMPORARY = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_READONLY,
}


class JournalError(Exception):
    """The journal cannot be used now. The message says why."""


class DamageError(JournalError):
    """The file does not hold what we wrote."""


@contextmanager
def translated() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        temporary = getattr(error, "sqlite_errorcode", 0) & 0xFF in _TEMPORARY
        raise (JournalError if temporary else DamageError)(str(error)) from error
    except UnicodeDecodeError as error:  # SQLite's message quotes a damaged schema.
        raise DamageError("its schema is unreadable") from error
    except OSError as error:
        raise JournalError(reason(error)) from error
