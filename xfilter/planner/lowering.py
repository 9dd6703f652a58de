"""From a syntax tree to a twig that selects exactly the same nodes, or `Outside` if there is none."""

from collections.abc import Callable
from itertools import count, pairwise
from typing import NamedTuple

from xfilter.planner import twig
from xfilter.planner.builder import Builder
from xfilter.planner.program import Look
from xfilter.planner.routes import Leg, Route, routes_of, uses_position
from xfilter.planner.twig import RELATIONS, Formula, Outside, Step, Twig, all_of, any_of, negated
from xfilter.xpath import syntax
from xfilter.xpath.functions import type_of
from xfilter.xpath.syntax import MIRRORED, Expr, KindTest, Type

LONGEST_INNER_PATH = 500
"""Steps that hang one from another inside predicates. The joins recurse once for each."""
MOST_POSITION_TESTS = 64
"""In one predicate. EPPP keeps their truth in the bits of a word."""

_TEXT_LOOKS = {"starts-with": Look.PREFIX, "contains": Look.SUBSTRING}
_SELF = syntax.Path(())


class Constant(NamedTuple):
    slot: int
    is_number: bool
    negative: bool = False


class ValueTest(NamedTuple):
    """`nodes` against a constant. The operator may be a function's name."""

    nodes: Expr
    operator: str
    constant: Constant


class Lowering:
    def __init__(self) -> None:
        self.builder = Builder()
        self._inner_steps = 0
        self._bits = count()

    def query(self, expr: Expr) -> Twig:
        result = self.builder.twig
        if type_of(expr) is Type.NODE_SET:
            result.heads = [self._head(route) for route in routes_of(expr)]
        else:
            if type_of(expr) is not Type.BOOLEAN or uses_position(expr):
                raise Outside(describe(expr), expr.span)
            result.heads, result.boolean = [self.builder.root(expr.span)], True
            result.heads[0].predicates.append(self.formula(expr, result.heads[0]))
        return result

    def _head(self, route: Route) -> Step:
        head = self.path(route._replace(absolute=True), None)[0]
        while not head.predicates and head.next is not None and head.next.is_joinable():
            head = head.next
        return head

    def path(self, route: Route, context: Step | None) -> list[Step]:
        """Linked steps. There are none if the route stays at its context."""
        steps = [self.builder.root((0, 0))] if route.absolute or context is None else []
        inner_steps = self._inner_steps
        for leg in route.legs:
            if context is not None:
                self._inner_steps += 1
            here = steps[-1] if steps else context
            assert here is not None
            steps += self.leg(leg, here, inner=context is not None)
        self._inner_steps = inner_steps
        for step, following in pairwise(steps):
            step.next = following
        return steps

    def leg(self, leg: Leg, context: Step, inner: bool) -> list[Step]:
        source = leg.step
        if leg.whole and inner:
            raise Outside("a position after parentheses, inside a predicate", source.span)
        if isinstance(source.test, KindTest) and source.test.target is not None:
            raise Outside("the target of a processing instruction", source.span)
        if self._inner_steps > LONGEST_INNER_PATH:
            raise Outside(f"more than {LONGEST_INNER_PATH} steps in a row inside predicates", source.span)
        steps = self.builder.follow(context, leg)
        step, outer_bits = steps[-1], self._bits
        for predicate in source.predicates:
            self._bits = count()
            if type_of(predicate) is Type.NUMBER:
                predicate = syntax.Comparison("=", syntax.Call("position"), predicate, span=predicate.span)
            step.predicates.append(self.formula(predicate, step))
            if uses_position(predicate):
                step.leading = step.leading if step.counted else len(step.predicates) - 1
                step.counted = len(step.predicates)
        self._bits = outer_bits
        # Past the last position, order no longer matters, and the join takes each condition by itself.
        rest = all_of(step.predicates[step.counted :])
        step.predicates[step.counted :] = rest.parts if isinstance(rest, twig.And) else [rest]
        return steps

    def formula(self, expr: Expr, context: Step) -> Formula:
        """The expression as a condition on the node that `context` selects."""
        if test := value_test(expr):
            return self.test([test], context)
        match expr:
            case syntax.And():
                return all_of([self.formula(operand, context) for operand in expr.operands])
            case syntax.Or():
                return self._alternatives(expr.operands, context)
            case syntax.Call(name="not"):
                return negated(self.formula(expr.arguments[0], context))
            case syntax.Call(name="boolean"):
                return self.formula(expr.arguments[0], context)
            case syntax.Call(name="true") | syntax.Call("contains" | "starts-with", (_, syntax.Literal(value=""))):
                return twig.And()
            case syntax.Call(name="false"):
                return twig.Or()
            case syntax.Comparison():
                return self._position(expr)
        if type_of(expr) is Type.NODE_SET:
            return self.exists(expr, context)
        raise Outside(describe(expr), expr.span)

    def _alternatives(self, operands: tuple[Expr, ...], context: Step) -> Formula:
        """Tests of one path against many values become one test against a set."""
        sets: dict[tuple[Expr, bool], list[ValueTest]] = {}
        others = []
        for operand in operands:
            if (test := value_test(operand)) and (test.operator == "=" or test.operator in _TEXT_LOOKS):
                sets.setdefault((test.nodes, test.operator == "="), []).append(test)
            else:
                others.append(operand)
        parts = [self.test(tests, context) for tests in sets.values()]
        return any_of(parts + [self.formula(operand, context) for operand in others])

    def exists(self, nodes: Expr, context: Step, test: Callable[[Step], Formula] | None = None) -> Formula:
        parts: list[Formula] = []
        for route in routes_of(nodes):
            steps = self.path(route, context)
            if steps and test:
                steps[-1].predicates.append(test(steps[-1]))
            parts.append(twig.Exists(step=steps[0]) if steps else test(context) if test else twig.And())
        return any_of(parts)

    def test(self, tests: list[ValueTest], context: Step) -> Formula:
        """Any of some tests on one path. A comparison holds for any node; a function reads only the first."""
        nodes = tests[0].nodes
        if tests[0].operator not in _TEXT_LOOKS:
            return self.exists(nodes, context, lambda step: self.own_value(tests, step))
        route, *others = routes_of(nodes)
        if others:
            raise Outside(f"{tests[0].operator}() of a union", nodes.span)
        if not (steps := self.path(route, context)):
            return self.own_value(tests, context)
        steps[-1].verdict = self.own_value(tests, steps[-1])
        return twig.First(step=steps[0])

    def own_value(self, tests: list[ValueTest], step: Step) -> Formula:
        operator = tests[0].operator
        is_range = operator in RELATIONS and operator != "="
        operands = []
        for _, name, (slot, is_number, negative) in tests:
            look = Look.BOUND if is_range else _TEXT_LOOKS.get(name, Look.NUMBER if is_number else Look.STRING)
            operands.append(self.builder.operand(slot, look, negative, step.place))
        if is_range:
            return twig.Range(step=step, operands=tuple(operands), relation=RELATIONS[operator])
        member = twig.Member(step=step, operands=tuple(operands))
        return negated(member) if operator == "!=" else member

    def _position(self, comparison: syntax.Comparison) -> Formula:
        operator, subject, bound = comparison.operator, comparison.left, comparison.right
        if _is_call(bound, "position") or constant_of(subject):
            operator, subject, bound = MIRRORED[operator], bound, subject
        offset = constant_of(bound)
        from_last = offset is None
        match bound:
            case syntax.Arithmetic(("-" | "+" as sign,), (syntax.Call(name="last"), syntax.Number() as number)):
                offset = Constant(number.slot, True, sign == "-")
        is_bound = offset is not None or _is_call(bound, "last")
        if not (is_bound and _is_call(subject, "position", "last")):
            raise Outside(describe(comparison), comparison.span)
        if (bit := next(self._bits)) >= MOST_POSITION_TESTS:
            raise Outside(f"more than {MOST_POSITION_TESTS} position tests in one predicate", comparison.span)
        test = twig.Position(
            operands=() if offset is None else (self.builder.operand(offset.slot, Look.BOUND, offset.negative, 0),),
            relation=RELATIONS["=" if operator == "!=" else operator],
            from_last=from_last,
            of_last=_is_call(subject, "last"),
            bit=bit,
        )
        return negated(test) if operator == "!=" else test


