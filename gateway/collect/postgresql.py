"""The collector's tables on a PostgreSQL server. Needs the extra `postgresql`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from gateway.collect.rows import Row
from gateway.collect.store import COLUMNS, Store, StoreError, TargetError

# A server or a link that dies without a word is noticed, unless the URL says otherwise.
_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "30000",
    "client_encoding": "UTF8",
    "application_name": "rfid-gateway collect",
}
# Two collectors that insert the same events in another order would deadlock, so they take turns.
_LOCK = int.from_bytes(b"RFID")
# A collector that is frozen in mid-commit must not hold up the others for good.
_SESSION = "SET idle_in_transaction_session_timeout = '10s'"
_ARRAYS = ", ".join("%b::bigint[]" if name == "seq" else "%b::text[]" for name in Row._fields)


class PostgresqlStore(Store):
    def __init__(self, url: str) -> None:
        try:
            self._options: dict[str, Any] = _DEFAULTS | conninfo_to_dict(url)
        except (psycopg.Error, ValueError):  # Its message may quote the password.
            raise TargetError("it must be a URL such as postgresql://USER@HOST/DATABASE") from None
        # With a bare @ or / in it, part of the password would be taken for these, and be logged.
        if any("@" in self._options.get(key, "") for key in ("host", "port", "dbname")):
            raise TargetError("write an @ in its password as %40, and a / as %2F")
        self._sql: psycopg.Connection[Any]
        self._open = False

    def __str__(self) -> str:
        host, port, name = (self._options.get(key, "") for key in ("host", "port", "dbname"))
        return f"postgresql://{host}{port and ':'}{port}/{name}"

    def close(self) -> None:
        if self._open:
            self._open = False
            self._sql.close()

    def _connect(self) -> None:
        with _translated():
            self._sql = psycopg.connect(autocommit=True, **self._options)
            self._open = True
            self._run(_SESSION)
            if self._run("SHOW synchronous_commit") == [("off",)]:
                self._run("SET synchronous_commit = on")

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with _translated(), self._sql.transaction():
            self._run(f"SELECT pg_advisory_xact_lock({_LOCK})")
            yield

    def _run(self, sql: str, values: Sequence[object] = ()) -> list[Any]:
        cursor = self._sql.execute(sql.replace("?", "%s"), values)
        return cursor.fetchall() if cursor.description else []

    def _insert(self, rows: Sequence[Row]) -> int:
        sql = f"INSERT INTO events ({COLUMNS}) SELECT * FROM unnest({_ARRAYS}) "
        columns = list(map(list, zip(*rows, strict=True)))
        return self._sql.execute(f"{sql} ON CONFLICT (id) DO NOTHING", columns).rowcount

    def _has_table(self, name: str) -> bool:
        return self._run("SELECT to_regclass(?)", [name]) != [(None,)]


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except psycopg.Error as error:
        kind = TargetError if isinstance(error, psycopg.ProgrammingError) else StoreError
        raise kind(error.diag.message_primary or " ".join(str(error).split())) from None
