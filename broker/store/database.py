"""The little that differs between SQLite and PostgreSQL. Statements are written once, with `?` for values."""

import re
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, Protocol, TypeVar

LOCK_SECONDS = 3
"""How long a write waits for another writer."""
_ROWS_AT_ONCE = 250

T = TypeVar("T")


class Database(Protocol):
    name: str
    """For messages: without any password."""
    failure: type[Exception]
    begin_writing: str
    """Opens a transaction that excludes every other writer, so that revisions commit in their order."""
    table_named: str
    """Gives a row if there is a table of this name."""
    revision_type: str
    key_type: str
    bytes_type: str
    regex_operator: str

    def connect(self) -> None: ...

    def close(self) -> None: ...

    def is_connected(self) -> bool: ...

    def run(self, statement: str, values: Sequence[object] = ()) -> list[Any]: ...

    def run_many(self, statement: str, rows: Iterable[Sequence[object]]) -> None: ...

    def insert(self, table: str, rows: Sequence[Sequence[object]], on_conflict: str = "") -> None:
        """Whole rows, in the quickest way. No two of them may conflict with each other."""


def chunks(values: Sequence[T]) -> Iterator[Sequence[T]]:
    """As many at a time as one statement should take."""
    return (values[start : start + _ROWS_AT_ONCE] for start in range(0, len(values), _ROWS_AT_ONCE))


def marks(count: int) -> str:
    return ", ".join("?" * count)


def select_in(
    database: Database, statement: str, choices: Sequence[object], values: Sequence[object] = ()
) -> Iterator[Any]:
    """Runs `statement IN (choices)`, where the statement itself takes `values`."""
    for some in chunks(choices):
        yield from database.run(f"{statement} IN ({marks(len(some))})", [*values, *some])


def insert_values(database: Database, table: str, rows: Sequence[Sequence[object]], on_conflict: str) -> None:
    for some in chunks(rows):
        values = ", ".join([f"({marks(len(some[0]))})"] * len(some))
        clause = on_conflict and f"ON CONFLICT {on_conflict}"
        database.run(f"INSERT INTO {table} VALUES {values} {clause}", list(chain.from_iterable(some)))


class Sqlite:
    failure: type[Exception] = sqlite3.Error
    begin_writing = "BEGIN IMMEDIATE"
    table_named = "SELECT 1 FROM sqlite_master WHERE name = ?"
    # As the row id, so that reading in the order of revisions is reading the file from start to end.
    revision_type = "INTEGER"
    key_type = "TEXT"
    bytes_type = "BLOB"
    regex_operator = "REGEXP"

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._connection: sqlite3.Connection | None = None

    def connect(self) -> None:
        self._connection = sqlite3.connect(
            self.name, timeout=LOCK_SECONDS, isolation_level=None, check_same_thread=False
        )
        self._connection.create_function("regexp", 2, lambda pattern, text: bool(re.search(pattern, text)))
        # Changing a new file's journal does not wait for a lock, and two workers may start at the same moment.
        give_up = time.monotonic() + LOCK_SECONDS
        while True:
            try:
                self.run("PRAGMA journal_mode = WAL")
                break
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > give_up:
                    raise
                time.sleep(0.01)
        self.run("PRAGMA synchronous = FULL")

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    def is_connected(self) -> bool:
        return self._connection is not None

    def run(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        assert self._connection is not None
        return self._connection.execute(statement, values).fetchall()

    def run_many(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        assert self._connection is not None
        self._connection.executemany(statement, rows)

    def insert(self, table: str, rows: Sequence[Sequence[object]], on_conflict: str = "") -> None:
        # Not executemany, which waits for the interpreter's lock after each row.
        insert_values(self, table, rows, on_conflict)
