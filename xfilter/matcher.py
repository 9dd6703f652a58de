"""Subscriptions, each evaluated by lxml."""

from collections.abc import Iterator, Mapping
from typing import Any

from lxml import etree

from xfilter.document.reader import Reader
from xfilter.document.sources import Source, chunks
from xfilter.limits import Limits
from xfilter.results import Match, Node, Plan
from xfilter.routing import Answer, Budget, Routing, Watch, within
from xfilter.xpath.parser import parse
from xfilter.xpath.render import render


class Matcher:
    def __init__(self, *, engine: str = "auto", lenient: bool = False, limits: Limits = Limits()) -> None:
        self._lenient, self._limits = lenient, limits
        self._queries: dict[str, etree.XPath] = {}

    def __len__(self) -> int:
        return len(self._queries)

    def __contains__(self, id: object) -> bool:
        return id in self._queries

    def add(
        self, id: str, xpath: str, *, namespaces: Mapping[str, str] | None = None, ignore_namespaces: bool = False
    ) -> None:
        text, prefixes = render(
            parse(xpath, namespaces=namespaces, ignore_namespaces=ignore_namespaces, limits=self._limits)
        )
        self._queries[id] = etree.XPath(text, namespaces=prefixes)

    def remove(self, id: str) -> None:
        del self._queries[id]

    def match(self, document: Source) -> list[str]:
        return list(self.select(document))

    def count(self, document: Source) -> dict[str, int]:
        return {id: len(nodes) for id, nodes in self.select(document).items()}

    def select(self, document: Source) -> dict[str, list[Node]]:
        data = document if isinstance(document, bytes | str) else b"".join(chunks(document))
        return {id: answer.nodes for id, answer in self.route(data).answers.items()}

    def stream(self, source: Source) -> Iterator[Match]:
        return (Match(id, node) for id, nodes in self.select(source).items() for node in nodes)

    def explain(self, id: str) -> Plan:
        return Plan("tree", ("libxml2",), f"lxml evaluates {self._queries[id].path}")

    def holders(self) -> list[str]:
        return list(self._queries)[:3]

    def route(
        self, data: bytes | str, *, lenient: bool | None = None, budget: Budget | None = None, watch: Watch | None = None
    ) -> Routing:
        repairs: list[str] = []
        root = Reader(lenient=self._lenient if lenient is None else lenient, limits=self._limits).parse(data, repairs)
        answers = {}
        for id, query in list(self._queries.items()):
            if (room := budget(id) if budget else 2**62) is None:
                continue
            if watch:
                watch([id])
            found = query(root)
            if watch:
                watch(())
            if found:
                nodes = [_node(item) for item in (found if isinstance(found, list) else [found])]
                kept = within(nodes, room) if room else []
                answers[id] = Answer(len(nodes), kept, room > 0 and len(kept) < len(nodes))
        return Routing(answers, repairs, frozenset(["tree"]))


def _node(item: Any) -> Node:
    if isinstance(item, etree._Element):
        xml = etree.tostring(item, encoding="unicode", with_tail=False)
        return Node("element", str(item.xpath("name()")), str(item.xpath("string()")), xml, item.sourceline)
    if getattr(item, "getparent", lambda: None)() is not None:
        line = item.getparent().sourceline
        return Node("attribute" if item.is_attribute else "text", item.attrname or "", str(item), str(item), line)
    return Node("value", "", str(item).replace("True", "true"), "", None)
