"""What has been published from each file, in SQLite, so that a restart repeats nothing."""

import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Self

from broker.store.local import LocalDatabase

FORMAT_VERSION = 1
FILE_NAME = "watched.db"
REMEMBERED_SECONDS = 7 * 86400
"""A file that has gone may come back, as when a share is mounted again."""

_SCHEMA = """
CREATE TABLE IF NOT EXISTS files (
    feed TEXT NOT NULL, folder BLOB NOT NULL, name BLOB NOT NULL, size INTEGER NOT NULL, modified TEXT NOT NULL,
    inode TEXT NOT NULL, documents INTEGER NOT NULL, digest BLOB NOT NULL, finished INTEGER NOT NULL, gone REAL,
    PRIMARY KEY (feed, folder, name)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS files_by_inode ON files (inode);
"""
_COLUMNS = "size, modified, inode, documents, digest, finished, gone"


class Version(NamedTuple):
    """Changes whenever a file's content does."""

    size: int
    modified: int
    inode: int

    @classmethod
    def of(cls, facts: os.stat_result) -> Self:
        return cls(facts.st_size, facts.st_mtime_ns, facts.st_ino)


class Progress(NamedTuple):
    version: Version
    documents: int = 0
    digest: bytes = b""
    """Of those first documents. A file that still starts with them is taken up after them."""
    finished: bool = False


class Ledger(LocalDatabase):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder / FILE_NAME, "published files", _SCHEMA, FORMAT_VERSION)


class FolderLedger:
    def __init__(self, ledger: Ledger, feed: str, folder: Path) -> None:
        self._ledger = ledger
        self._key = feed, os.fsencode(folder.resolve())

    def finished(self) -> dict[str, Version]:
        query = (
            "SELECT name, size, modified, inode FROM files WHERE feed = ? AND folder = ? AND finished AND gone IS NULL"
        )
        with self._ledger.transaction() as db:
            return {os.fsdecode(name): Version(*map(int, rest)) for name, *rest in db.execute(query, self._key)}

    def progress(self, name: str, version: Version) -> Progress:
        """Under this name, or under an earlier name of the very same file. What replaces a removed file is new."""
        files = f"SELECT {_COLUMNS} FROM files WHERE feed = ? AND folder = ?"
        with self._ledger.transaction() as db:
            same_file = f"{files} AND inode = ? AND modified = ? AND size = ? ORDER BY documents DESC"
            row = db.execute(
                same_file, (*self._key, str(version.inode), str(version.modified), version.size)
            ).fetchone()
            row = row or db.execute(f"{files} AND name = ?", (*self._key, os.fsencode(name))).fetchone()
        if row is None or (row[6] is not None and int(row[1]) != version.modified):
            return Progress(version)
        return Progress(Version(*map(int, row[:3])), row[3], row[4], bool(row[5]))

    def record(self, name: str, progress: Progress) -> None:
        size, modified, inode = progress.version
        row = (*self._key, os.fsencode(name), size, str(modified), str(inode), *progress[1:])
        with self._ledger.transaction() as db:
            db.execute("INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, NULL)", row)

    def note_gone(self, names: Iterable[str]) -> None:
        now = time.time()
        with self._ledger.transaction() as db:
            rows = [(now, *self._key, os.fsencode(name)) for name in names]
            db.executemany("UPDATE files SET gone = ? WHERE feed = ? AND folder = ? AND name = ?", rows)

    def forget_old(self) -> None:
        with self._ledger.transaction() as db:
            db.execute("DELETE FROM files WHERE gone < ?", (time.time() - REMEMBERED_SECONDS,))
