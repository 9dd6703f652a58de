"""One search of the index: find the candidates, then run OptGeoMatching on each.

    a rare value ─────────────────────────────────────► its documents ──┐
    otherwise: names ─► shapes that fit the skeleton ─► their documents ─┼─► OptGeoMatching ─► pages of ids
                        or, if those are many, the values' documents ───┘

No transaction spans two reads. That is safe because the postings of an indexed document never change while it is in
the catalog, and the catalog is read last.
"""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from xfilter.archive.database import Database
from xfilter.archive.index.indexer import Indexer
from xfilter.archive.index.segments import Key
from xfilter.archive.query.requirements import Lookup, Requirement, requirement
from xfilter.archive.query.sequence import query_sequence
from xfilter.archive.query.translation import Translation
from xfilter.archive.query.twig import Twig
from xfilter.archive.records import Page
from xfilter.archive.sequences.matching import OptGeoMatching
from xfilter.archive.sequences.shape import Kind, Shape
from xfilter.feeds import filters_overlap

PAGE = 256
WINDOW = 2**19
"""Ids searched at a time, which bounds the postings in memory."""
RESUMED_WINDOW = 2**12
LARGE_SHAPE_BYTES = 2**16
RARE_BLOCKS = 2
ROWS_A_BLOCK = 20
"""Listing this many documents of a shape costs about as much as reading one block."""

_AMONG = "IN (SELECT value FROM json_each(?))"


class Scope(NamedTuple):
    """The documents to search."""

    first: int
    last: int
    feed: str | None
    since: float


