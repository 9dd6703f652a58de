"""Plan one form of query: its twig, its trigger, and the engines that can run it."""

from typing import NamedTuple

from xfilter.errors import UnsupportedQuery
from xfilter.limits import Limits
from xfilter.planner.evaluation_tree import TreeNode, evaluation_tree
from xfilter.planner.lowering import Lowering
from xfilter.planner.relaxing import Relaxing
from xfilter.planner.triggers import Trigger, trigger_of
from xfilter.planner.twig import DOCUMENT, Outside, Twig
from xfilter.xpath.messages import refusal
from xfilter.xpath.namespaces import Namespaces
from xfilter.xpath.parser import parse, refusing_deep_recursion
from xfilter.xpath.syntax import Expr

ENGINES = ("auto", "joins", "stream", "tree")


class Blueprint(NamedTuple):
    twig: Twig
    """Exact if `joins`. Otherwise it only serves the trigger."""
    trigger: Trigger
    evaluation_tree: list[TreeNode]
    joins: bool
    streams: bool
    obstacle: Outside | None
    """What keeps the query from the joins or, if they can run it, from the streaming engine."""

    @property
    def plain(self) -> bool:
        """A path without predicates, which the scan answers alone."""
        head, *others = self.twig.heads
        places = self.twig.places
        below_the_document = head.place != 0 and not any(place.kinds & DOCUMENT for place in places[1:])
        return self.joins and not others and head.next is None and not head.predicates and below_the_document


def plan(xpath: str, namespaces: Namespaces | None, ignore_namespaces: bool, engine: str, limits: Limits) -> Blueprint:
    expr = parse(xpath, namespaces=namespaces, ignore_namespaces=ignore_namespaces, limits=limits)
    with refusing_deep_recursion():
        result = _relaxed(expr, None) if engine == "tree" else _best(expr, may_stream=engine != "joins")
    if result.obstacle and engine != "auto":
        cause = f"the {engine} engine cannot evaluate {result.obstacle.what}"
        fix = "Use the engine auto, which runs all of XPath 1.0."
        raise refusal(xpath, result.obstacle.span, cause, fix, UnsupportedQuery)
    return result


def _best(expr: Expr, may_stream: bool) -> Blueprint:
    try:
        twig = Lowering().query(expr)
    except Outside as obstacle:
        return _relaxed(expr, obstacle)
    joined = Blueprint(twig, trigger_of(twig), [], joins=True, streams=False, obstacle=None)
    try:
        return joined._replace(evaluation_tree=evaluation_tree(twig), streams=True) if may_stream else joined
    except Outside as obstacle:
        return joined._replace(obstacle=obstacle)


def _relaxed(expr: Expr, obstacle: Outside | None) -> Blueprint:
    twig = Relaxing().query(expr)
    return Blueprint(twig, trigger_of(twig), [], joins=False, streams=False, obstacle=obstacle)
