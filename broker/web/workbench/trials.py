"""Try a query on the document: what it selects, or why it does not, and a query that does."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from broker.errors import Refused
from broker.web.workbench.bench import Query, Sample
from broker.web.workbench.mending import mended
from broker.web.workbench.outline import MAX_LINES, shorten
from broker.web.workbench.paths import Paths
from broker.web.workbench.predicates import predicates_of
from broker.web.workbench.prefixes import choose_prefixes
from xfilter.diagnosis import Stage, diagnose
from xfilter.document.tape import Tape
from xfilter.engines.tree.query import EvaluationError
from xfilter.errors import QueryError
from xfilter.matcher import Matcher
from xfilter.results import Node

SHOWN_CONDITIONS = 20
PREVIEW_NODES = 5
PREVIEW_CHARACTERS = 1_000_000
_ID = "trial"


@dataclass(frozen=True, slots=True)
class Fix:
    xpath: str
    namespaces: dict[str, str]
    """To add to the user's own."""
    ignore_namespaces: bool
    count: int | None = None


@dataclass(frozen=True, slots=True)
class Finding:
    """A refusal, a warning or the reason for a miss."""

    text: str
    fix: Fix | None = None
    stop: str | None = None
    """The part of the query at which matching stops."""


@dataclass(frozen=True, slots=True)
class Preview:
    kind: str
    name: str
    text: str
    fields: dict[str, str | None]

    @classmethod
    def of(cls, node: Node) -> "Preview":
        fields = {name: value and shorten(value) for name, value in node.fields.items()}
        return cls(node.kind, node.name, shorten(node.text), fields)


@dataclass(slots=True)
class Outcome:
    namespaces: dict[str, str]
    """What a subscription must carry."""
    refusal: Finding | None = None
    plan: str = ""
    conditions: list[tuple[str, str]] = field(default_factory=list)
    """Each predicate, and the query without it."""
    warnings: list[Finding] = field(default_factory=list)
    count: int | None = None
    """None when there is no document."""
    preview: list[Preview] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    suggested_fields: dict[str, str] = field(default_factory=dict)
    miss: Finding | None = None
    steps: tuple[Stage, ...] = ()


def try_query(sample: Sample, query: Query) -> Outcome:
    """With no document, the query is only checked and planned."""
    return _Trial(sample, query).run()


class _Trial:
    def __init__(self, sample: Sample, query: Query) -> None:
        self._sample, self._typed = sample, query
        self._tape = sample.read() if sample.document else None
        self._prefixes = {} if self._tape is None else choose_prefixes(self._tape)
        self._query = query.bound_by(self._prefixes)
        self._matcher = Matcher(limits=sample.limits)
        self._outcome = Outcome(self._query.namespaces)

    def run(self) -> Outcome:
        query, outcome = self._query, self._outcome
        try:
            self._matcher.add(_ID, query.xpath, fields=query.fields, **query.options)
        except QueryError as error:
            outcome.refusal = Finding(str(error), self._fix(mended(query.xpath, self._check)))
            return outcome
        plan = self._matcher.explain(_ID)
        outcome.plan = str(plan)
        for predicate in predicates_of(query.xpath, query.parse(self._sample.limits))[:SHOWN_CONDITIONS]:
            outcome.conditions.append((" or ".join(predicate.alternatives), predicate.replaced(query.xpath, [])))
        for warning in plan.warnings:
            text, _, right = warning.partition(" Write: ")
            outcome.warnings.append(Finding(text, self._fix(right)))
        if self._tape is not None:
            self._match(self._tape)
        return outcome

    def _match(self, tape: Tape) -> None:
        outcome = self._outcome
        routing = self._matcher.route(tape, budget=lambda _: PREVIEW_CHARACTERS, deadline=self._sample.deadline)
        if cause := routing.overruns.get(_ID):
            raise Refused(f"the evaluation {cause}, and was stopped")
        answer = routing.answers.get(_ID)
        if answer is None:
            return self._diagnose(tape)
        if error := routing.errors.get(_ID):
            outcome.warnings.append(Finding(f"A field fails: {error}"))
        outcome.count = answer.count
        outcome.preview = list(map(Preview.of, answer.nodes[:PREVIEW_NODES]))
        # The matcher's nodes are copies, which do not say where they came from.
        with suppress(EvaluationError):
            outcome.rows = self._query.rows(tape)[:MAX_LINES]
        if outcome.rows and not self._query.fields:
            outcome.suggested_fields = Paths(tape, self._prefixes, self._typed).customary_fields(outcome.rows[0])

    def _diagnose(self, tape: Tape) -> None:
        query, outcome = self._query, self._outcome
        found = diagnose(query.xpath, tape, **query.options)
        fix = None
        if found.fix:
            # The document's own bindings are left to the document, so that they change with it.
            added = dict(found.fix.namespaces.items() - (self._prefixes | query.namespaces).items())
            fix = Fix(found.fix.xpath, added, found.fix.ignore_namespaces, found.fix.count)
        outcome.count, outcome.steps = 0, found.steps
        outcome.miss = Finding(found.reason, fix, found.stop.text if found.stop else None)

    def _check(self, xpath: str) -> None:
        replace(self._typed, xpath=xpath).bound_by(self._prefixes).parse(self._sample.limits)

    def _fix(self, xpath: str | None) -> Fix | None:
        return Fix(xpath, {}, self._query.ignore_namespaces) if xpath and xpath != self._query.xpath else None