class Search:
    def __init__(self, database: Database, indexer: Indexer, translation: Translation, scope: Scope) -> None:
        self._database = database
        self._indexer = indexer
        self._twig, self._exact = translation
        self._scope = scope
        self._wants_feed: Callable[[str], bool] = lru_cache(PAGE)(partial(filters_overlap, scope.feed or ""))
        self._fitting: set[int] | None = None
        """The shapes on which the twig's skeleton holds, once they have been worked out."""

    def pages(self) -> Iterator[Page]:
        first, last = self._scope.first, self._scope.last
        # A search that has been resumed is likely to be left again, so it does little work ahead.
        size = WINDOW if first == 1 else min(WINDOW, RESUMED_WINDOW)
        with self._database.decoding():
            while first <= last:
                start = self._database.value("SELECT min(id) FROM catalog WHERE id >= ?", [first]) or last
                end = min(start + size - 1, last)
                yield from self._window(min(start, last), end)
                first, size = end + 1, min(size * 8, WINDOW)

    def unindexed_pages(self, last: int) -> Iterator[Page]:
        """Every document in scope after the indexed ones, for when the index cannot be written."""
        for first in range(max(self._scope.first, self._scope.last + 1), last + 1, PAGE):
            ids = range(first, min(first + PAGE, last + 1))
            yield Page([row[0] for row in self._in_scope("SELECT id, feed FROM documents", ids)], ids[-1], False)

    def _window(self, first: int, last: int) -> Iterator[Page]:
        lookups = self._value_lookups(first, last)
        documents = yield from self._candidates(requirement(self._twig, lookups), first, last)
        if doubtful := self._with_unread_numbers(first, last):
            documents = sorted(doubtful.union(documents))
        if documents:
            for lookup in lookups.values():
                lookup.load(documents)
            matching = _matching(self._twig, lookups)
            for start in range(0, len(documents), PAGE):
                page = documents[start : start + PAGE]
                ids = self._matches(page, matching, by_value=bool(lookups))
                if unsure := doubtful and self._in_scope("SELECT id, feed FROM catalog", doubtful.intersection(page)):
                    ids = sorted({*ids, *(row[0] for row in unsure)})
                yield Page(ids, page[-1], self._exact and not unsure)
        if not documents or documents[-1] < last:
            yield Page([], last, self._exact)

    def _candidates(self, values: Requirement | None, first: int, last: int) -> Generator[Page, None, Sequence[int]]:
        if values is not None and values.blocks <= RARE_BLOCKS:
            return values.owners(None)
        recent = range(self._first_recent(first, last), last + 1)
        for _ in self._fit_shapes(values, len(recent)):
            yield Page([], first - 1, self._exact)
        documents = self._narrowed_by_shape(recent, values)
        if values is None:
            return documents
        if documents is recent and len(recent) > values.blocks * ROWS_A_BLOCK:
            return [id for id in values.owners(None) if id in recent]
        return values.owners(documents)

    def _with_unread_numbers(self, first: int, last: int) -> set[int]:
        """The documents on which the index cannot decide one of the twig's tests of a number."""
        symbols = self._indexer.symbols
        keys = {
            Key(symbols.of_unread_number(), *symbols.tags(part.place.value_tag))
            for part in self._twig.walk()
            if any(isinstance(value, float) for value in part.values)
        }
        return set(Lookup(self._indexer.values, keys, first, last).owners(None)) if keys else set()

    def _value_lookups(self, first: int, last: int) -> dict[int, Lookup]:
        symbols, lookups = self._indexer.symbols, {}
        for part in self._twig.walk():
            if not part.values:
                continue
            tags = symbols.tags(part.place.value_tag)
            keys = [Key(symbol, *tags) for value in part.values for symbol in symbols.of_value(value)]
            lookups[id(part)] = Lookup(self._indexer.values, keys, first, last)
        return lookups

    def _name_lookups(self, skeleton: Twig, last_shape: int) -> dict[int, Lookup]:
        symbols, lookups = self._indexer.symbols, {}
        for part in skeleton.walk():
            kinds, _, local, parent = part.place
            if local and kinds in (Kind.ELEMENT, Kind.ATTRIBUTE):
                key = Key(symbols.of_name(local, attribute=kinds == Kind.ATTRIBUTE), *symbols.tags(parent))
                lookups[id(part)] = Lookup(self._indexer.names, [key], 1, last_shape)
        return lookups

    def _first_recent(self, first: int, last: int) -> int:
        if self._scope.since == -math.inf:
            return first
        statement = "SELECT min(id) FROM catalog INDEXED BY catalog_by_time WHERE received >= ?"
        return max(first, self._database.value(statement, [self._scope.since]) or last + 1)

    def _fit_shapes(self, values: Requirement | None, documents: int) -> Iterator[None]:
        """Work out `_fitting`, with pauses, unless it is cheaper to try the documents."""
        if self._fitting is not None:
            return
        skeleton = self._twig.skeleton()
        first, last = self._database.run("SELECT (SELECT min(id) FROM shapes), (SELECT max(id) FROM shapes)")[0]
        if last is None:
            return
        lookups = self._name_lookups(skeleton, last)
        names = requirement(skeleton, lookups)
        if values is not None and (names is None or names.blocks > values.blocks / ROWS_A_BLOCK):
            return
        if names is not None and names.blocks * ROWS_A_BLOCK > documents:
            return
        shapes = range(first, last + 1) if names is None else names.owners(None)
        if len(shapes) > documents:
            return
        matching = OptGeoMatching(query_sequence(skeleton, {}, partial(_frequency, lookups)))
        fitting: set[int] = set()
        for start in range(0, len(shapes), PAGE):
            fitting.update(id for id, shape in self._shapes(shapes[start : start + PAGE]) if matching.matches(shape))
            yield
        self._fitting = fitting

    def _narrowed_by_shape(self, documents: range, values: Requirement | None) -> Sequence[int]:
        if self._fitting is None:
            return documents
        most = len(documents) // 2 if values is None else values.blocks * ROWS_A_BLOCK
        statement = f"SELECT id FROM catalog INDEXED BY catalog_by_shape WHERE shape {_AMONG} AND id >= ? AND id < ?"
        parameters = [json.dumps(list(self._fitting)), documents.start, documents.stop, most + 1]
        rows = self._database.run(f"{statement} LIMIT ?", parameters)
        return documents if len(rows) > most else sorted(id for (id,) in rows)

    def _matches(self, documents: Sequence[int], matching: OptGeoMatching, *, by_value: bool) -> list[int]:
        rows = self._in_scope("SELECT id, feed, shape FROM catalog", documents)
        if self._fitting is not None:
            rows = [row for row in rows if row[2] in self._fitting]
            if not by_value:
                return sorted(row[0] for row in rows)
        by_shape = defaultdict(list)
        for id, _, shape_id in rows:
            by_shape[shape_id].append(id)
        shapes = self._shapes(by_shape)
        return sorted(id for shape_id, shape in shapes for id in by_shape[shape_id] if matching.matches(shape, id))

    def _in_scope(self, select: str, ids: Iterable[int]) -> list[tuple[int, str, int]]:
        statement = f"{select} NOT INDEXED WHERE id {_AMONG} AND received >= ?"
        rows = self._database.run(statement, [json.dumps(list(ids)), self._scope.since])
        return rows if self._scope.feed in (None, "#") else [row for row in rows if self._wants_feed(row[1])]

    def _shapes(self, ids: Iterable[int]) -> Iterator[tuple[int, Shape]]:
        """Those that still exist. The large ones are read one at a time."""
        statement = f"SELECT id, CASE WHEN length(sequence) < ? THEN sequence END FROM shapes WHERE id {_AMONG}"
        for id, small in self._database.run(statement, [LARGE_SHAPE_BYTES, json.dumps(list(ids))]):
            sequence = (
                self._database.value("SELECT sequence FROM shapes WHERE id = ?", [id]) if small is None else small
            )
            if sequence is not None:
                yield id, Shape(sequence)


def _frequency(lookups: dict[int, Lookup], part: Twig) -> float:
    return lookups[id(part)].frequency if id(part) in lookups else math.inf


def _matching(twig: Twig, lookups: dict[int, Lookup]) -> OptGeoMatching:
    occurrences = {part: lookup.occurrences for part, lookup in lookups.items()}
    return OptGeoMatching(query_sequence(twig, occurrences, partial(_frequency, lookups)))
