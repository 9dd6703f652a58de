"""The pipeline, put together: read a document, pick an engine for it, and gather the answers.

One lock guards the index and the engines' scratch space. Parsing, the tree engine, building nodes and every
callback happen outside it.
"""

import threading
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from heapq import merge
from itertools import chain, repeat
from operator import itemgetter
from typing import Any

from lxml.etree import _Element, fromstring

from xfilter.document.reader import Growth, Reader
from xfilter.document.sources import Source, chunks, size_of
from xfilter.engines.joins.prepared import Prepared
from xfilter.engines.stream.streams import Streams
from xfilter.engines.tree import TreeQuery
from xfilter.engines.whole import Wanted, WholeDocuments
from xfilter.errors import DocumentError
from xfilter.index.subscriptions import Index
from xfilter.limits import Limits
from xfilter.planner.choice import IN_MEMORY, STREAM_BYTES, STREAM_FILE_BYTES, streams_from, whole_or_chunks
from xfilter.planner.explanation import explain
from xfilter.planner.planning import ENGINES, plan
from xfilter.results import Fields, Match, Node, NodeWithFields, Plan
from xfilter.routing import Answer, Budget, Routing, Watch, Work, answers_within
from xfilter.xpath.namespaces import check_namespaces
from xfilter.xpath.parser import check_length

_IDS, _COUNTS, _NODES = Wanted.IDS, Wanted.COUNTS, Wanted.NODES
_ALGORITHMS = {
    "scan": "scan", "quickstack": "QuickStack", "tqs": "TQS", "pathstack_not": "PathStack¬", "eppp": "EPPP",
    "tree": "libxml2",
}  # fmt: skip
_NO_ENGINE, _SCAN, _SCAN_AND_JOINS = frozenset[str](), frozenset(["scan"]), frozenset(["scan", "joins"])
_REMEMBERED_NODES = 16

ForTree = list[tuple[list[str], TreeQuery]]


