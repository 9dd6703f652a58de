"""A small SQLite file that belongs to one worker, stamped with its format."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from xfilter.errors import XFilterError


class LocalDatabase:
    """Every method blocks on the disk, and may be called from any thread."""

    def __init__(self, path: Path, contents: str, schema: str, version: int) -> None:
        self._path, self._contents = path, contents
        self._lock = threading.Lock()
        try:
            self._db = sqlite3.connect(path, check_same_thread=False)
        except sqlite3.Error as error:
            raise self._unusable(error) from None
        try:
            self._prepare(schema, version)
        except XFilterError:
            self._db.close()
            raise

    def close(self) -> None:
        with self._lock:
            self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock, self._db:
                yield self._db
        except sqlite3.Error as error:
            raise self._unusable(error) from None

    def _prepare(self, schema: str, version: int) -> None:
        with self.transaction() as db:
            (found,) = db.execute("PRAGMA user_version").fetchone()
            if found > version:
                raise XFilterError(
                    f"{self._path} has format {found}, and this xfilter reads up to {version}. Upgrade xfilter."
                )
            # A power cut may undo the last commits. That repeats documents, and loses none.
            db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
            if found < version:
                db.executescript(f"BEGIN; {schema} PRAGMA user_version = {version}; COMMIT;")

    def _unusable(self, error: sqlite3.Error) -> XFilterError:
        return XFilterError(f"cannot keep the record of {self._contents} in {self._path}: {error}")
