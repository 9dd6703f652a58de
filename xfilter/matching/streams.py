"""Drive the streaming engine over a growing document, one chunk at a time."""

import sys
from collections.abc import Iterable, Iterator

from xfilter.document.reader import Growth
from xfilter.document.tape import Tape
from xfilter.errors import DocumentError, LimitExceeded
from xfilter.matching.registry import Registry, Request
from xfilter.matching.streaming import Streaming
from xfilter.results import Match
from xfilter.routing import Answer, Budget, Gathering


def in_strides(growths: Iterable[Growth], stride: int) -> Iterator[Growth]:
    """Only one step in so many bytes, and the last. For input that has all arrived, so that nobody waits for it."""
    skipped, due = None, stride
    try:
        for growth in growths:
            skipped = growth if growth.fed < due else None
            if skipped is None:
                due = growth.fed + stride
                yield growth
    except DocumentError:
        yield from filter(None, [skipped])
        raise
    yield from filter(None, [skipped])


class Stream:
    """With `sheds`, subscriptions that would hold too much are stopped. Otherwise the document is refused."""

    def __init__(
        self, registry: Registry, request: Request, most_bytes: int, *, keeps_nodes: bool, sheds: bool = False
    ) -> None:
        self._registry, self._most_bytes, self._sheds = registry, most_bytes, sheds
        self._streaming = Streaming(registry, request, keeps_nodes)
        self._tape: Tape | None = None
        self.newest = self._streaming.newest

    @property
    def kept_tape(self) -> Tape | None:
        """The whole document, if some subscription cannot be streamed and must be answered from it."""
        return self._tape if self._streaming.keeps_document else None

    @property
    def engines(self) -> frozenset[str]:
        return frozenset(["stream", "tree"] if self._streaming.ran_programs else ["stream"])

    def batches(self, growths: Iterable[Growth], orders: list[int] | None = None) -> Iterator[list[Match]]:
        """Each chunk's matches, before the next chunk is read. Every chunk ends with an empty batch."""
        for _ in self._advance(growths):
            while batch := self._streaming.take(orders):
                yield batch
            yield []

    def counts(self, growths: Iterable[Growth]) -> dict[str, int]:
        for _ in self._advance(growths):
            pass
        return self._streaming.counts()

    def answers(self, growths: Iterable[Growth], budget: Budget | None) -> dict[str, Answer]:
        gatherings: dict[str, Gathering | None] = {}
        orders: list[int] = []
        for batch in self.batches(growths, orders):
            for order, (id, node) in zip(orders, batch, strict=True):
                if id not in gatherings:
                    room = budget(id) if budget else sys.maxsize
                    gatherings[id] = None if room is None else Gathering(room)
                if gathering := gatherings[id]:
                    gathering.add(order, node)
            orders.clear()
        # One that failed or was removed on the way has only part of its answer.
        return {
            id: gathering.answer()
            for id, gathering in gatherings.items()
            if gathering and id not in self._streaming.stopped and self._registry.was_there(id, self.newest)
        }

    def _advance(self, growths: Iterable[Growth]) -> Iterator[None]:
        """Pauses whenever there may be matches to take."""
        for self._tape, _, line in growths:
            self._streaming.advance(self._tape)
            yield
            while self._streaming.cut(self._most_bytes) > self._most_bytes:
                limit = f"more than {self._most_bytes:,} bytes (max_document_bytes) of the document"
                cause = f"{limit} would have to be held at once: {self._holder()}"
                if not (self._sheds and self._streaming.shed(f"passed a limit: {cause}")):
                    raise LimitExceeded(f"line {line}: {cause}", line)

    def _holder(self) -> str:
        if self._streaming.keeps_document and (ids := self._registry.some_unstreamable(1)):
            subscription = "a subscription" if self._sheds else f"the subscription {ids[0]!r}"
            return f"{subscription} cannot be streamed, and needs the whole document"
        return "a node is that large, or that many wait for a predicate to be decided"
