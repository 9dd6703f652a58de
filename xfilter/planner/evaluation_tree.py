"""XSQ's evaluation tree (Peng and Chawathe, sections 2.2 and 2.3): the query as one step with nested predicates.

The output step becomes the root, and the path that led to it a predicate with its axes reversed:

    /log[@live]/item[sku = 's17']/qty   is   //qty[parent::item[sku = 's17'][parent::log[@live]]]

Each step is one node of the tree. Steps before the first predicate are left out, since the index has matched them.
"""

from itertools import pairwise
from typing import NamedTuple

from xfilter.planner import twig
from xfilter.planner.program import Move
from xfilter.planner.twig import ATTRIBUTE, Outside, Step, Twig

_REVERSED = {
    Move.CHILD: Move.PARENT,
    Move.DESCENDANT: Move.ANCESTOR,
    Move.DESCENDANT_OR_SELF: Move.ANCESTOR_OR_SELF,
    Move.SELF: Move.SELF,
    Move.PARENT: Move.CHILD,
    Move.ANCESTOR: Move.DESCENDANT,
    Move.ANCESTOR_OR_SELF: Move.DESCENDANT_OR_SELF,
}
_NESTING = (Move.DESCENDANT, Move.DESCENDANT_OR_SELF, Move.ANCESTOR, Move.ANCESTOR_OR_SELF)


class TreeNode(NamedTuple):
    step: Step
    reach: Move
    """The move by which its parent in the tree comes to it."""
    link: Step | None
    """The child that continues the path, besides those in its predicates."""
    ordered: bool = False
    """It lies on the path of a `First`."""
    output: bool = False
    levels: int = 1
    """How far up it is, if it is reached as a parent."""


def evaluation_tree(query: Twig) -> list[TreeNode]:
    """Children come before their parents. Raises `Outside` for what cannot be decided in one pass."""
    nodes: list[TreeNode] = []
    for head in query.heads:
        link = None
        for step in head.path():
            if step is not head and _is_passed_over(step):
                nodes[-1] = nodes[-1]._replace(levels=nodes[-1].levels + 1)
                continue
            _add_predicates(query, step, nodes)
            reach = Move.SELF if step.next is None else _REVERSED[_checked(step.next)]
            nodes.append(TreeNode(step, reach, link, output=step.next is None))
            link = step
    return nodes


def _is_passed_over(step: Step) -> bool:
    """The `b` of `a[x]/b/c`: the index has matched its name, so `c` can look two levels up for its `a`."""
    return not step.predicates and step.next is not None and step.move is step.next.move is Move.CHILD


def _add_predicates(query: Twig, owner: Step, nodes: list[TreeNode]) -> None:
    for formula in [part for predicate in owner.predicates for part in predicate.walk()]:
        if isinstance(formula, twig.Position):
            if formula.from_last or formula.of_last:
                raise Outside("last()", owner.span)
            if not owner.among_siblings:
                raise Outside("a position on an axis other than child", owner.span)
        elif isinstance(formula, twig.Exists | twig.First):
            steps, ordered = list(formula.step.path()), isinstance(formula, twig.First)
            if ordered:
                _check_order(query, steps)
            for step in reversed(steps):
                _add_predicates(query, step, nodes)
                reach = Move.ANCESTOR_OR_SELF if step.move is Move.ROOT else _checked(step)
                nodes.append(TreeNode(step, reach, step.next, ordered))


def _checked(step: Step) -> Move:
    if step.move is Move.WHOLE:
        raise Outside("a position after parentheses", step.span)
    if step.move not in _REVERSED:
        raise Outside(f"the {step.move.name.lower().replace('_', '-')} axis", step.span)
    return step.move


def _check_order(query: Twig, steps: list[Step]) -> None:
    """The first node of a path is found by taking, at each step, the first node that leads anywhere.

    That fails where a later node can lead to an earlier result: going up from several nodes, or down one level from
    nested ones.
    """
    several = nested = False
    for before, step in pairwise(steps):
        several |= before.move in (Move.CHILD, *_NESTING)
        nested = before.move in _NESTING or (nested and before.move is Move.SELF)
        goes_up = step.move in (Move.PARENT, Move.ANCESTOR, Move.ANCESTOR_OR_SELF)
        to_content = step.move is Move.CHILD and query.places[step.place].kinds != ATTRIBUTE
        if (several and goes_up) or (nested and to_content):
            raise Outside("the first node of a path that can select nodes out of order", step.span)
