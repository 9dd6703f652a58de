"""A twig for a query of the tree engine. It matches whenever the query does, so it can be the query's trigger."""

from xfilter.planner import twig
from xfilter.planner.lowering import Lowering, ValueTest, constant_of, value_test
from xfilter.planner.routes import Leg
from xfilter.planner.twig import Formula, Outside, Step, Twig, all_of
from xfilter.xpath import syntax
from xfilter.xpath.functions import type_of
from xfilter.xpath.syntax import MIRRORED, Expr, Type

# Each gives the empty string when its first argument is an empty node-set.
_EMPTY_FOR_NOTHING = {
    "string", "normalize-space", "translate", "substring", "substring-before", "substring-after", "name", "local-name",
    "namespace-uri",
}  # fmt: skip


class Relaxing(Lowering):
    """Whatever cannot be said exactly becomes true, or the presence of the paths that it needs."""

    def query(self, expr: Expr) -> Twig:
        head = self.builder.root(expr.span)
        head.predicates.append(self.formula(expr, head))
        self.builder.twig.heads = [head]
        return self.builder.twig

    def leg(self, leg: Leg, context: Step, inner: bool) -> list[Step]:
        steps = self.builder.follow(context, leg)
        conditions = [predicate for predicate in leg.step.predicates if type_of(predicate) is not Type.NUMBER]
        steps[-1].predicates += [self.formula(condition, steps[-1]) for condition in conditions]
        return steps

    def formula(self, expr: Expr, context: Step) -> Formula:
        try:
            if value_test(expr) or isinstance(expr, syntax.And | syntax.Or) or type_of(expr) is Type.NODE_SET:
                return super().formula(expr, context)
            if isinstance(expr, syntax.Call) and expr.name == "boolean":
                return self.formula(expr.arguments[0], context)
            return all_of([self.exists(nodes, context) for nodes in _needed(expr)])
        except Outside:
            return twig.And()

    def test(self, tests: list[ValueTest], context: Step) -> Formula:
        try:
            return self.exists(tests[0].nodes, context, lambda step: self.own_value(tests, step))
        except Outside:
            return twig.And()


def _needed(expr: Expr) -> list[Expr]:
    """Node-sets that cannot be empty if this condition holds."""
    match expr:
        case syntax.Call("contains" | "starts-with", (subject, syntax.Literal() as literal)) if literal.value:
            return _needed_for_text(subject)
        case syntax.Call("count", (nodes,)):
            return [nodes]
        case syntax.Comparison(operator, left, right):
            return _needed_against(left, operator, right) + _needed_against(right, MIRRORED[operator], left)
    return _needed_for_text(expr) if type_of(expr) is Type.STRING else []


def _needed_against(subject: Expr, operator: str, other: Expr) -> list[Expr]:
    if type_of(other) is Type.BOOLEAN:
        return []
    if type_of(subject) is Type.NODE_SET:
        return [subject]
    if operator == "!=" or not constant_of(other):
        return []
    match subject, other:
        case syntax.Call("count", (nodes,)), syntax.Number(value):
            return [nodes] if operator == ">" or (operator in ("=", ">=") and value > 0) else []
        case _, syntax.Literal(value="") if type_of(subject) is Type.STRING:
            return []
    return _needed_for_number(subject)


def _needed_for_text(expr: Expr) -> list[Expr]:
    """Node-sets without which this is the empty string."""
    if isinstance(expr, syntax.Call) and expr.name in _EMPTY_FOR_NOTHING and expr.arguments:
        return _needed_for_text(expr.arguments[0])
    return [expr] if type_of(expr) is Type.NODE_SET else []


def _needed_for_number(expr: Expr) -> list[Expr]:
    """Node-sets without which this is the empty string or NaN."""
    match expr:
        case syntax.Arithmetic():
            return [nodes for operand in expr.operands for nodes in _needed_for_number(operand)]
        case syntax.Negative(operand) | syntax.Call("number" | "floor" | "ceiling" | "round", (operand,)):
            return _needed_for_number(operand)
    return _needed_for_text(expr)
