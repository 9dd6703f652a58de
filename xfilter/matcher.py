"""The pipeline, put together: read a document, pick an engine for it, and gather the answers.

One lock guards the index and the engines' scratch space. Parsing, the tree engine, building nodes and every
callback happen outside it.
"""

import threading
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from lxml import etree

from xfilter.document.reader import Reader
from xfilter.document.sources import Source, chunks
from xfilter.engines.joins.prepared import Prepared
from xfilter.engines.tree import TreeQuery
from xfilter.engines.whole import Wanted, WholeDocuments
from xfilter.index.subscriptions import Index
from xfilter.limits import Limits
from xfilter.planner.explanation import explain
from xfilter.planner.planning import ENGINES, plan
from xfilter.results import Match, Node, Plan
from xfilter.routing import Answer, Budget, Routing, Watch, Work, answers_within
from xfilter.xpath.namespaces import check_namespaces
from xfilter.xpath.parser import check_length

_IDS, _COUNTS, _NODES = Wanted.IDS, Wanted.COUNTS, Wanted.NODES
_ALGORITHMS = {"scan": "scan", "quickstack": "QuickStack", "tqs": "TQS", "pathstack_not": "PathStack¬", "eppp": "EPPP"}


class Matcher:
    """`Filter`, and what only the service, the benchmarks and the tests need of it."""

    def __init__(self, *, engine: str = "auto", lenient: bool = False, limits: Limits = Limits()) -> None:
        if engine not in ENGINES:
            raise ValueError(f"engine must be one of {', '.join(ENGINES)}, not {engine!r}")
        self._engine, self._limits = engine, limits
        self._readers = {mode: Reader(lenient=mode, limits=limits) for mode in (False, True)}
        self._reader = self._readers[bool(lenient)]
        self._lock = threading.Lock()
        self._plan = partial(plan, engine=engine, limits=limits)
        self._index = Index(self._plan)
        self._whole = WholeDocuments(self._index)
        self._tree_runs = 0

    def __len__(self) -> int:
        return len(self._index)

    def __contains__(self, id: object) -> bool:
        with self._lock:
            return id in self._index

    def add(
        self, id: str, xpath: str, *, namespaces: Mapping[str, str] | None = None, ignore_namespaces: bool = False
    ) -> None:
        check_length(xpath, self._limits)
        if namespaces:
            check_namespaces(namespaces)
        with self._lock:
            self._index.add(id, xpath, namespaces, ignore_namespaces)

    def remove(self, id: str) -> None:
        with self._lock:
            self._index.remove(id)

    def explain(self, id: str) -> Plan:
        with self._lock:
            source = self._index.source_of(id)
        return explain(source[0], self._plan(*source), self._engine)

    def holders(self) -> list[str]:
        """A few of the subscriptions that force a streamed document to be kept."""
        with self._lock:
            return self._index.some_unstreamable(5)

    def match(self, document: Source) -> list[str]:
        root = self._parse(document, self._reader, None)
        ids: list[str]
        ids, for_tree = self._run(root, _IDS)
        for subscribers, query in for_tree:
            if query.matches(root):
                ids += subscribers
        return ids

    def count(self, document: Source) -> dict[str, int]:
        root = self._parse(document, self._reader, None)
        counts: dict[str, int]
        counts, for_tree = self._run(root, _COUNTS)
        for subscribers, query in for_tree:
            if count := query.count(root):
                counts.update(dict.fromkeys(subscribers, count))
        return counts

    def select(self, document: Source) -> dict[str, list[Node]]:
        return {id: answer.nodes for id, answer in self.route(document).answers.items()}

    def stream(self, source: Source) -> Iterator[Match]:
        return (Match(id, node) for id, nodes in self.select(source).items() for node in nodes)

    def route(
        self, data: Source, *, lenient: bool | None = None, budget: Budget | None = None, watch: Watch | None = None
    ) -> Routing:
        repairs: list[str] = []
        root = self._parse(data, self._reader if lenient is None else self._readers[lenient], repairs)
        selections, for_tree = self._run(root, _NODES)
        engines = {"scan", "joins"} if self._whole.joined else {"scan"}
        answers: dict[str, Answer] = {}
        made: dict[int, Node] = {}
        for ids, selected in selections:
            answers.update(answers_within(ids, budget, len(selected), selected.nodes(made)))
        for ids, query in for_tree:
            if wanting := [id for id in ids if budget is None or budget(id) is not None]:
                engines.add("tree")
                if watch:
                    watch(wanting)
                count, nodes = query.select(root)
                if watch:
                    watch(())
                answers.update(answers_within(wanting, budget, count, nodes))
        return Routing(answers, repairs, frozenset(engines))

    def prepare(self, data: bytes) -> Prepared:
        index = Index(self._plan)
        with self._lock:
            for id in self._index.ids():
                index.add(id, *self._index.source_of(id))
        return Prepared(index, self._reader.parse(data))

    @property
    def work(self) -> Work:
        with self._lock:
            counts = self._whole.take_work(False)
        runs = {name: counts.pop(key) for key, name in _ALGORITHMS.items()} | {"libxml2": self._tree_runs}
        return Work(**counts, buffered=0, peak_buffered=0, runs={name: count for name, count in runs.items() if count})

    def reset_work(self) -> None:
        with self._lock:
            self._whole.take_work(True)
            self._tree_runs = 0

    def census(self) -> dict[str, int]:
        with self._lock:
            return self._index.census()

    def _parse(self, source: Source, reader: Reader, repairs: list[str] | None) -> etree._Element:
        return reader.parse(source if isinstance(source, bytes | str) else b"".join(chunks(source)), repairs)

    def _run(self, root: etree._Element, wanted: Wanted) -> tuple[Any, list[tuple[list[str], TreeQuery]]]:
        with self._lock:
            answers = self._whole.run(root, wanted)
            self._tree_runs += len(answers[1])
        return answers
