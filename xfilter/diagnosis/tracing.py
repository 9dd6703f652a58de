"""Follow a query from left to right until no node is left, then descend into the part that failed.

A `context` is an expression, evaluated from the document node, for the nodes that have come this far.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from textwrap import indent

from xfilter.diagnosis.failures import explain_failure
from xfilter.diagnosis.names import explain_step
from xfilter.diagnosis.probe import DOCUMENT, Probe, followed_by, narrowed, single_node_argument
from xfilter.diagnosis.results import Finding, Query, Stage
from xfilter.diagnosis.values import explain_value
from xfilter.diagnosis.wording import counted, shortened
from xfilter.engines.tree.query import EvaluationError
from xfilter.xpath import syntax
from xfilter.xpath.syntax import Axis, Call, Expr, NameTest, Path, Span, Step, Type, parts_of, type_of

_MOST_ALTERNATIVES = 3


class Tracer:
    def __init__(self, probe: Probe) -> None:
        self._probe = probe
        self.stages: list[Stage] = []

    def trace(self, expr: Expr) -> Finding | None:
        """Record the stages of the whole query, and say why it selects nothing, if so."""
        failure: EvaluationError | None = None
        try:
            matches = self._probe.count(expr) > 0
        except EvaluationError as error:
            matches, failure = False, error
        # A part that is evaluated alone can meet an error that the whole query never reaches, and the reverse.
        try:
            finding = self._trace(expr)
        except EvaluationError:
            finding = None
        if failure:
            return finding if finding and finding.error else explain_failure(self._probe, expr.span, expr, failure)
        if matches or (finding and not finding.error):
            return None if matches else finding
        return Finding(expr.span, f"{self._excerpt(expr)} is false here.")

    def _trace(self, expr: Expr) -> Finding | None:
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
        for index, step in enumerate(path.steps):
            nodes = followed_by(context, replace(step, predicates=()))
            if not (step.is_bare(Axis.DESCENDANT_OR_SELF) and self._probe.text(step.span) == "//"):
                start = len(xpath[: step.span[0]].rstrip("/"))
                end = xpath.rindex("[", 0, step.predicates[0].span[0]) if step.predicates else step.span[1]
                if not self._record((start, end), self._probe.count(nodes)):
                    if step.expression:
                        return self._explain(context, step.expression)
                    return explain_step(self._probe, context, path, step)
                if finding := self._follow_predicates(nodes, step.predicates):
                    return self._past_wrapper(finding, nodes, path.steps[index:], (start, end))
            context = followed_by(context, step)
        return None

    def _past_wrapper(self, finding: Finding, nodes: Path, steps: tuple[Step, ...], span: Span) -> Finding:
        """`*[System/ID = 1]/System` on a wrapper of records means the records.

        To look deeper from the wrapper would select the wrapper, or every record in it if any one passes.
        """
        step, context = steps[0], finding.deeper_than
        if not isinstance(context, Path) or len(context.steps) != len(nodes.steps) or step.axis is not Axis.CHILD:
            return finding
        if step.test == NameTest(None, None):
            is_first = span[0] == step.span[0]
            deeper = ".//*" if is_first and len(nodes.steps) > 1 else "//*"
        elif len(steps) > 1 and not self._probe.count(followed_by(nodes, replace(steps[1], predicates=()))):
            deeper = f"{self._probe.text(span)}//*"
        else:
            return finding
        return finding._replace(attempts=(self._probe.query.replacing(span, deeper), *finding.attempts[1:]))

    def _follow_predicates(self, context: Expr, predicates: tuple[Expr, ...]) -> Finding | None:
        xpath = self._probe.query.xpath
        for predicate in predicates:
            span = (xpath.rindex("[", 0, predicate.span[0]), xpath.index("]", predicate.span[1]) + 1)
            try:
                count = self._probe.count(narrowed(context, predicate))
            except EvaluationError as error:
                self._record(span, 0)
                return explain_failure(self._probe, predicate.span, predicate, error)
            if not self._record(span, count):
                if type_of(predicate) is Type.NUMBER:
                    return self._explain_position(context, predicate)
                try:
                    return self._explain(context, predicate)
                except EvaluationError:
                    return Finding(predicate.span, f"{self._excerpt(predicate)} is false here.")
            context = narrowed(context, predicate)
        return None

    def _explain(self, context: Expr, condition: Expr) -> Finding:
        """`condition` is false for every node of `context`."""
        match condition:
            case syntax.And():
                return self._explain_conjunction(context, condition)
            case syntax.Or() | syntax.Union():
                return self._explain_alternatives(context, condition)
            case Call("boolean" | "exists", (inner,)):
                return self._explain(context, inner)
            case Call("not" | "empty", (inner,)):
                verb = "exists" if type_of(inner) is Type.NODE_SET else "is true"
                return Finding(condition.span, f"{self._excerpt(inner)} {verb} for {self._each_of(context)}.")
            case syntax.Comparison() if Call("position") in (condition.left, condition.right):
                return self._explain_position(context, condition)
        for path in _paths_in(condition):
            # The stages inside a predicate are not stages of the query.
            if not self._probe.holds(context, path) and (finding := Tracer(self._probe)._follow(context, path)):
                return finding._replace(attempts=tuple(self._on_each(condition, each) for each in finding.attempts))
        return explain_value(self._probe, context, condition)

    def _on_each(self, condition: Expr, attempt: Query) -> Query:
        """A path that now looks deeper finds many nodes, and a function would take only the first."""
        xpath, path = self._probe.query.xpath, single_node_argument(condition)
        if path is None or attempt.xpath.count("//") == xpath.count("//"):
            return attempt
        written = attempt.xpath[path.span[0] : path.span[1] + len(attempt.xpath) - len(xpath)]
        return self._probe.on_each(path, written, condition)

    def _explain_conjunction(self, context: Expr, condition: syntax.And) -> Finding:
        operands, probe = condition.operands, self._probe
        failed = bisect_left(
            range(len(operands) - 1), True, key=lambda last: not probe.holds(context, syntax.And(operands[: last + 1]))
        )
        if not (alone := probe.holds(context, operands[failed])):
            return self._explain(context, operands[failed])
        reason = f"This is true for {counted(alone)}, but for none that passes the tests before it."
        if any(_is_positional(part) for part in parts_of(operands[failed])):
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
    return (part for part in parts_of(expr) if isinstance(part, Path | syntax.Filtered))
