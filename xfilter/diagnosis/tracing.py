"""Follow a query from left to right until no node is left, then descend into the part that failed.

A `context` is an expression, evaluated from the document node, for the nodes that have come this far.
"""

from collections.abc import Iterator
from dataclasses import replace
from textwrap import indent

from xfilter.diagnosis.names import explain_step
from xfilter.diagnosis.probe import DOCUMENT, Probe, followed_by, narrowed
from xfilter.diagnosis.results import Finding, Stage
from xfilter.diagnosis.values import explain_value
from xfilter.diagnosis.wording import counted, shortened
from xfilter.xpath import syntax
from xfilter.xpath.syntax import Axis, Call, Expr, Path, Span, Type, type_of

_MOST_ALTERNATIVES = 3


class Tracer:
    def __init__(self, probe: Probe) -> None:
        self._probe = probe
        self.stages: list[Stage] = []

    def trace(self, expr: Expr) -> Finding | None:
        """Record the stages of the whole query, and say why it selects nothing, if so."""
        if isinstance(expr, Path | syntax.Filtered):
            return self._follow(DOCUMENT, expr)
        for part in expr.operands if isinstance(expr, syntax.Union) else [expr]:
            self._record(part.span, self._probe.count(part))
        return None if any(stage.count for stage in self.stages) else self._explain(DOCUMENT, expr)

    def _record(self, span: Span, count: int) -> int:
        self.stages.append(Stage(*span, self._probe.text(span), count))
        return count

    def _follow(self, context: Expr, expr: Path | syntax.Filtered) -> Finding | None:
        start = expr.nodes if isinstance(expr, syntax.Filtered) else expr.start
        if start is None:
            assert isinstance(expr, Path)
            return self._follow_steps(DOCUMENT if expr.absolute else context, expr)
        if context != DOCUMENT:
            # Inside a predicate, a group cannot be appended to the path so far.
            return self._explain(context, start) if not self._probe.holds(context, start) else None
        if finding := self._follow(context, start) if isinstance(start, Path | syntax.Filtered) else self._group(start):
            return finding
        if isinstance(expr, Path):
            return self._follow_steps(start, expr)
        return self._follow_predicates(syntax.Filtered(start, ()), expr.predicates)

    def _group(self, nodes: Expr) -> Finding | None:
        return None if self._record(nodes.span, self._probe.count(nodes)) else self._explain(DOCUMENT, nodes)

    def _follow_steps(self, context: Expr, path: Path) -> Finding | None:
        xpath = self._probe.query.xpath
        for step in path.steps:
            nodes = followed_by(context, replace(step, predicates=()))
            if not (step.is_bare(Axis.DESCENDANT_OR_SELF) and self._probe.text(step.span) == "//"):
                start = len(xpath[: step.span[0]].rstrip("/"))
                end = xpath.index("[", step.span[0]) if step.predicates else step.span[1]
                if not self._record((start, end), self._probe.count(nodes)):
                    return explain_step(self._probe, context, step)
                if finding := self._follow_predicates(nodes, step.predicates):
                    return finding
            context = followed_by(context, step)
        return None

    def _follow_predicates(self, context: Expr, predicates: tuple[Expr, ...]) -> Finding | None:
        xpath = self._probe.query.xpath
        for predicate in predicates:
            span = (xpath.rindex("[", 0, predicate.span[0]), xpath.index("]", predicate.span[1]) + 1)
            if not self._record(span, self._probe.count(narrowed(context, predicate))):
                if type_of(predicate) is Type.NUMBER:
                    return self._explain_position(context, predicate)
                return self._explain(context, predicate)
            context = narrowed(context, predicate)
        return None

    def _explain(self, context: Expr, condition: Expr) -> Finding:
        """`condition` is false for every node of `context`."""
        match condition:
            case syntax.And():
                return self._explain_conjunction(context, condition)
            case syntax.Or() | syntax.Union():
                return self._explain_alternatives(context, condition)
            case Call("boolean", (inner,)):
                return self._explain(context, inner)
            case Call("not", (inner,)):
                verb = "exists" if type_of(inner) is Type.NODE_SET else "is true"
                return Finding(condition.span, f"{self._excerpt(inner)} {verb} for {self._each_of(context)}.")
            case syntax.Comparison() if Call("position") in (condition.left, condition.right):
                return self._explain_position(context, condition)
        for path in _paths_in(condition):
            # The stages inside a predicate are not stages of the query.
            if not self._probe.holds(context, path) and (finding := Tracer(self._probe)._follow(context, path)):
                return finding
        return explain_value(self._probe, context, condition)

    def _explain_conjunction(self, context: Expr, condition: syntax.And) -> Finding:
        operands, probe = condition.operands, self._probe
        failed = next(
            index for index in range(len(operands)) if not probe.holds(context, syntax.And(operands[: index + 1]))
        )
        if not (alone := probe.holds(context, operands[failed])):
            return self._explain(context, operands[failed])
        reason = f"This is true for {counted(alone)}, but for none that passes the tests before it."
        if any(_is_positional(part) for part in _parts_of(operands[failed])):
            return Finding(operands[failed].span, reason)
        survivors = narrowed(context, Call("boolean", (syntax.And(operands[:failed]),)))
        finding = self._explain(survivors, operands[failed])
        return finding._replace(reason=f"{reason} {finding.reason}")

    def _explain_alternatives(self, context: Expr, condition: syntax.Or | syntax.Union) -> Finding:
        tried = condition.operands[:_MOST_ALTERNATIVES]
        findings = [self._explain(context, operand) for operand in tried]
        excerpts: dict[str, str] = {}
        for operand, finding in zip(tried, findings, strict=True):
            excerpts.setdefault(finding.reason, self._excerpt(operand))
        reasons = [indent(f"{excerpt}: {reason}", "  ") for reason, excerpt in excerpts.items()]
        return Finding(
            condition.span,
            "\n".join([f"None of the {len(condition.operands):,} alternatives matches.", *reasons]),
            findings[0].nearest,
            tuple(attempt for finding in findings for attempt in finding.attempts),
            next((finding.namespace for finding in findings if finding.namespace is not None), None),
        )

    def _explain_position(self, context: Expr, condition: Expr) -> Finding:
        most = self._probe.greatest_position(context)
        scope = (
            "" if isinstance(context, syntax.Filtered) else " Each parent counts its own; (path)[n] counts them all."
        )
        return Finding(condition.span, f"Positions here run from 1 to {most:,}.{scope}")

    def _excerpt(self, expr: Expr) -> str:
        return shortened(self._probe.text(expr.span))

    def _each_of(self, context: Expr) -> str:
        count = self._probe.count(context)
        return "the document" if context == DOCUMENT else "the one node here" if count == 1 else f"all {count:,} nodes"


def _is_positional(expr: Expr) -> bool:
    return isinstance(expr, Call) and expr.name in ("position", "last")


def _paths_in(expr: Expr) -> Iterator[Path | syntax.Filtered]:
    return (part for part in _parts_of(expr) if isinstance(part, Path | syntax.Filtered))


def _parts_of(expr: Expr) -> Iterator[Expr]:
    """The expression and those within it that share its context."""
    yield expr
    match expr:
        case syntax.Comparison():
            parts: tuple[Expr, ...] = (expr.left, expr.right)
        case Call():
            parts = expr.arguments
        case syntax.Negative():
            parts = (expr.operand,)
        case syntax.Arithmetic() | syntax.And() | syntax.Or() | syntax.Union():
            parts = expr.operands
        case _:
            parts = ()
    for part in parts:
        yield from _parts_of(part)
