"""Drive the streaming engine over a growing document, one chunk at a time."""

import sys
import threading
from collections.abc import Iterable, Iterator

from lxml import etree

from xfilter.document.reader import Growth
from xfilter.engines.stream.lanes import Roster
from xfilter.engines.stream.walk import Walk
from xfilter.errors import LimitExceeded
from xfilter.index.subscriptions import Index
from xfilter.results import Match
from xfilter.routing import Answer, Budget, Gathering


class Streams:
    """What the streams of one index share."""

    def __init__(self, index: Index, lock: threading.Lock, most_bytes: int) -> None:
        self.index, self.lock, self.most_bytes = index, lock, most_bytes
        self._roster: Roster | None = None
        self.reset_work()

    def reset_work(self) -> None:
        self.runs = self.cells = self.buffered = self.peak_buffered = 0

    def start(self, *, keeps_nodes: bool) -> "Stream":
        with self.lock:
            if self._roster is None or not self._roster.is_current():
                self._roster = Roster(self.index, self._roster)
            self.runs += 1
            return Stream(self, Walk(self.index, self._roster, keeps_nodes), self.index.some_unstreamable(1))

    def still_has(self, id: str, newest: int) -> bool:
        with self.lock:
            return self.index.was_there(id, newest)


class Stream:
    """One document, for the subscriptions that were there when it began."""

    def __init__(self, streams: Streams, walk: Walk, holders: list[str]) -> None:
        self._streams, self._walk, self._holders = streams, walk, holders
        self.newest = walk.newest
        self._root: etree._Element | None = None

    @property
    def kept_root(self) -> etree._Element | None:
        """The whole document, if some subscription is outside the fragment and must be answered from it."""
        return self._root if self._holders else None

    def matches(self, growths: Iterable[Growth]) -> Iterator[Match]:
        """Each chunk's matches, before the next chunk is read."""
        index = self._streams.index
        for batch, removals in self._batches(growths, None):
            for match in batch:
                if index.removals == removals or self._streams.still_has(match.id, self.newest):
                    yield match

    def counts(self, growths: Iterable[Growth]) -> dict[str, int]:
        for _ in self._advance(growths):
            pass
        with self._streams.lock:
            return self._walk.counts()

    def answers(self, growths: Iterable[Growth], budget: Budget | None) -> dict[str, Answer]:
        gatherings: dict[str, Gathering | None] = {}
        orders: list[int] = []
        for batch, _ in self._batches(growths, orders):
            for order, (id, node) in zip(orders, batch, strict=True):
                if id not in gatherings:
                    room = budget(id) if budget else sys.maxsize
                    gatherings[id] = None if room is None else Gathering(room)
                if gathering := gatherings[id]:
                    gathering.add(order, node)
            orders.clear()
        # One that was removed on the way has only part of its answer.
        kept = {id: gathering for id, gathering in gatherings.items() if self._streams.still_has(id, self.newest)}
        return {id: gathering.answer() for id, gathering in kept.items() if gathering}

    def _batches(self, growths: Iterable[Growth], orders: list[int] | None) -> Iterator[tuple[list[Match], int]]:
        """Each with the index's count of removals when it was taken."""
        for _ in self._advance(growths):
            while True:
                with self._streams.lock:
                    batch, removals = self._walk.take(orders), self._streams.index.removals
                if not batch:
                    break
                yield batch, removals

    def _advance(self, growths: Iterable[Growth]) -> Iterator[None]:
        """Pauses whenever there may be matches to take."""
        streams, walk, fed = self._streams, self._walk, 0
        for self._root, fed, line in growths:
            if self._root is None:
                self._check(fed, line)
                continue
            with streams.lock:
                cells = walk.cells_made
                walk.advance(self._root, fed, False)
                streams.cells += walk.cells_made - cells
            yield
            held = walk.prune(streams.most_bytes, bool(self._holders))
            streams.buffered = walk.buffered
            streams.peak_buffered = max(streams.peak_buffered, streams.buffered)
            self._check(held, line)
        assert self._root is not None
        with streams.lock:
            walk.advance(self._root, fed, True)
        yield
        streams.buffered = walk.buffered

    def _check(self, held: int, line: int) -> None:
        if held > self._streams.most_bytes:
            cause = "a node is that large, or that many wait for a predicate to be decided"
            if self._holders:
                cause = f"the subscription {self._holders[0]!r} cannot be streamed, and needs the whole document"
            limit = f"{self._streams.most_bytes:,} bytes (max_document_bytes)"
            message = f"line {line}: more than {limit} of the document would have to be held at once: {cause}"
            raise LimitExceeded(message, line)
