"""The store's database on PostgreSQL, for workers on several machines.

Behind a pooler such as PgBouncer, each transaction may run on another of the server's connections. So nothing
outlasts a transaction here: no prepared statement, no setting and no lock.
"""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.pq import TransactionStatus

from broker.errors import Refused
from broker.store.database import LOCK_SECONDS, insert_values

_WRITERS_LOCK = int.from_bytes(b"xfilter")
_LIMIT_WAITS = f"SELECT set_config('lock_timeout', '{LOCK_SECONDS}s', true)"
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
    begin_writing = (
        f"BEGIN ISOLATION LEVEL READ COMMITTED; {_LIMIT_WAITS}; "
        # A frozen worker must not keep the writers' lock.
        f"SET LOCAL idle_in_transaction_session_timeout = '30s'; SELECT pg_advisory_xact_lock({_WRITERS_LOCK})"
    )
    table_named = "SELECT 1 WHERE to_regclass(?) IS NOT NULL"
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
        self._connection = psycopg.connect(self._conninfo, autocommit=True, prepare_threshold=None)

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    def is_connected(self) -> bool:
        return self._connection is not None and not self._connection.closed

    def run(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        assert self._connection is not None
        with ExitStack() as stack:
            if statement != self.begin_writing and self._connection.info.transaction_status == TransactionStatus.IDLE:
                # A pipeline is one transaction, and one round trip.
                stack.enter_context(self._connection.pipeline())
                self._connection.execute(_LIMIT_WAITS)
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
