"""The SB and PB indexes on SQLite's B-trees, written in segments.

Wang, Feng and Shen, "Efficient XPath Evaluation", section 4.1. The SB index leads from a symbol to blocks of the PB
index, which list the symbol's positions in order. There are two parts: values, whose positions are in documents, and
names, whose positions are in shapes. Documents and shapes are the owners of positions.

Values arrive in no order, so a single tree would have most of its pages rewritten by every batch. Instead a batch is
appended as a segment, sorted in itself, and segments of like size are merged. A look-up seeks once in each segment, and
their number grows with the logarithm of the archive's size until they are full.

Invariant: the segments of a part cover disjoint ranges of owners, and a segment's blocks have consecutive numbers.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from xfilter.archive.database import Database
from xfilter.archive.index.blocks import Occurrences, Postings, merge

FAN_IN = 4
FULL_BLOCKS = 16_000
"""A segment of this many blocks, 16 MB, is merged no further. That bounds the pause of a merge."""
DEAD_SHARE = 0.25
"""A segment is rewritten when this share of its owners has expired."""
_BLOCKS_AT_ONCE = 256

_SEEK = """(
    SELECT block FROM sb_index WHERE segment = first_block AND (symbol, tag, owner) >= (:symbol, {})
    ORDER BY symbol, tag, owner, block LIMIT 1
)"""
_LOW, _HIGH = _SEEK.format(":first_tag, :first"), f"coalesce({_SEEK.format(':last_tag, :last + 1')}, last_block)"
_OVERLAPS = "part = :part AND last_owner >= :first AND first_owner <= :last"
_COUNT = f"SELECT total({_HIGH} - {_LOW}) FROM segments WHERE {_OVERLAPS}"
_READ = f"SELECT postings FROM segments CROSS JOIN pb_index WHERE {_OVERLAPS} AND block BETWEEN {_LOW} AND {_HIGH}"


class Key(NamedTuple):
    symbol: int
    first_tag: int
    last_tag: int


class Segment(NamedTuple):
    first_block: int
    last_block: int
    first_owner: int
    last_owner: int
    owners: int
    dead: int

    @property
    def blocks(self) -> int:
        return self.last_block - self.first_block + 1


class SymbolIndex:
    """One part of the index. Whatever changes it must run in a transaction."""

    def __init__(self, database: Database, part: str, owner_table: str) -> None:
        self._database = database
        self._part = part
        self._owner_table = owner_table

    def count_blocks(self, key: Key, first: int, last: int) -> int:
        """About how many blocks the key fills, among these owners. Only the SB index is read."""
        return int(self._database.value(_COUNT, self._parameters(key, first, last)))

    def collect(self, key: Key, first: int, last: int, found: Occurrences) -> None:
        found.collect(self._database.run(_READ, self._parameters(key, first, last)), *key, first, last)

    def append(self, postings: Postings, owners: Sequence[int]) -> None:
        """Add a segment. Its owners ascend, and come after all that are indexed."""
        if owners:
            self._write(postings.blocks(owners[0]), owners[0], owners[-1], len(owners))
            if due := _due_for_merging(self.segments()):
                self.rewrite(due)

    def forget(self, owners: Sequence[int]) -> None:
        """Note that these owners, which ascend, are gone. Their postings stay until the segment is rewritten."""
        for segment in self.segments():
            if dead := bisect_right(owners, segment.last_owner) - bisect_left(owners, segment.first_owner):
                self._database.run(
                    "UPDATE segments SET dead = dead + ? WHERE first_block = ?", [dead, segment.first_block]
                )

    def wasteful_segment(self) -> Segment | None:
        return next((segment for segment in self.segments() if segment.dead >= segment.owners * DEAD_SHARE), None)

    def segments(self) -> list[Segment]:
        statement = f"SELECT {', '.join(Segment._fields)} FROM segments WHERE part = ? ORDER BY first_owner"
        return list(map(Segment._make, self._database.run(statement, [self._part])))

    def rewrite(self, segments: Sequence[Segment]) -> None:
        """Replace neighbouring segments by one, without the postings of owners that are gone."""
        first, last = segments[0].first_owner, segments[-1].last_owner
        alive = bytearray([not any(segment.dead for segment in segments)]) * (last - first + 1)
        if not alive[0]:
            statement = f"SELECT id FROM {self._owner_table} WHERE id BETWEEN ? AND ?"
            for (owner,) in self._database.run(statement, [first, last]):
                alive[owner - first] = True
        if (start := alive.find(True)) >= 0:
            blocks = merge(map(self._drain, segments), first + start, alive[start:])
            self._write(blocks, first + start, last, sum(segment.owners - segment.dead for segment in segments))
        for segment in segments:
            self._delete(segment)

    def replace(self, segment: Segment, owners: Iterable[int], postings: Postings) -> None:
        """Give some of a segment's owners these postings in the place of their own."""
        first, last = segment.first_owner, segment.last_owner
        everyone = bytearray([True]) * (last - first + 1)
        others = everyone.copy()
        for owner in owners:
            others[owner - first] = False
        runs = (merge([self._drain(segment)], first, others), postings.blocks(first))
        self._write(merge([(block[3] for block in run) for run in runs], first, everyone), first, last, segment.owners)
        self._delete(segment)
        self._database.run(
            "UPDATE segments SET dead = ? WHERE part = ? AND first_owner = ?", [segment.dead, self._part, first]
        )

    def _delete(self, segment: Segment) -> None:
        self._delete_blocks(segment.first_block, segment.last_block)
        self._database.run("DELETE FROM sb_index WHERE segment = ?", [segment.first_block])
        self._database.run("DELETE FROM segments WHERE first_block = ?", [segment.first_block])

    def _parameters(self, key: Key, first: int, last: int) -> dict[str, object]:
        return {"part": self._part, "first": first, "last": last, **key._asdict()}

    def _write(self, blocks: Iterable[tuple[int, int, int, bytes]], first: int, last: int, owners: int) -> None:
        database = self._database
        segment = database.value("SELECT coalesce(max(last_block), 0) + 1 FROM segments")
        numbered, end = enumerate(blocks, segment), None
        while batch := list(islice(numbered, _BLOCKS_AT_ONCE)):
            database.run_many("INSERT INTO pb_index VALUES (?, ?)", [(number, block[3]) for number, block in batch])
            database.run_many(
                "INSERT INTO sb_index VALUES (?, ?, ?, ?, ?)",
                [(segment, *block[:3], number) for number, block in batch],
            )
            end = batch[-1][0]
        if end is not None:
            database.run(
                "INSERT INTO segments VALUES (?, ?, ?, ?, ?, ?, 0)", [segment, end, self._part, first, last, owners]
            )

    def _drain(self, segment: Segment) -> Iterator[bytes]:
        """Blocks are deleted as they are read, so that a merge writes into the pages that it frees."""
        for first in range(segment.first_block, segment.last_block + 1, _BLOCKS_AT_ONCE):
            last = min(first + _BLOCKS_AT_ONCE - 1, segment.last_block)
            statement = "SELECT postings FROM pb_index WHERE block BETWEEN ? AND ? ORDER BY block"
            rows = self._database.run(statement, [first, last])
            self._delete_blocks(first, last)
            yield from (block for (block,) in rows)

    def _delete_blocks(self, first: int, last: int) -> None:
        self._database.run("DELETE FROM pb_index WHERE block BETWEEN ? AND ?", [first, last])


def _due_for_merging(segments: Sequence[Segment]) -> Sequence[Segment]:
    """The longest run of the newest segments whose oldest is a small enough part of it."""
    start, total = len(segments), 0
    for index in reversed(range(len(segments))):
        if (blocks := segments[index].blocks) >= FULL_BLOCKS:
            break
        total += blocks
        # The half allows for segments that are nearly, not exactly, of one size.
        if total >= blocks * (FAN_IN - 0.5):
            start = index
    return segments[start:]