def constant_of(expr: Expr) -> Constant | None:
    match expr:
        case syntax.Literal() | syntax.Number():
            return Constant(expr.slot, isinstance(expr, syntax.Number))
        case syntax.Negative(syntax.Number() as number):
            return Constant(number.slot, True, negative=True)
    return None


def value_test(expr: Expr) -> ValueTest | None:
    match expr:
        case syntax.Comparison(operator, left, right):
            if type_of(right) is Type.NODE_SET:
                operator, left, right = MIRRORED[operator], right, left
            if type_of(left) is Type.NODE_SET and (constant := constant_of(right)):
                return ValueTest(left, operator, constant)
        case syntax.Call("contains" | "starts-with" as name, (subject, syntax.Literal() as literal)) if literal.value:
            if isinstance(subject, syntax.Call) and subject.name == "string":
                subject = subject.arguments[0] if subject.arguments else _SELF
            if type_of(subject) is Type.NODE_SET:
                return ValueTest(subject, name, Constant(literal.slot, False))
    return None


def describe(expr: Expr) -> str:
    """What puts an expression outside the fragment, in a few words."""
    match expr:
        case syntax.Comparison(_, left, right):
            computed = [side for side in (left, right) if not constant_of(side) and type_of(side) is not Type.NODE_SET]
            computed.sort(key=lambda side: _is_call(side, "position", "last"))
            return describe(computed[0]) if computed else "a comparison that is not of a path with a constant"
        case syntax.Call("contains" | "starts-with" as name, (subject, _)):
            return describe(subject) if isinstance(subject, syntax.Call) else f"{name}() without a path and a literal"
        case syntax.Call():
            return f"{expr.name}()"
        case syntax.Arithmetic() | syntax.Negative():
            return "arithmetic"
    return "a position outside a predicate" if type_of(expr) is Type.BOOLEAN else "a constant as a condition"


def _is_call(expr: Expr, *names: str) -> bool:
    return isinstance(expr, syntax.Call) and expr.name in names
