"""A node-set expression as a union of flat paths, with `//` folded into the step after it where that is safe."""

from dataclasses import replace
from typing import NamedTuple

from xfilter.planner.twig import Outside
from xfilter.xpath import syntax
from xfilter.xpath.functions import type_of
from xfilter.xpath.syntax import ANY_NODE, Axis, Expr, Type

MOST_COPIED_STEPS = 1000
"""Distributing `(a | b)/c` copies c. Past this, the copies would cost more than they save."""


class Leg(NamedTuple):
    step: syntax.Step
    after_slashes: bool = False
    """`//` came before it. `//a[1]` is not `/descendant::a[1]`: its positions still count among siblings."""
    whole: bool = False
    """Its positions count through all that the path has selected so far, as in `(//a)[1]`."""


class Route(NamedTuple):
    absolute: bool
    legs: tuple[Leg, ...]


def routes_of(expr: Expr) -> list[Route]:
    match expr:
        case syntax.Union():
            return [route for operand in expr.operands for route in routes_of(operand)]
        case syntax.Path():
            starts = [Route(expr.absolute, ())] if expr.start is None else routes_of(expr.start)
            return _continued(starts, _legs(expr.steps), expr)
        case syntax.Filtered():
            starts, whole = routes_of(expr.nodes), any(map(uses_position, expr.predicates))
            if whole and len(starts) > 1:
                raise Outside("a position in a union", expr.span)
            step = syntax.Step(Axis.SELF, ANY_NODE, expr.predicates, span=expr.span)
            return _continued(starts, (Leg(step, whole=whole),), expr)
    raise Outside("id()", expr.span)


def uses_position(predicate: Expr) -> bool:
    return type_of(predicate) is Type.NUMBER or _calls_position(predicate)


def _calls_position(expr: Expr) -> bool:
    match expr:
        case syntax.Call():
            return expr.name in ("position", "last") or any(map(_calls_position, expr.arguments))
        case syntax.Or() | syntax.And() | syntax.Arithmetic():
            return any(map(_calls_position, expr.operands))
        case syntax.Comparison():
            return _calls_position(expr.left) or _calls_position(expr.right)
        case syntax.Negative():
            return _calls_position(expr.operand)
    # Predicates have a context of their own, and id(position()) is outside every fragment.
    return False


def _continued(starts: list[Route], legs: tuple[Leg, ...], expr: Expr) -> list[Route]:
    if len(starts) > 1 and (len(starts) - 1) * _size(legs) > MOST_COPIED_STEPS:
        raise Outside("a long path after a union", expr.span)
    return [Route(start.absolute, start.legs + legs) for start in starts]


def _size(legs: tuple[Leg, ...]) -> int:
    """The steps that lowering these legs makes, at most."""
    return sum(1 + sum(map(_steps_in, leg.step.predicates)) for leg in legs)


def _steps_in(expr: Expr) -> int:
    match expr:
        case syntax.Path() | syntax.Filtered() | syntax.Union():
            return sum(1 + _size(route.legs) for route in routes_of(expr))
        case syntax.Or() | syntax.And():
            return sum(map(_steps_in, expr.operands))
        case syntax.Comparison():
            return _steps_in(expr.left) + _steps_in(expr.right)
        case syntax.Call():
            return sum(map(_steps_in, expr.arguments))
    return 1


def _legs(steps: tuple[syntax.Step, ...]) -> tuple[Leg, ...]:
    legs: list[Leg] = []
    for step in steps:
        if step.is_bare(Axis.SELF):
            continue
        follows_slashes = bool(legs) and legs[-1].step.is_bare(Axis.DESCENDANT_OR_SELF)
        if follows_slashes and step.axis in (Axis.CHILD, Axis.ATTRIBUTE):
            legs[-1] = Leg(step, after_slashes=True)
        elif follows_slashes and step.axis in _ABSORBS_SLASHES and not any(map(uses_position, step.predicates)):
            legs[-1] = Leg(replace(step, axis=_ABSORBS_SLASHES[step.axis]))
        else:
            legs.append(Leg(step))
    return tuple(legs)


_ABSORBS_SLASHES = {
    Axis.DESCENDANT: Axis.DESCENDANT,
    Axis.DESCENDANT_OR_SELF: Axis.DESCENDANT_OR_SELF,
    Axis.SELF: Axis.DESCENDANT_OR_SELF,
}
