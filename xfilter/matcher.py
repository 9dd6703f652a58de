"""The pipeline, put together: read a document whole or as a stream, match it, and gather the answers."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from xfilter.document.reader import Growth, Reader
from xfilter.document.sources import Source, chunks, size_of
from xfilter.document.tape import Tape
from xfilter.errors import DocumentError
from xfilter.limits import Limits
from xfilter.matching.registry import ENGINES, Registry, Request
from xfilter.matching.streams import Stream, in_strides
from xfilter.matching.whole import Whole, Workspace
from xfilter.planner.choice import (
    IN_MEMORY,
    STREAM_BYTES,
    STREAM_FILE_BYTES,
    streams_from,
    stride_for,
    whole_or_chunks,
)
from xfilter.planner.explanation import explain
from xfilter.results import Match, Node, Plan
from xfilter.routing import Budget, OnError, Routing, Work
from xfilter.xpath.warnings import warnings

_ALGORITHMS = {
    "scan": "scan", "quickstack": "QuickStack", "tqs": "TQS", "pathstack_not": "PathStack¬", "eppp": "EPPP",
    "xsq": "XSQ", "tree": "tree",
}  # fmt: skip


class Matcher:
    """`Filter`, and what only the commands, the service, the benchmarks and the tests need of it."""

    def __init__(self, *, engine: str = "auto", lenient: bool = False, limits: Limits = Limits()) -> None:
        if engine not in ENGINES:
            raise ValueError(f"engine must be one of {', '.join(ENGINES)}, not {engine!r}")
        if not isinstance(limits, Limits):
            raise TypeError(f"limits must be a Limits, not {type(limits).__name__}")
        self._engine, self._limits = engine, limits
        self._readers = {mode: Reader(lenient=mode, limits=limits) for mode in (False, True)}
        self._reader = self._readers[bool(lenient)]
        self._registry = Registry(engine, limits)
        self._whole = Whole(self._registry, limits)
        self._never_streamed = 0 if engine == "stream" else STREAM_BYTES

    def __len__(self) -> int:
        return len(self._registry)

    def __contains__(self, id: object) -> bool:
        return id in self._registry

    def add(
        self,
        id: str,
        xpath: str,
        *,
        namespaces: Mapping[str, str] | None = None,
        ignore_namespaces: bool = False,
        version: str | None = None,
        fields: Mapping[str, str] | None = None,
        scope: str | None = None,
    ) -> None:
        """A subscription with a `scope` sees only the documents that are routed with that scope."""
        self._registry.add(id, xpath, namespaces, ignore_namespaces, version, fields, scope)

    def remove(self, id: str) -> None:
        self._registry.remove(id)

    def explain(self, id: str) -> Plan:
        return explain(*self._registry.source_of(id), self._engine)

    def warnings(self, id: str) -> list[str]:
        return warnings(*self._registry.source_of(id)[:4])

    def holders(self) -> list[str]:
        """A few of the subscriptions that force a streamed document to be kept."""
        return self._registry.some_unstreamable(5)

    def match(self, document: Source | Tape) -> list[str]:
        if type(document) is bytes and len(document) < self._never_streamed:
            return self._whole.ids(document, self._reader, Request())
        whole, growths = self._open(document, self._reader, None)
        return list(self._count(growths, Request())) if growths else self._whole.ids(whole, self._reader, Request())

    def count(self, document: Source | Tape, on_error: OnError | None = None) -> dict[str, int]:
        request, (whole, growths) = Request(), self._open(document, self._reader, None)
        counts = self._count(growths, request) if growths else self._whole.counts(whole, self._reader, request)
        _report(request, on_error)
        return counts

    def select(self, document: Source | Tape) -> dict[str, list[Node]]:
        whole, growths = self._open(document, self._reader, None)
        if growths:
            answers = self._route_stream(growths, Request(), None, [], sheds=False).answers
            return {id: answer.nodes.copy() for id, answer in answers.items()}
        workspace = self._whole.nodes(whole, self._reader, Request())
        selections = workspace.selections()
        self._whole.give_back(workspace)
        return selections

    def stream(self, source: Source | Tape, on_error: OnError | None = None) -> Iterator[Match]:
        request, newest, workspace = Request(), self._registry.serial, None
        if isinstance(source, Tape) or self._engine in ("joins", "tree"):
            workspace = self._whole.nodes(source, self._reader, request)
        else:
            if self._engine == "auto":
                workspace, source = self._match_if_small(source, request)
            if workspace is None:
                stream = Stream(self._registry, request, self._limits.max_document_bytes, keeps_nodes=True)
                newest = stream.newest
                for batch in stream.batches(self._grow(source, self._reader, None, size_of(source) is not None)):
                    yield from self._still_wanted(batch, self._registry.removals, newest)
                    _report(request, on_error)
                if stream.kept_tape is None:
                    return
                workspace = self._whole.nodes(stream.kept_tape, self._reader, request, None, newest)
        _report(request, on_error)
        yield from self._still_wanted(workspace.in_order(), workspace.removals, newest)
        self._whole.give_back(workspace)

    def stream_each(
        self, documents: list[bytes], lines: list[int] | None = None, on_error: OnError | None = None
    ) -> list[tuple[int, list[Match] | DocumentError]]:
        """For many small documents: the index of each that matches or is refused, and what it gave.

        `lines` has the line on which each starts, by which its nodes' lines are moved.
        """
        results = self._whole.each(documents, self._reader, request := Request(), lines, None)
        _report(request, on_error)
        return results

    def count_each(
        self, documents: list[bytes], on_error: OnError | None = None
    ) -> tuple[dict[str, int], list[tuple[int, DocumentError]]]:
        """The totals of many small documents, and those that were refused."""
        totals: dict[str, int] = {}
        results = self._whole.each(documents, self._reader, request := Request(), None, totals)
        _report(request, on_error)
        return totals, [(index, error) for index, error in results if isinstance(error, DocumentError)]

    def route(
        self,
        data: Source | Tape,
        *,
        lenient: bool | None = None,
        scopes: Collection[str] = (),
        budget: Budget | None = None,
        deadline: float | None = None,
        patience: float | None = None,
        memory: int | None = None,
        now: float | None = None,
    ) -> Routing:
        """One query may take `deadline` seconds and `memory` bytes. `now` is the document's time, in Unix seconds.

        Raises `TimeoutError` once a whole document has taken `patience` seconds.
        """
        request, reader = Request(scopes, now, deadline, patience, memory), self._reader
        if lenient is not None:
            reader = self._readers[lenient]
        repairs: list[str] = []
        whole, growths = self._open(data, reader, repairs)
        if growths:
            return self._route_stream(growths, request, budget, repairs, sheds=deadline is not None)
        return self._routing(self._whole.nodes(whole, reader, request, repairs), request, budget, repairs)

    @property
    def work(self) -> Work:
        registry, counts = self._registry, self._registry.work()
        runs = {name: count for key, name in _ALGORITHMS.items() if (count := counts.pop(key))}
        return Work(**counts, buffered=registry.buffered, peak_buffered=registry.peak_buffered, runs=runs)

    def reset_work(self) -> None:
        self._registry.reset_work()

    def census(self) -> dict[str, int]:
        return self._registry.census()

    def _open(
        self, source: Source | Tape, reader: Reader, repairs: list[str] | None
    ) -> tuple[Source | Tape, Iterator[Growth] | None]:
        """The document to be read whole, and instead a growing tape if it is to be streamed."""
        most_bytes = self._limits.max_document_bytes
        if isinstance(source, Tape) or self._engine in ("joins", "tree"):
            return source, None
        if isinstance(source, IN_MEMORY):
            # One that is past the limit is held at once already, and the reader says so.
            size = len(source)
            is_streamed = size >= self._never_streamed and self._streams_from(in_memory=True) <= size <= most_bytes
        elif self._engine == "stream":
            is_streamed = True
        else:
            source = whole_or_chunks(source, min(self._streams_from(in_memory=False), most_bytes + 1), self._limits)
            is_streamed = not isinstance(source, bytes)
        return source, self._grow(source, reader, repairs, True) if is_streamed else None

    def _grow(self, source: Source, reader: Reader, repairs: list[str] | None, may_wait: bool) -> Iterator[Growth]:
        stride = stride_for(self._registry.places, self._limits.max_document_bytes) if may_wait else 0
        return in_strides(reader.grow(source, repairs), stride)

    def _streams_from(self, *, in_memory: bool) -> int:
        if self._engine == "stream":
            return 0
        return streams_from(self._registry.places, in_memory=in_memory, whole_is_needed=self._registry.unstreamable > 0)

    def _match_if_small(self, source: Source, request: Request) -> tuple[Workspace | None, Source]:
        """What has all arrived has nothing to gain from streaming, unless it is broken and has matches before that."""
        size = size_of(source)
        if size is None or size >= min(STREAM_FILE_BYTES, self._limits.max_document_bytes):
            return None, source
        data = source if isinstance(source, IN_MEMORY) else b"".join(chunks(source))
        try:
            return self._whole.nodes(data, self._reader, request), data
        except DocumentError:
            return None, data

    def _still_wanted(self, matches: Iterable[Match], removals: int, newest: int) -> Iterator[Match]:
        registry = self._registry
        for match in matches:
            if registry.removals == removals or registry.was_there(match.id, newest):
                yield match

    def _count(self, growths: Iterator[Growth], request: Request) -> dict[str, int]:
        stream = Stream(self._registry, request, self._limits.max_document_bytes, keeps_nodes=False)
        counts = stream.counts(growths)
        if stream.kept_tape is None:
            return counts
        return counts | self._whole.counts(stream.kept_tape, self._reader, request, stream.newest)

    def _route_stream(
        self, growths: Iterator[Growth], request: Request, budget: Budget | None, repairs: list[str], *, sheds: bool
    ) -> Routing:
        stream = Stream(self._registry, request, self._limits.max_document_bytes, keeps_nodes=True, sheds=sheds)
        answers, engines = stream.answers(growths, budget), stream.engines
        if stream.kept_tape is not None:
            workspace = self._whole.nodes(stream.kept_tape, self._reader, request, None, stream.newest)
            rest = self._routing(workspace, request, budget, repairs)
            answers, engines = answers | rest.answers, engines | rest.engines
        return Routing(answers, repairs, engines, request.errors, request.overruns, request.costs)

    def _routing(self, workspace: Workspace, request: Request, budget: Budget | None, repairs: list[str]) -> Routing:
        try:
            answers = workspace.answers(budget)
            return Routing(answers, repairs, workspace.engines, request.errors, request.overruns, request.costs)
        finally:
            self._whole.give_back(workspace)


def _report(request: Request, on_error: OnError | None) -> None:
    if on_error and (request.errors or request.overruns):
        for id, cause in request.errors.items():
            on_error(id, cause)
        for id, cause in request.overruns.items():
            on_error(id, f"its evaluation {cause}")
        request.errors.clear()
        request.overruns.clear()
