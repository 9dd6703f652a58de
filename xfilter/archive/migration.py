"""From format 1 to 2. The tables are the same, but some documents read differently, and are indexed again.

Format 1 read ISO-8859-1 and a few other labels to the letter, and XML 1.1 as 1.0. The work is done a segment at a
time, and `migration` holds the last document done, so a process that is stopped loses little.
"""

import re
from collections.abc import Callable, Iterator

from xfilter.archive.database import ArchiveError, Database
from xfilter.archive.index.indexer import Indexer
from xfilter.archive.records import Stored
from xfilter.archive.schema import FORMAT_VERSION
from xfilter.document.compression import unpacked
from xfilter.errors import DocumentError

_DECLARATION_THAT_MATTERS = re.compile(rb"""[^<]*<\?xml\s[^>]*?(?:(["']1\.1["'])|encoding\s*=\s*["'](?!utf-8))""", re.I)


class Migration:
    def __init__(self, database: Database, indexer: Indexer, read: Callable[[int], Stored]) -> None:
        self._database = database
        self._indexer = indexer
        self._read = read

    def run(self) -> int | None:
        """None, or if the file cannot be written, the last id up to which the index is right."""
        if self._is_done():
            return None
        try:
            self._migrate()
        except ArchiveError:
            return next((id - 1 for id in self._stale(1, self._indexer.progress()[0])), None)
        return None

    def _is_done(self) -> bool:
        return bool(self._database.value("PRAGMA user_version") == FORMAT_VERSION)

    def _migrate(self) -> None:
        database = self._database
        while not self._is_done():
            with database.transaction(), database.decoding():
                if self._is_done():  # by another process
                    return
                database.run("CREATE TABLE IF NOT EXISTS migration (through INTEGER NOT NULL)")
                through = database.value("SELECT coalesce(max(through), 0) FROM migration")
                segment = next((each for each in self._indexer.values.segments() if each.last_owner > through), None)
                if segment is None:
                    database.run("DROP TABLE migration")
                    database.run(f"PRAGMA user_version = {FORMAT_VERSION}")
                    return
                if stale := list(self._stale(segment.first_owner, segment.last_owner)):
                    self._indexer.index_again(segment, stale)
                database.run("INSERT INTO migration VALUES (?)", [segment.last_owner])

    def _stale(self, first: int, last: int) -> Iterator[int]:
        for (id,) in self._database.run("SELECT id FROM catalog WHERE id BETWEEN ? AND ? ORDER BY id", [first, last]):
            try:
                if _may_read_differently(b"".join(unpacked(self._read(id).data))):
                    yield id
            except (ArchiveError, DocumentError, KeyError):
                continue  # what the index knows of it is all that is left


def _may_read_differently(data: bytes) -> bool:
    declared = _DECLARATION_THAT_MATTERS.match(data)
    if declared and (declared[1] or not data.isascii()):
        return True
    try:
        data.decode()
    except UnicodeDecodeError:
        return True
    return b"\0" in data[:4]  # UTF-16 or UTF-32, which hides its version from the pattern