class Matcher:
    """`Filter`, and what only the service, the benchmarks and the tests need of it."""

    def __init__(self, *, engine: str = "auto", lenient: bool = False, limits: Limits = Limits()) -> None:
        if engine not in ENGINES:
            raise ValueError(f"engine must be one of {', '.join(ENGINES)}, not {engine!r}")
        if not isinstance(limits, Limits):
            raise TypeError(f"limits must be a Limits, not {type(limits).__name__}")
        self._engine, self._limits = engine, limits
        self._readers = {mode: Reader(lenient=mode, limits=limits) for mode in (False, True)}
        self._reader = self._readers[bool(lenient)]
        self._lock = threading.Lock()
        self._scopes: dict[str, str] = {}
        self._fields: dict[str, tuple[dict[str, str], dict[str, str]]] = {}
        self._plan = partial(plan, engine=engine, limits=limits)
        self._index = Index(self._plan)
        self._whole = WholeDocuments(self._index)
        self._streams = Streams(self._index, self._lock, limits.max_document_bytes)

    def __len__(self) -> int:
        return len(self._index)

    def __contains__(self, id: object) -> bool:
        with self._lock:
            return id in self._index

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
        for field in (fields or {}).values():
            self._plan(field, dict(namespaces or {}), ignore_namespaces)
        check_length(xpath, self._limits)
        if namespaces:
            check_namespaces(namespaces)
        with self._lock:
            self._index.add(id, xpath, namespaces, ignore_namespaces)
            self._scopes.pop(id, None)
            self._fields.pop(id, None)
            if scope is not None:
                self._scopes[id] = scope
            if fields:
                self._fields[id] = dict(fields), {k: v for k, v in (namespaces or {}).items() if k}

    def remove(self, id: str) -> None:
        with self._lock:
            self._index.remove(id)

    def warnings(self, id: str) -> list[str]:
        return []

    def _with_fields(self, id: str, node: Node) -> Node:
        if id not in self._fields or node.kind != "element":
            return node
        (fields, namespaces), root = self._fields[id], fromstring(node.xml)
        found = {name: root.xpath(xpath, namespaces=namespaces) for name, xpath in fields.items()}
        texts = {name: root.xpath(f"string({xpath})", namespaces=namespaces) for name, xpath in fields.items()}
        values = Fields({name: None if found[name] == [] else str(texts[name]) for name in fields})
        return NodeWithFields(node.kind, node.name, node.text, node.xml, node.line, values)

    def explain(self, id: str) -> Plan:
        with self._lock:
            source = self._index.source_of(id)
        return explain(source[0], self._plan(*source), self._engine)

    def holders(self) -> list[str]:
        """A few of the subscriptions that force a streamed document to be kept."""
        with self._lock:
            return self._index.some_unstreamable(5)

    def match(self, document: Source) -> list[str]:
        root = self._read(document, self._reader, None)
        if not isinstance(root, _Element):
            return list(self._count_stream(root))
        found, for_tree = self._run(root, _IDS)
        ids: list[str] = found
        for subscribers, query in for_tree:
            if query.matches(root):
                ids += subscribers
        return ids

    def count(self, document: Source) -> dict[str, int]:
        root = self._read(document, self._reader, None)
        return self._count_tree(root) if isinstance(root, _Element) else self._count_stream(root)

    def select(self, document: Source) -> dict[str, list[Node]]:
        return {id: answer.nodes for id, answer in self.route(document).answers.items()}

    def stream(self, source: Source) -> Iterator[Match]:
        for match in self._stream(source):
            yield Match(match.id, self._with_fields(*match)) if self._fields else match

    def _stream(self, source: Source) -> Iterator[Match]:
        newest, root = self._index.serial, None
        if self._engine in ("joins", "tree"):
            root = self._reader.parse(source)
        elif self._engine == "auto":
            root, source = self._parse_if_small(source)
        if root is not None:
            yield from self._in_order(root, newest, after_stream=False)
            return
        stream = self._streams.start(keeps_nodes=True)
        yield from stream.matches(self._reader.grow(source))
        if stream.kept_root is not None:
            yield from self._in_order(stream.kept_root, stream.newest, after_stream=True)

    def route(
        self,
        data: Source,
        *,
        lenient: bool | None = None,
        scopes: Collection[str] = (),
        budget: Budget | None = None,
        deadline: float | None = None,
        now: float | None = None,
        watch: Watch | None = None,
        memory: int | None = None,
        patience: float | None = None,
    ) -> Routing:
        """`deadline` is the seconds that one query may take, and `now` the document's time in Unix seconds."""
        routing = self._route(data, lenient, budget, watch)
        for id, answer in list(routing.answers.items()) if self._scopes or self._fields else ():
            if id in self._scopes and self._scopes[id] not in scopes:
                del routing.answers[id]
            elif id in self._fields:
                routing.answers[id] = answer._replace(nodes=[self._with_fields(id, node) for node in answer.nodes])
        return routing

    def _route(self, data: Source, lenient: bool | None, budget: Budget | None, watch: Watch | None) -> Routing:
        repairs: list[str] = []
        root = self._read(data, self._reader if lenient is None else self._readers[lenient], repairs)
        if isinstance(root, _Element):
            answers, engines = self._route_tree(root, budget, watch)
            return Routing(answers, repairs, engines, {}, {}, {})
        stream = self._streams.start(keeps_nodes=True)
        answers, engines = stream.answers(root, budget), _NO_ENGINE
        if stream.kept_root is not None:
            more, engines = self._route_tree(stream.kept_root, budget, watch, stream.newest)
            answers.update(more)
        return Routing(answers, repairs, engines | {"stream"}, {}, {}, {})

    def prepare(self, data: bytes) -> Prepared:
        index = Index(self._plan)
        with self._lock:
            for id in self._index.ids():
                index.add(id, *self._index.source_of(id))
        return Prepared(index, self._reader.parse(data))

    @property
    def work(self) -> Work:
        with self._lock:
            counts, streams = self._whole.take_work(False), self._streams
        runs = {name: counts.pop(key) for key, name in _ALGORITHMS.items()} | {"XSQ": streams.runs}
        counts["examined"] += streams.cells
        runs = {name: count for name, count in runs.items() if count}
        return Work(**counts, buffered=streams.buffered, peak_buffered=streams.peak_buffered, runs=runs)

    def reset_work(self) -> None:
        with self._lock:
            self._whole.take_work(True)
            self._streams.reset_work()

    def census(self) -> dict[str, int]:
        with self._lock:
            return self._index.census()

    def _read(self, source: Source, reader: Reader, repairs: list[str] | None) -> _Element | Iterator[Growth]:
        """The whole tree, for the joins and the tree engine, or a growing one for the streaming engine."""
        most_bytes = self._limits.max_document_bytes
        if isinstance(source, IN_MEMORY):
            # One that is past the limit is held at once already, and the reader says so.
            may_stream = self._engine == "stream" or (len(source) >= STREAM_BYTES and self._engine == "auto")
            if may_stream and self._streams_from(in_memory=True) <= len(source) <= most_bytes:
                return reader.grow(source, repairs)
        elif self._engine == "stream":
            return reader.grow(source, repairs)
        elif self._engine == "auto":
            source = whole_or_chunks(source, min(self._streams_from(in_memory=False), most_bytes + 1))
            if not isinstance(source, bytes):
                return reader.grow(source, repairs)
        return reader.parse(source, repairs)

    def _streams_from(self, *, in_memory: bool) -> int:
        if self._engine == "stream":
            return 0
        return streams_from(self._index.shapes, in_memory=in_memory, tree_is_needed=self._index.unstreamable > 0)

    def _parse_if_small(self, source: Source) -> tuple[_Element | None, Source]:
        """What has all arrived has nothing to gain from streaming, unless it is broken and has matches before that."""
        size = size_of(source)
        if size is None or size >= min(STREAM_FILE_BYTES, self._limits.max_document_bytes):
            return None, source
        data = source if isinstance(source, IN_MEMORY) else b"".join(chunks(source))
        try:
            return self._reader.parse(data), data
        except DocumentError:
            return None, data

    def _run(self, root: _Element, wanted: Wanted, after_stream: int | None = None) -> tuple[Any, ForTree]:
        with self._lock:
            return self._whole.run(root, wanted, after_stream)

    def _count_tree(self, root: _Element, after_stream: int | None = None) -> dict[str, int]:
        found, for_tree = self._run(root, _COUNTS, after_stream)
        counts: dict[str, int] = found
        for ids, query in for_tree:
            if count := query.count(root):
                counts.update(dict.fromkeys(ids, count))
        return counts

    def _count_stream(self, growths: Iterator[Growth]) -> dict[str, int]:
        stream = self._streams.start(keeps_nodes=False)
        counts = stream.counts(growths)
        return counts if stream.kept_root is None else counts | self._count_tree(stream.kept_root, stream.newest)

    def _route_tree(
        self, root: _Element, budget: Budget | None, watch: Watch | None, after_stream: int | None = None
    ) -> tuple[dict[str, Answer], frozenset[str]]:
        with self._lock:
            selections, for_tree = self._whole.run(root, _NODES, after_stream)
            engines = _SCAN_AND_JOINS if self._whole.joined else _SCAN
        answers: dict[str, Answer] = {}
        made: dict[int, Node] = {}
        for ids, selected in selections:
            answers.update(answers_within(ids, budget, len(selected), selected.nodes(made)))
        for ids, query in for_tree:
            if wanting := [id for id in ids if budget is None or budget(id) is not None]:
                engines |= {"tree"}
                if watch:
                    watch(wanting)
                # Building the nodes can run away too: every element of a deep document holds all below it.
                answers.update(answers_within(wanting, budget, *query.select(root)))
                if watch:
                    watch(())
        return answers, engines

    def _in_order(self, root: _Element, newest: int, *, after_stream: bool) -> Iterator[Match]:
        """The matches of a whole tree as a stream gives them: in document order, and the tree engine's last."""
        removals = self._index.removals
        selections, for_tree = self._run(root, _NODES, newest if after_stream else None)
        made: dict[int, Node] = {}
        ordered = merge(
            *(zip(selected.orders(), repeat(ids), selected.nodes(made)) for ids, selected in selections),
            key=itemgetter(0),
        )
        last = ((0, ids, node) for ids, query in for_tree for node in query.select(root)[1])
        for _, ids, node in chain(ordered, last):
            if len(made) > _REMEMBERED_NODES:
                made.clear()
            for id in ids:
                if self._index.removals == removals or self._streams.still_has(id, newest):
                    yield Match(id, node)
