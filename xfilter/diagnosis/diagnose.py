"""Trace a query on a document, and search nearby queries for one that matches."""

from collections import deque
from collections.abc import Mapping

from lxml import etree

from xfilter.diagnosis.probe import Probe
from xfilter.diagnosis.results import Diagnosis, Finding, Fix, Query, Stage
from xfilter.diagnosis.tracing import Tracer
from xfilter.diagnosis.wording import counted
from xfilter.errors import QueryError
from xfilter.xpath.parser import parse
from xfilter.xpath.syntax import Expr

_MOST_ATTEMPTS = 12


def diagnose(
    xpath: str, root: etree._Element, *, namespaces: Mapping[str, str] | None = None, ignore_namespaces: bool = False
) -> Diagnosis:
    """Raises `QueryError` for a bad query. It evaluates with lxml, so a slow query cannot be interrupted."""
    query = Query(xpath, dict(namespaces or {}), ignore_namespaces)
    expr, probe = _parse(query), Probe(query, root)
    tracer = Tracer(probe)
    finding = tracer.trace(expr)
    if finding is None:
        count = probe.count(expr)
        return Diagnosis(xpath, True, count, tuple(tracer.stages), f"It matches, and selects {counted(count)}.")
    return Diagnosis(
        xpath,
        matched=False,
        count=0,
        steps=tuple(tracer.stages),
        reason=finding.reason,
        stop=Stage(*finding.span, probe.text(finding.span), 0),
        nearest=finding.nearest,
        namespace=finding.namespace,
        fix=_search_for_fix(finding, root),
    )


def _parse(query: Query) -> Expr:
    return parse(query.xpath, namespaces=query.namespaces, ignore_namespaces=query.ignore_namespaces)


def _search_for_fix(finding: Finding, root: etree._Element) -> Fix | None:
    """Breadth first, because a query can have several faults and the fewest changes are the best."""
    waiting, tried = deque(finding.attempts), list[Query]()
    while waiting and len(tried) < _MOST_ATTEMPTS:
        if (query := waiting.popleft()) in tried:
            continue
        tried.append(query)
        try:
            expr = _parse(query)
        except QueryError:
            continue
        probe = Probe(query, root)
        if count := probe.count(expr):
            return Fix(*query, count)
        if further := Tracer(probe).trace(expr):
            waiting.extend(further.attempts)
    return None
