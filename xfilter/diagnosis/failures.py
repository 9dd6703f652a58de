"""A predicate raises an error on some node: the queries that would pass over that node."""

from xfilter.diagnosis.probe import Probe, single_node_argument
from xfilter.diagnosis.results import Finding, Query
from xfilter.diagnosis.wording import shortened
from xfilter.xpath.syntax import Cast, Comparison, Expr, Path, Span, Type, parts_of, type_of


def explain_failure(probe: Probe, span: Span, expr: Expr | None, error: Exception) -> Finding:
    message = shortened(str(error), 300).rstrip(".")
    reason = (
        f"The evaluation raises an error: {message}. One error, at any node, keeps the whole document from matching."
    )
    attempts = [query for part in (parts_of(expr) if expr else ()) for query in _guarded(probe, part)]
    return Finding(span, reason, attempts=tuple(attempts), error=message)


def _guarded(probe: Probe, part: Expr) -> list[Query]:
    match part:
        case Comparison(left=Path() as nodes, right=Cast(target=target)) | Cast(operand=Path() as nodes, target=target):
            return [_only_castable(probe, nodes, target)]
        case Comparison(left=Path() as nodes, right=right) if type_of(right) is Type.NUMBER:
            return [_only_castable(probe, nodes, "double")]
    # A function of one node was given several.
    nodes_of_one = single_node_argument(part)
    return [probe.on_each(nodes_of_one, probe.text(nodes_of_one.span), part)] if nodes_of_one and part.may_fail else []


def _only_castable(probe: Probe, nodes: Path, target: str) -> Query:
    return probe.query.replacing(nodes.span, f"{probe.text(nodes.span)}[. castable as xs:{target}]")
