"""Trace a query on a document, and search nearby queries for one that matches."""

import time
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress

from xfilter.diagnosis.probe import Probe
from xfilter.diagnosis.results import Diagnosis, Finding, Fix, Query, Stage
from xfilter.diagnosis.tracing import Tracer
from xfilter.diagnosis.wording import counted
from xfilter.document.tape import Tape
from xfilter.engines.tree.query import EvaluationError
from xfilter.errors import QueryError
from xfilter.xpath import syntax
from xfilter.xpath.warnings import warnings

_MOST_ATTEMPTS = 12
_MOST_BRANCHES = 8


def diagnose(
    xpath: str,
    tape: Tape,
    *,
    namespaces: Mapping[str, str] | None = None,
    ignore_namespaces: bool = False,
    version: str | None = None,
) -> Diagnosis:
    """Raises `QueryError` for a bad query. It has no deadline."""
    probe = Probe(Query(xpath, dict(namespaces or {}), ignore_namespaces, version), tape, time.time())
    tracer = Tracer(probe)
    finding = tracer.trace(probe.expr)
    if finding is None:
        count = probe.count(probe.expr)
        return Diagnosis(xpath, True, count, tuple(tracer.stages), f"It matches, and selects {counted(count)}.")
    fixed = _search(probe, [*_warned_against(probe.query), *finding.attempts], more_than=0)
    return Diagnosis(
        xpath,
        matched=False,
        count=0,
        steps=tuple(tracer.stages),
        reason=finding.reason,
        stop=Stage(*finding.span, probe.text(finding.span), 0),
        nearest=finding.nearest,
        namespace=finding.namespace,
        fix=_fix(_with_other_branches(fixed)) if fixed else None,
        error=finding.error,
    )


def _fix(probe: Probe) -> Fix:
    xpath, namespaces, ignore_namespaces, _ = probe.query
    return Fix(xpath, namespaces, ignore_namespaces, probe.count(probe.expr))


def _warned_against(query: Query) -> list[Query]:
    return [query._replace(xpath=sentence.partition(" Write: ")[2]) for sentence in warnings(*query)[:1]]


def _search(origin: Probe, attempts: Iterable[Query], more_than: int) -> Probe | None:
    """Breadth first, because a query can have several faults and the fewest changes are the best."""
    waiting, tried = deque(attempts), list[Query]()
    while waiting and len(tried) < _MOST_ATTEMPTS:
        if (query := waiting.popleft()) in tried:
            continue
        tried.append(query)
        with suppress(QueryError):
            probe = origin.of(query)
            further: Finding | None = Tracer(probe).trace(probe.expr)
            if further:
                waiting.extend(further.attempts)
            elif probe.count(probe.expr) > more_than:
                return probe
    return None


def _with_other_branches(fixed: Probe) -> Probe:
    """One branch makes a union match, but the others were wanted too."""
    for index in range(_MOST_BRANCHES):
        if not isinstance(fixed.expr, syntax.Union) or index >= len(fixed.expr.operands):
            break
        if finding := Tracer(fixed).trace(fixed.expr.operands[index]):
            with suppress(EvaluationError):
                fixed = _search(fixed, finding.attempts, more_than=fixed.count(fixed.expr)) or fixed
    return fixed
