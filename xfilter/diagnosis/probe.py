"""Questions about one document, put to lxml as pieces of a syntax tree."""

from dataclasses import replace
from typing import Any

from lxml import etree

from xfilter.diagnosis.results import Query
from xfilter.errors import LimitExceeded
from xfilter.xpath.render import render
from xfilter.xpath.syntax import And, Call, Comparison, Expr, Filtered, Number, Path, Span, Step, Type, type_of

DOCUMENT = Path((), absolute=True)
SAMPLED_NODES = 10_000


def followed_by(nodes: Expr, *steps: Step) -> Path:
    return replace(nodes, steps=nodes.steps + steps) if isinstance(nodes, Path) else Path(steps, start=nodes)


def narrowed(nodes: Expr, predicate: Expr) -> Expr:
    """With one more predicate on its last step, where positions count as they do in the user's query."""
    if isinstance(nodes, Path) and nodes.steps:
        last = nodes.steps[-1]
        return replace(nodes, steps=(*nodes.steps[:-1], replace(last, predicates=(*last.predicates, predicate))))
    if isinstance(nodes, Filtered):
        return replace(nodes, predicates=(*nodes.predicates, predicate))
    return Filtered(nodes, (predicate,))


def first(nodes: Expr, count: int) -> Expr:
    return Filtered(nodes, (Comparison("<=", Call("position"), Number(count, str(count))),))


class Probe:
    def __init__(self, query: Query, root: etree._Element) -> None:
        self.query = query
        self.root = root

    def text(self, span: Span) -> str:
        return self.query.xpath[span[0] : span[1]]

    def count(self, expr: Expr) -> int:
        """The number of nodes that a subscription to this expression selects."""
        return int(self._evaluate(Call("count" if type_of(expr) is Type.NODE_SET else "boolean", (expr,))))

    def holds(self, nodes: Expr, condition: Expr) -> int:
        """For how many of the nodes the condition is true."""
        return self.count(narrowed(nodes, Call("boolean", (condition,))))

    def sample(self, nodes: Expr, *questions: Expr) -> list[tuple[Any, ...]]:
        """The value of each question at each node, for the first `SAMPLED_NODES` nodes."""
        rows: list[tuple[Any, ...]] = []

        def record(context: object, *values: Any) -> bool:
            rows.append(values)
            return False

        self._evaluate(narrowed(first(nodes, SAMPLED_NODES), Call("record", questions)), {(None, "record"): record})
        return rows

    def greatest_position(self, nodes: Expr) -> int:
        sizes = {0}
        each_last = narrowed(
            nodes, And((Comparison("=", Call("position"), Call("last")), Call("record", (Call("last"),))))
        )
        self._evaluate(each_last, {(None, "record"): lambda context, size: sizes.add(int(size))})
        return max(sizes)

    def _evaluate(self, expr: Expr, extensions: Any = None) -> Any:
        text, namespaces = render(expr)
        try:
            return etree.XPath(text, namespaces=namespaces, extensions=extensions, smart_strings=False)(self.root)
        except etree.XPathError as error:
            raise LimitExceeded(f"the query or the document is too large to diagnose ({error})") from None
