"""An archive's documents and their index. `Archive` is its public face; the service uses it directly."""

import math
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import zstandard

from xfilter.archive.database import ArchiveError, Database
from xfilter.archive.index.indexer import Encoded, Indexer
from xfilter.archive.migration import Migration
from xfilter.archive.query.search import Scope, Search
from xfilter.archive.query.translation import translate
from xfilter.archive.records import Incoming, Page, Stats, Stored
from xfilter.archive.sequences.encoding import encode
from xfilter.document.reader import Reader
from xfilter.document.tape import Tape
from xfilter.errors import DocumentError
from xfilter.limits import Limits
from xfilter.xpath.parser import parse

STORED_LIMITS = Limits(max_document_bytes=sys.maxsize, max_query_length=sys.maxsize, max_query_depth=sys.maxsize)
"""For reading again what was accepted once, perhaps by a process with other limits."""
EXPIRED_AT_ONCE = 2000
EXPIRY_GAP_SECONDS = 0.03
LAST_ID = 2**62

# Expiry removes only indexed documents, so the greater of these two is the last id that was ever given out.
_INSERT = """
    INSERT INTO documents
    VALUES ((SELECT max(indexed, (SELECT coalesce(max(id), 0) FROM documents)) + 1 FROM state), ?, ?, ?, ?, ?)
"""
_STATS = """
    SELECT count(*), count(DISTINCT feed), coalesce(sum(size), 0), min(received), max(received) FROM (
        SELECT feed, size, received FROM catalog
        UNION ALL SELECT feed, size, received FROM documents WHERE id > (SELECT indexed FROM state)
    )
"""


class DamagedDocument(ArchiveError):
    """One document's stored bytes are not those that were written. The rest of the file may be sound."""


