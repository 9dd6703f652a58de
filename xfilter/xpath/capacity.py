"""How deep libxml2 and the interpreter can recurse. A query past that is refused when it is read, not on a document."""

import sys

from lxml import etree

from xfilter.errors import QueryError
from xfilter.xpath import syntax
from xfilter.xpath.render import render
from xfilter.xpath.syntax import Expr

LONGEST_CHAIN = 4500
"""libxml2 recurses once for each step, predicate, argument or sum in a row, and gives up at 5,000."""
SHALLOW = 20
"""Levels of brackets that libxml2 and the interpreter's usual stack can follow, whatever is inside them."""
DEEPEST = 200
"""Levels of brackets, whatever `max_query_depth` says."""
_FRAMES_A_LEVEL = 25


def make_room() -> None:
    """For a query deeper than `SHALLOW`. The room stays, since its tree is walked again when it is first woken."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + _FRAMES_A_LEVEL * DEEPEST))


def check(expr: Expr, depth: int) -> None:
    if _chain_length(expr) > LONGEST_CHAIN:
        raise QueryError(f"the query has more than {LONGEST_CHAIN:,} steps, predicates or terms in a row")
    if depth > SHALLOW:
        text, namespaces = render(expr)
        try:
            etree.XPath(f"boolean({text})", namespaces=namespaces, regexp=False)
        except etree.XPathSyntaxError:
            raise too_deep() from None


def too_deep() -> QueryError:
    return QueryError("the query is nested too deeply to be evaluated; use fewer levels of brackets")


def _chain_length(expr: Expr) -> int:
    """How deep libxml2 recurses to evaluate the rendered expression, at most."""
    parts: tuple[Expr, ...]
    match expr:
        case syntax.Path():
            predicates = [predicate for step in expr.steps for predicate in step.predicates]
            most_on_a_step = max((len(step.predicates) for step in expr.steps), default=0)
            own, parts = len(expr.steps) + most_on_a_step, (*predicates, *filter(None, [expr.start]))
        case syntax.Filtered():
            own, parts = len(expr.predicates), (expr.nodes, *expr.predicates)
        case syntax.Or() | syntax.And() | syntax.Union():
            own, parts = min(len(expr.operands), 3 * len(expr.operands).bit_length()), expr.operands
        case syntax.Arithmetic():
            own, parts = len(expr.operands), expr.operands
        case syntax.Call():
            own, parts = len(expr.arguments), expr.arguments
        case syntax.Comparison():
            own, parts = 0, (expr.left, expr.right)
        case syntax.Negative():
            own, parts = 0, (expr.operand,)
        case _:
            return 1
    return 3 + own + max(map(_chain_length, parts), default=0)
