"""Keeps the index level with the documents: adds them in batches, and takes expired ones out.

An add commits only the document. Its encoding waits in memory for the batch. Where that is missing, after a crash or
because another process added the document, the document is parsed again. So the file alone is always enough.
"""

from collections.abc import Callable
from hashlib import blake2b
from typing import NamedTuple

from xfilter.archive.database import Database
from xfilter.archive.index.blocks import Postings
from xfilter.archive.index.segments import Segment, SymbolIndex
from xfilter.archive.sequences.encoding import encode, names_of
from xfilter.archive.sequences.shape import Shape
from xfilter.archive.sequences.symbols import Symbols
from xfilter.document.tape import Tape

Encoded = tuple[bytes, Postings]

BATCH_DOCUMENTS = 1024
BATCH_POSTINGS = 500_000
NO_SHAPE = 0


class _Entry(NamedTuple):
    id: int
    feed: str
    received: float
    size: int
    encoded: Encoded | None


class Indexer:
    def __init__(self, database: Database, reparse: Callable[[int], Tape | None]) -> None:
        self._database = database
        self._reparse = reparse
        self._indexed, point = database.run("SELECT indexed, point FROM state")[0]
        self._waiting: dict[int, Encoded] = {}
        self._waiting_postings = 0
        self._newest = 0
        self.symbols = Symbols(point)
        self.values = SymbolIndex(database, "values", owner_table="catalog")
        self.names = SymbolIndex(database, "names", owner_table="shapes")

    def hold(self, id: int, encoded: Encoded) -> None:
        """Keep the encoding of a document that has just been committed. The caller has the database's lock."""
        self._waiting[id] = encoded
        self._waiting_postings += len(encoded[1])
        self._newest = id

    def is_holding(self) -> bool:
        return bool(self._waiting)

    def is_due(self) -> bool:
        return self._newest - self._indexed >= BATCH_DOCUMENTS or self._waiting_postings >= BATCH_POSTINGS

    def progress(self) -> tuple[int, int]:
        """The last id that is indexed, and the last that was given out."""
        statement = "SELECT indexed, max(indexed, (SELECT coalesce(max(id), 0) FROM documents)) FROM state"
        indexed, last = self._database.run(statement)[0]
        return indexed, last

    def catch_up(self) -> int:
        """Index all that has been added so far, and give the last id."""
        with self._database.lock:
            indexed, last = self.progress()
            while indexed < last:
                # Any parsing comes before the transaction, so that it holds up no other writer.
                batch = self._batch_after(indexed)
                with self._database.transaction(), self._database.decoding():
                    indexed = self._index(batch)
            self._indexed = indexed
            self._waiting.clear()
            self._waiting_postings = 0
            return last

    def remove(self, rows: list[tuple[int, int]]) -> None:
        """Take out these (document, shape) pairs, within the caller's transaction."""
        database = self._database
        database.run_many("DELETE FROM catalog WHERE id = ?", [row[:1] for row in rows])
        self.values.forget(sorted(id for id, _ in rows))
        self._drop_unused({shape for _, shape in rows})

    def index_again(self, segment: Segment, ids: list[int]) -> None:
        """Replace what the index knows of these documents of the segment, within the caller's transaction."""
        database = self._database
        values, shapes, old_shapes, replaced = Postings(), _Shapes(database, self.symbols), set(), []
        for id in ids:
            if encoded := self._encode_again(id):
                old_shapes.add(database.value("SELECT shape FROM catalog WHERE id = ?", [id]))
                database.run("UPDATE catalog SET shape = ? WHERE id = ?", [shapes.id_of(encoded[0]), id])
                values.extend(encoded[1], id)
                replaced.append(id)
        self.values.replace(segment, replaced, values)
        self.names.append(shapes.names, shapes.new)
        self._drop_unused(old_shapes)

    def _drop_unused(self, shapes: set[int]) -> None:
        database = self._database
        in_use = "SELECT 1 FROM catalog WHERE shape = ? LIMIT 1"
        unused = sorted(shape for shape in shapes if not database.run(in_use, [shape]))
        database.run_many("DELETE FROM shapes WHERE id = ?", [[shape] for shape in unused])
        self.names.forget(unused)

    def reclaim(self) -> None:
        """Free the space of removed documents' postings, a segment at a time."""
        for index in (self.values, self.names):
            while index.wasteful_segment():
                with self._database.transaction(), self._database.decoding():
                    if segment := index.wasteful_segment():
                        index.rewrite([segment])

    def _batch_after(self, indexed: int) -> list[_Entry]:
        statement = "SELECT id, feed, received, size FROM documents WHERE id > ? ORDER BY id LIMIT ?"
        batch, postings = [], 0
        for id, feed, received, size in self._database.run(statement, [indexed, 2 * BATCH_DOCUMENTS]):
            encoded = self._waiting.get(id) or self._encode_again(id)
            batch.append(_Entry(id, feed, received, size, encoded))
            postings += len(encoded[1]) if encoded else 0
            if postings >= 2 * BATCH_POSTINGS:
                break
        return batch

    def _index(self, batch: list[_Entry]) -> int:
        """Index those that another process has not in the meantime, and give the last id that is indexed."""
        database = self._database
        indexed: int = database.value("SELECT indexed FROM state")
        if not (batch := [entry for entry in batch if entry.id > indexed]):
            return indexed
        values, shapes, catalog = Postings(), _Shapes(database, self.symbols), []
        for id, feed, received, size, encoded in batch:
            catalog.append((id, shapes.id_of(encoded[0]) if encoded else NO_SHAPE, feed, received, size))
            if encoded:
                values.extend(encoded[1], id)
        database.run_many("INSERT INTO catalog VALUES (?, ?, ?, ?, ?)", catalog)
        self.values.append(values, [entry.id for entry in batch])
        self.names.append(shapes.names, shapes.new)
        database.run("UPDATE state SET indexed = ?", [batch[-1].id])
        return batch[-1].id

    def _encode_again(self, id: int) -> Encoded | None:
        tape = self._reparse(id)
        return None if tape is None else encode(tape, self.symbols)


class _Shapes:
    """The shapes of one batch. Only those that the archive has not seen are stored, and have their names posted."""

    def __init__(self, database: Database, symbols: Symbols) -> None:
        self._database = database
        self._symbols = symbols
        self._ids: dict[bytes, int] = {}
        self.new: list[int] = []
        self.names = Postings()

    def id_of(self, sequence: bytes) -> int:
        if sequence not in self._ids:
            digest = blake2b(sequence, digest_size=16).digest()
            known = self._database.value("SELECT id FROM shapes WHERE digest = ?", [digest])
            self._ids[sequence] = known or self._store(digest, sequence)
        return self._ids[sequence]

    def _store(self, digest: bytes, sequence: bytes) -> int:
        id = self._database.insert("INSERT INTO shapes (digest, sequence) VALUES (?, ?)", [digest, sequence])
        self.new.append(id)
        self.names.extend(names_of(Shape(sequence), self._symbols), id)
        return id
