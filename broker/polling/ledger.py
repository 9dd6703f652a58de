"""What each polled feed has published, in SQLite, so that a restart repeats nothing."""

import sqlite3
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from broker.polling.download import Validators
from broker.polling.entries import Entry
from broker.store.local import LocalDatabase

FORMAT_VERSION = 1
FILE_NAME = "polled.db"
# A count, not an age: a quiet feed that comes back empty one day must not lose its history.
REMEMBERED_ENTRIES = 100_000
REMEMBERED_FOR_EACH_URL = 1000

_SCHEMA = """
CREATE TABLE IF NOT EXISTS feeds (
    feed TEXT NOT NULL, source BLOB NOT NULL, etag BLOB, last_modified BLOB, document BLOB, not_before REAL NOT NULL,
    PRIMARY KEY (feed, source)
);
CREATE TABLE IF NOT EXISTS entries (
    feed TEXT NOT NULL, key BLOB NOT NULL, content BLOB NOT NULL, listed REAL NOT NULL, PRIMARY KEY (feed, key)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS latest (feed TEXT PRIMARY KEY, document BLOB NOT NULL);
CREATE INDEX IF NOT EXISTS entries_by_content ON entries (feed, content);
"""


@dataclass(frozen=True, slots=True)
class Bookmark:
    """Where the polling of one URL has got to."""

    validators: Validators = Validators()  # noqa: RUF009 (immutable)
    document: bytes | None = None
    """The digest of the last document that was published whole."""
    not_before: float = 0.0
    """The time until which the site has asked to be left alone."""


class Ledger(LocalDatabase):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder / FILE_NAME, "polled entries", _SCHEMA, FORMAT_VERSION)
        self.url_counts: Counter[str] = Counter()
        self._new_since_pruning: dict[str, int] = {}

    def bookmark(self, feed: str, source: bytes) -> Bookmark:
        """`source` is a digest of the URL, which is not stored because it may hold a secret."""
        query = "SELECT etag, last_modified, document, not_before FROM feeds WHERE feed = ? AND source = ?"
        with self.transaction() as db:
            row = db.execute(query, (feed, source)).fetchone()
        return Bookmark(Validators(row[0], row[1]), row[2], row[3]) if row else Bookmark()

    def set_bookmark(self, feed: str, source: bytes, mark: Bookmark) -> None:
        row = (feed, source, mark.validators.etag, mark.validators.last_modified, mark.document, mark.not_before)
        with self.transaction() as db:
            db.execute("INSERT OR REPLACE INTO feeds VALUES (?, ?, ?, ?, ?, ?)", row)

    def sift(self, feed: str, listed: Sequence[Entry], updates: bool = False) -> list[Entry]:
        """The entries of a response that are new, or with `updates`, edited. The others are noted as still listed."""
        query = """SELECT EXISTS (SELECT 1 FROM entries WHERE feed = ?1 AND key = ?2 AND NOT ?4)
                       OR EXISTS (SELECT 1 FROM entries WHERE feed = ?1 AND content = ?3)"""
        new: list[Entry] = []
        seen: list[Entry] = []
        with self.transaction() as db:
            for entry in listed:
                is_seen = db.execute(query, (feed, entry.key, entry.content, updates)).fetchone()[0]
                (seen if is_seen else new).append(entry)
            _note(db, feed, seen)
            self._prune(db, feed, len(new))
        return new

    def record(self, feed: str, published: Entry) -> None:
        with self.transaction() as db:
            _note(db, feed, [published])

    def latest(self, feed: str) -> bytes | None:
        """The last document that a poll published, for the console to try queries on."""
        with self.transaction() as db:
            row = db.execute("SELECT document FROM latest WHERE feed = ?", (feed,)).fetchone()
        return row[0] if row else None

    def set_latest(self, feed: str, document: bytes) -> None:
        with self.transaction() as db:
            db.execute("INSERT OR REPLACE INTO latest VALUES (?, ?)", (feed, document))

    def _prune(self, db: sqlite3.Connection, feed: str, new: int) -> None:
        """It sorts all the feed's entries, so it waits until they have grown by a hundredth."""
        most = max(REMEMBERED_ENTRIES, REMEMBERED_FOR_EACH_URL * self.url_counts[feed])
        self._new_since_pruning[feed] = self._new_since_pruning.get(feed, most) + new
        if self._new_since_pruning[feed] > most // 100:
            self._new_since_pruning[feed] = 0
            db.execute(
                """DELETE FROM entries WHERE feed = ?1 AND listed <
                   (SELECT listed FROM entries WHERE feed = ?1 ORDER BY listed DESC LIMIT 1 OFFSET ?2)""",
                (feed, most - 1),
            )


def _note(db: sqlite3.Connection, feed: str, entries: Sequence[Entry]) -> None:
    now = time.time()
    rows = [(feed, entry.key, entry.content, now) for entry in entries]
    db.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?)", rows)
