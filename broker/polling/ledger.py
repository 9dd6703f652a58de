"""What each polled feed has published, in SQLite, so that a restart repeats nothing."""

import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from broker.polling.download import Validators
from broker.polling.entries import Entry
from xfilter.errors import XFilterError

FORMAT_VERSION = 1
FILE_NAME = "polled.db"
# A count, not an age: a quiet feed that comes back empty one day must not lose its history.
REMEMBERED_ENTRIES = 100_000

_SCHEMA = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS feeds (
    feed TEXT NOT NULL, source BLOB NOT NULL, etag BLOB, last_modified BLOB, document BLOB, not_before REAL NOT NULL,
    PRIMARY KEY (feed, source)
);
CREATE TABLE IF NOT EXISTS entries (
    feed TEXT NOT NULL, key BLOB NOT NULL, content BLOB NOT NULL, listed REAL NOT NULL, PRIMARY KEY (feed, key)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS latest (feed TEXT PRIMARY KEY, document BLOB NOT NULL);
CREATE INDEX IF NOT EXISTS entries_by_content ON entries (feed, content);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


@dataclass(frozen=True, slots=True)
class Bookmark:
    """Where the polling of one URL has got to."""

    validators: Validators = Validators()  # noqa: RUF009 (immutable)
    document: bytes | None = None
    """The digest of the last document that was published whole."""
    not_before: float = 0.0
    """The time until which the site has asked to be left alone."""


class Ledger:
    """Every method blocks on the disk, and may be called from any thread."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._lock = threading.Lock()
        try:
            self._db = sqlite3.connect(self._path, check_same_thread=False)
        except sqlite3.Error as error:
            raise self._unusable(error) from None
        try:
            self._prepare()
        except XFilterError:
            self._db.close()
            raise

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def bookmark(self, feed: str, source: bytes) -> Bookmark:
        """`source` is a digest of the URL, which is not stored because it may hold a secret."""
        query = "SELECT etag, last_modified, document, not_before FROM feeds WHERE feed = ? AND source = ?"
        with self._transaction() as db:
            row = db.execute(query, (feed, source)).fetchone()
        return Bookmark(Validators(row[0], row[1]), row[2], row[3]) if row else Bookmark()

    def set_bookmark(self, feed: str, source: bytes, mark: Bookmark) -> None:
        row = (feed, source, mark.validators.etag, mark.validators.last_modified, mark.document, mark.not_before)
        with self._transaction() as db:
            db.execute("INSERT OR REPLACE INTO feeds VALUES (?, ?, ?, ?, ?, ?)", row)

    def sift(self, feed: str, listed: Sequence[Entry]) -> list[Entry]:
        """The entries of a response that are new. The others are noted as still listed, and the oldest forgotten."""
        query = """SELECT EXISTS (SELECT 1 FROM entries WHERE feed = ?1 AND key = ?2)
                       OR EXISTS (SELECT 1 FROM entries WHERE feed = ?1 AND content = ?3)"""
        new: list[Entry] = []
        seen: list[Entry] = []
        with self._transaction() as db:
            for entry in listed:
                (seen if db.execute(query, (feed, entry.key, entry.content)).fetchone()[0] else new).append(entry)
            _note(db, feed, seen)
            db.execute(
                """DELETE FROM entries WHERE feed = ?1 AND listed <
                   (SELECT listed FROM entries WHERE feed = ?1 ORDER BY listed DESC LIMIT 1 OFFSET ?2)""",
                (feed, REMEMBERED_ENTRIES - 1),
            )
        return new

    def record(self, feed: str, published: Entry) -> None:
        with self._transaction() as db:
            _note(db, feed, [published])

    def latest(self, feed: str) -> bytes | None:
        """The last document that a poll published, for the console to try queries on."""
        with self._transaction() as db:
            row = db.execute("SELECT document FROM latest WHERE feed = ?", (feed,)).fetchone()
        return row[0] if row else None

    def set_latest(self, feed: str, document: bytes) -> None:
        with self._transaction() as db:
            db.execute("INSERT OR REPLACE INTO latest VALUES (?, ?)", (feed, document))

    def _prepare(self) -> None:
        with self._transaction() as db:
            (found,) = db.execute("PRAGMA user_version").fetchone()
            if found > FORMAT_VERSION:
                raise XFilterError(
                    f"{self._path} has format {found}, and this xfilter reads up to {FORMAT_VERSION}. Upgrade xfilter."
                )
            # A power cut may undo the last commits. That repeats entries, and loses none.
            db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;" + _SCHEMA)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock, self._db:
                yield self._db
        except sqlite3.Error as error:
            raise self._unusable(error) from None

    def _unusable(self, error: sqlite3.Error) -> XFilterError:
        return XFilterError(f"cannot keep the record of polled entries in {self._path}: {error}")


def _note(db: sqlite3.Connection, feed: str, entries: Sequence[Entry]) -> None:
    now = time.time()
    rows = [(feed, entry.key, entry.content, now) for entry in entries]
    db.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?)", rows)
