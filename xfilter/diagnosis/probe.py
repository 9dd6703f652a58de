"""Questions about one document, put to the tree engine as pieces of a syntax tree."""

from bisect import bisect_left
from dataclasses import replace

from xfilter.diagnosis.results import Query
from xfilter.document.tape import Tape
from xfilter.engines.tree.query import EvaluationError, Overrun, TreeQueries
from xfilter.errors import QueryError
from xfilter.limits import Limits
from xfilter.xpath.parser import parse
from xfilter.xpath.render import render
from xfilter.xpath.syntax import (
    Axis,
    Call,
    Comparison,
    Expr,
    Filtered,
    Number,
    Path,
    Span,
    Step,
    Type,
    parts_of,
    type_of,
)

DOCUMENT = Path((), absolute=True)
SAMPLED_NODES = 10_000
_OF_MANY_NODES = {
    "boolean", "not", "exists", "empty", "count", "sum", "min", "max", "avg", "string-join", "distinct-values",
    "index-of", "reverse", "data", "id", "contains-word", "position", "last",
}  # fmt: skip
# Whoever asks for a diagnosis has already held the query to their own limits.
_NO_LIMITS = Limits(max_query_length=2**31, max_query_depth=2**31)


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


def single_node_argument(test: Expr) -> Path | None:
    """The test's only path, if a function takes just one of its nodes, as in `lower-case(a) = 'x'`."""
    parts = list(parts_of(test))
    paths = [part for part in parts if isinstance(part, Path | Filtered)]
    if not isinstance(test, Call | Comparison) or type_of(test) is not Type.BOOLEAN or len(paths) != 1:
        return None
    calls = [part for part in parts if isinstance(part, Call)]
    is_argument = any(paths[0] in call.arguments for call in calls)
    takes_one = is_argument and not any(call.name in _OF_MANY_NODES for call in calls)
    if not takes_one or not isinstance(path := paths[0], Path) or not path.steps:
        return None
    # In XPath 1.0, `.` and `..` take no predicate.
    return None if path.steps[-1].is_bare(Axis.SELF) or path.steps[-1].is_bare(Axis.PARENT) else path


class Probe:
    """Its questions raise `EvaluationError` where a subscription would meet an error."""

    def __init__(self, query: Query, tape: Tape, now: float) -> None:
        self.query = query
        xpath, namespaces, ignoring, version = query
        self.expr = parse(xpath, namespaces=namespaces, ignore_namespaces=ignoring, version=version, limits=_NO_LIMITS)
        self._tape = tape
        self._now = now

    def of(self, query: Query) -> "Probe":
        return Probe(query, self._tape, self._now)

    def text(self, span: Span) -> str:
        return self.query.xpath[span[0] : span[1]]

    def is_default(self, uri: str) -> bool:
        """Whether a name without a prefix, in this query, finds an element of that namespace."""
        return self.query.ignore_namespaces or self.query.namespaces.get("", "") == uri

    def on_each(self, nodes: Path, written: str, test: Expr) -> Query:
        """The query in which the test is a predicate of its nodes, which are now `written` so."""
        before, after = self.text((test.span[0], nodes.span[0])), self.text((nodes.span[1], test.span[1]))
        return self.query.replacing(test.span, f"{written}[{before}.{after}]")

    def count(self, expr: Expr) -> int:
        """The number of nodes that a subscription to this expression selects."""
        return self._survey(expr)[0]

    def holds(self, nodes: Expr, condition: Expr) -> int:
        """For how many of the nodes the condition is true."""
        return self.count(narrowed(nodes, Call("boolean", (condition,))))

    def sample(self, nodes: Expr, *questions: Expr, most: int = SAMPLED_NODES) -> list[tuple[str, ...]]:
        """The text of each question at each of the first nodes."""
        return self._survey(first(nodes, most), *questions)[1]

    def greatest_position(self, nodes: Expr) -> int:
        def is_beyond(position: int) -> bool:
            return not self.count(narrowed(nodes, Number(position, str(position))))

        return bisect_left(range(1, self.count(nodes) + 1), True, key=is_beyond)

    def _survey(self, *exprs: Expr) -> tuple[int, list[tuple[str, ...]]]:
        version, engine = self.expr.version, TreeQueries()
        try:
            query, *fields = [
                engine.add(*render(expr, version, at_document=False), version=version, rewrite=True) for expr in exprs
            ]
            engine.begin(self._tape, self._now)
            return engine.survey(query, fields)
        except (QueryError, Overrun) as error:
            raise EvaluationError(str(error).partition("\n")[0]) from None