class Store:
    """Safe to share between threads, and any number of processes may open the same file."""

    def __init__(self, path: Path | str, *, limits: Limits = Limits()) -> None:
        self._limits = limits
        self._readers = {lenient: Reader(lenient=lenient, limits=limits) for lenient in (False, True)}
        self._rereaders = {lenient: Reader(lenient=lenient, limits=STORED_LIMITS) for lenient in (False, True)}
        # Used under the database's lock, since neither may be shared.
        self._compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)
        self._decompressor = zstandard.ZstdDecompressor()
        self._database = Database(Path(path))
        self._indexer = Indexer(self._database, self._reparse)
        self._trusted_through = Migration(self._database, self._indexer, self.read).run()

    def close(self) -> None:
        with self._database.lock:
            # Whoever opens the file next will index these if it cannot be done now.
            with suppress(ArchiveError):
                if self._indexer.is_holding():
                    self._indexer.catch_up()
            self._database.close()

    def add(self, document: Incoming) -> int:
        encoded = self._encode(document)
        with self._database.lock:
            self._index_if_due()
            id = self._insert(document)
            self._indexer.hold(id, encoded)
            return id

    def add_many(self, documents: Sequence[Incoming]) -> list[int | DocumentError]:
        """In one commit. A document that cannot be read has its error in the place of an id."""
        results: dict[int, int | DocumentError] = {}
        readable: dict[int, Encoded] = {}
        for index, document in enumerate(documents):
            try:
                readable[index] = self._encode(document)
            except DocumentError as error:
                results[index] = error
        with self._database.lock:
            self._index_if_due()
            with self._database.transaction():
                ids = {index: self._insert(documents[index]) for index in readable}
            for index, id in ids.items():
                self._indexer.hold(id, readable[index])
        results.update(ids)
        return [results[index] for index in range(len(documents))]

    def last_id(self) -> int:
        """The greatest id ever given out, whether or not its document has expired."""
        return self._indexer.progress()[1]

    def read(self, id: int) -> Stored:
        """Raises KeyError if there is no such document, or no longer."""
        statement = "SELECT content, feed, received, lenient FROM documents WHERE id = ?"
        with self._database.lock:
            if not isinstance(id, int) or not 0 < id <= LAST_ID or not (rows := self._database.run(statement, [id])):
                raise KeyError(id)
            content, feed, received, lenient = rows[0]
            try:
                return Stored(id, self._decompressor.decompress(content), feed, received, bool(lenient))
            except zstandard.ZstdError as error:
                raise DamagedDocument(self._database.damaged(f"document {id} cannot be unpacked ({error})")) from error

    def candidates(
        self,
        xpath: str,
        *,
        namespaces: Mapping[str, str] | None = None,
        ignore_namespaces: bool = False,
        version: str | None = None,
        feed: str | None = None,
        since: float | None = None,
        after: int = 0,
        through: int | None = None,
    ) -> Iterator[Page]:
        """What the index can tell of the documents in (after, through], oldest first, with no XPath run on a tree.

        Each page takes a bounded piece of work, and nothing is held between pages. Raises `QueryError` at once.
        """
        parse(xpath, namespaces=namespaces, ignore_namespaces=ignore_namespaces, version=version, limits=self._limits)
        translation = translate(xpath, namespaces, ignore_namespaces, version)
        last = self.last_id() if through is None else min(through, self.last_id())

        def pages() -> Iterator[Page]:
            scope = Scope(after + 1, min(last, self._indexed_up_to(last)), feed, -math.inf if since is None else since)
            search = Search(self._database, self._indexer, translation, scope)
            yield from search.pages()
            yield from search.unindexed_pages(last)

        return pages()

    def expire(self, before: float, *, through: int | None = None) -> int:
        """Remove the documents received before that time, sparing ids above `through`, and say how many they were."""
        database, removed = self._database, 0
        parameters = [before, LAST_ID if through is None else through]
        # Without this test, frequent calls would index in small batches.
        waiting = "SELECT 1 FROM documents WHERE id > (SELECT indexed FROM state) AND received < ? AND id <= ? LIMIT 1"
        if database.run(waiting, parameters):
            self._indexer.catch_up()
        old = "SELECT id, shape FROM catalog INDEXED BY catalog_by_time WHERE received < ? AND id <= ? LIMIT ?"
        while database.run(old, [*parameters, 1]):
            if removed:
                # SQLite has no queue of writers: one that is waiting gets its turn only in a gap.
                time.sleep(EXPIRY_GAP_SECONDS)
            with database.transaction():
                rows = database.run(old, [*parameters, EXPIRED_AT_ONCE])
                database.run_many("DELETE FROM documents WHERE id = ?", [row[:1] for row in rows])
                self._indexer.remove(rows)
            removed += len(rows)
        self._indexer.reclaim()
        return removed

    def stats(self) -> Stats:
        database = self._database
        documents, feeds, size, oldest, newest = database.run(_STATS)[0]
        shapes = database.value("SELECT count(*) FROM shapes")
        page, pages, free = (database.value(f"PRAGMA {name}") for name in ("page_size", "page_count", "freelist_count"))
        return Stats(documents, feeds, shapes, size, page * pages, page * free, oldest, newest)

    def _encode(self, document: Incoming) -> Encoded:
        return encode(self._readers[document.lenient].parse(document.data), self._indexer.symbols)

    def _index_if_due(self) -> None:
        # Before the insert, so that an add which raises has stored nothing.
        if self._indexer.is_due():
            self._indexer.catch_up()

    def _insert(self, document: Incoming) -> int:
        data, feed, received, lenient = document
        return self._database.insert(_INSERT, [feed, received, lenient, len(data), self._compressor.compress(data)])

    def _indexed_up_to(self, last: int) -> int:
        """A file that is read-only, or on a full disk, can still be searched, a little more slowly."""
        if self._trusted_through is not None:
            return self._trusted_through
        indexed = self._indexer.progress()[0]
        if indexed < last:
            with suppress(ArchiveError):
                return self._indexer.catch_up()
        return indexed

    def _reparse(self, id: int) -> Tape | None:
        """None for a document that was stored but cannot be read now: it must not hold up those after it."""
        try:
            stored = self.read(id)
            return self._rereaders[stored.lenient].parse(stored.data)
        except (DocumentError, DamagedDocument, KeyError):
            return None
