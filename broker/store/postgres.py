"""The store's database on PostgreSQL, for workers on several machines."""

from collections.abc import Iterable, Sequence
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from broker.errors import Refused
from broker.store.database import LOCK_SECONDS, insert_values

_WRITERS_LOCK = int.from_bytes(b"xfilter")
# A server that has vanished must become an error within seconds, not hold a batch for TCP's quarter of an hour.
_DEFAULTS = {
    "application_name": "xfilter",
    "client_encoding": "UTF8",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "20000",
}


class Postgres:
    failure: type[Exception] = psycopg.Error
    begin_writing = f"BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock({_WRITERS_LOCK})"
    revision_type = "BIGINT"
    key_type = 'TEXT COLLATE "C"'
    bytes_type = "BYTEA"
    regex_operator = "~"

    def __init__(self, url: str) -> None:
        try:
            given = conninfo_to_dict(url)
        except psycopg.Error:
            given = None
        # An unescaped @ or / in a password moves part of it into the host or the port, which errors would repeat.
        if given is None or "@" in f"{given.get('host')}{given.get('dbname')}":
            raise Refused("--store is not a valid PostgreSQL URL. Percent-encode any of @ / % in its password")
        self.name = f"postgresql://{given.get('host', '')}/{given.get('dbname', '')}"
        self._conninfo = make_conninfo(url, **{name: value for name, value in _DEFAULTS.items() if name not in given})
        self._connection: psycopg.Connection[Any] | None = None

    def connect(self) -> None:
        self._connection = psycopg.connect(self._conninfo, autocommit=True)
        self.run(f"SET lock_timeout = '{LOCK_SECONDS}s'")
        # A frozen worker must not keep the writers' lock.
        self.run("SET idle_in_transaction_session_timeout = '30s'")

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    def is_connected(self) -> bool:
        return self._connection is not None and not self._connection.closed

    def run(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        assert self._connection is not None
        cursor = self._connection.execute(statement.replace("?", "%s"), values or None)
        return cursor.fetchall() if cursor.description else []

    def run_many(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        assert self._connection is not None
        self._connection.cursor().executemany(statement.replace("?", "%s"), rows)

    def insert(self, table: str, rows: Sequence[Sequence[object]], on_conflict: str = "") -> None:
        assert self._connection is not None
        if on_conflict or not rows:
            return insert_values(self, table, rows, on_conflict)
        with self._connection.cursor().copy(f"COPY {table} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
