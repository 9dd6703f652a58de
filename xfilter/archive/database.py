"""The SQLite file: opening it, checking its format, transactions, and errors that name it."""

import secrets
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from xfilter.archive.schema import APPLICATION_ID, FORMAT_VERSION, TABLES
from xfilter.errors import XFilterError

Parameters = Sequence[object] | Mapping[str, object]

BUSY_SECONDS = 60
_SETTINGS = (
    # A commit reaches the operating system, which is enough to outlive the process, and does not wait for the disk.
    "synchronous = NORMAL",
    "wal_autocheckpoint = 4000",
    f"journal_size_limit = {32 * 2**20}",
    "cache_size = -16000",
    # Some builds zero each freed page, which would double the writing of a merge.
    "secure_delete = FAST",
)


class ArchiveError(XFilterError):
    """The archive's file cannot be opened, read or written."""


class Database:
    """One connection. Threads take turns at it, for a statement or a transaction at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lock = threading.RLock()
        try:
            self._connection = sqlite3.connect(
                path.absolute(), timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )
        except sqlite3.Error as error:
            raise self._explained(error) from error
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with self.lock:
            self._connection.close()

    def run(self, statement: str, parameters: Parameters = ()) -> list[Any]:
        """All the rows, so that no read stays open and keeps the write-ahead log from being reused."""
        with self.lock:
            try:
                return self._connection.execute(statement, parameters).fetchall()
            except sqlite3.Error as error:
                raise self._explained(error) from error

    def value(self, statement: str, parameters: Parameters = ()) -> Any:
        rows = self.run(statement, parameters)
        return rows[0][0] if rows else None

    def insert(self, statement: str, parameters: Parameters) -> int:
        """The id of the new row."""
        with self.lock:
            try:
                return self._connection.execute(statement, parameters).lastrowid or 0
            except sqlite3.Error as error:
                raise self._explained(error) from error

    def run_many(self, statement: str, rows: Iterable[Parameters]) -> None:
        with self.lock:
            try:
                self._connection.executemany(statement, rows)
            except sqlite3.Error as error:
                raise self._explained(error) from error

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self.lock:
            try:
                self.run("BEGIN IMMEDIATE")
                yield
                self.run("COMMIT")
            except BaseException:
                self._roll_back()
                raise

    @contextmanager
    def decoding(self) -> Iterator[None]:
        """The compiled readers of blobs raise ValueError for one that makes no sense."""
        try:
            yield
        except ValueError as error:
            raise self.damaged(error) from error

    def damaged(self, cause: object) -> ArchiveError:
        return ArchiveError(f"the archive {self.path} is damaged: {cause}")

    def _roll_back(self) -> None:
        try:
            self._connection.rollback()
        except sqlite3.Error as error:
            raise self._explained(error) from error

    def _prepare(self) -> None:
        for setting in _SETTINGS:
            self.run(f"PRAGMA {setting}")
        if self._is_blank():
            self._start_log()
            with self.transaction():
                if self._is_blank():
                    self._create()
        if self.value("PRAGMA application_id") != APPLICATION_ID:
            raise ArchiveError(f"{self.path} is not an xfilter archive: it is some other SQLite database")
        if (version := self.value("PRAGMA user_version")) > FORMAT_VERSION:
            raise ArchiveError(
                f"the archive {self.path} has format {version}, and this xfilter reads up to {FORMAT_VERSION}. "
                "Upgrade xfilter."
            )

    def _is_blank(self) -> bool:
        return not self.value("PRAGMA application_id") and not self.value("SELECT count(*) FROM sqlite_master")

    def _start_log(self) -> None:
        # SQLite does not wait for this lock, which another process that is creating the same file may hold.
        deadline = time.monotonic() + BUSY_SECONDS
        while True:
            try:
                self._connection.execute("PRAGMA journal_mode = WAL").fetchall()
                return
            except sqlite3.Error as error:
                if _primary_code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise self._explained(error) from error
            time.sleep(0.01)

    def _create(self) -> None:
        for table in TABLES:
            self.run(table)
        self.run("INSERT INTO state VALUES (0, ?)", [secrets.randbits(61)])
        self.run(f"PRAGMA application_id = {APPLICATION_ID}")
        self.run(f"PRAGMA user_version = {FORMAT_VERSION}")

    def _explained(self, error: sqlite3.Error) -> ArchiveError:
        match _primary_code(error):
            case sqlite3.SQLITE_NOTADB:
                return ArchiveError(f"{self.path} is not an xfilter archive")
            case sqlite3.SQLITE_CORRUPT:
                return self.damaged(error)
            case sqlite3.SQLITE_BUSY:
                cause = f"another process has kept it locked for {BUSY_SECONDS} seconds"
            case sqlite3.SQLITE_CANTOPEN if self.path.is_dir():
                cause = "it is a folder, and an archive is one file"
            case sqlite3.SQLITE_CANTOPEN if not self.path.parent.is_dir():
                cause = f"there is no folder {self.path.parent}"
            case _:
                cause = str(error)
        return ArchiveError(f"cannot use the archive {self.path}: {cause}")


def _primary_code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
