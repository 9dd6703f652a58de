"""What a click on a node can do to the query: add a condition on it, take it as a field, or select it instead."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, count

from broker.errors import Refused
from broker.web.workbench.bench import Query, Sample
from broker.web.workbench.conditions import PRESENCE, Condition, conditions_on
from broker.web.workbench.paths import Paths
from broker.web.workbench.predicates import Anchor, anchors_of
from broker.web.workbench.prefixes import choose_prefixes
from broker.web.workbench.rows import is_leaf, lineage
from xfilter.engines.tree.query import EvaluationError
from xfilter.errors import QueryError
from xfilter.xpath.render import quote


@dataclass(frozen=True, slots=True)
class Click:
    row: int = 0
    operands: dict[str, str] = field(default_factory=dict)
    """By the kind of condition, where the user has changed them."""
    negated: bool = False


@dataclass(frozen=True, slots=True)
class Choice:
    kind: str
    label: str
    xpath: str
    fields: dict[str, str]
    operand: str = ""
    control: str | None = None
    without: str | None = None
    """If the query has this condition already, the query less that."""


@dataclass(frozen=True, slots=True)
class Choices:
    subject: str
    conditions: list[Choice]
    others: list[Choice]


def choices_for(sample: Sample, query: Query, click: Click) -> Choices:
    return _Chooser(sample, query, click).choices()


class _Chooser:
    def __init__(self, sample: Sample, query: Query, click: Click) -> None:
        self._tape = tape = sample.read()
        if not 0 < click.row < len(tape):
            raise Refused("the document has no node at that place")
        self._limits, self._query, self._click = sample.limits, query, click
        self._prefixes = choose_prefixes(tape)
        self._paths = Paths(tape, self._prefixes, query)
        parent = tape.parent(click.row) or 0
        self._row = parent if tape.kind(click.row) == "text" and is_leaf(tape, parent) else click.row
        self._lineage = lineage(tape, self._row)
        self._base = query if query.xpath.strip() else self._query_for_the_record()

    def choices(self) -> Choices:
        paths, row, fields = self._paths, self._row, self._query.fields
        conditions, others = list[Choice](), list[Choice]()
        # A query that is half typed or that fails can still be replaced.
        with suppress(QueryError, EvaluationError):
            base = self._base.bound_by(self._prefixes)
            anchors = anchors_of(base.xpath, base.parse(self._limits), self._tape)
            conditions += filter(self._is_accepted, self._conditions(anchors))
            if anchors and anchors[0].rows:
                others.append(self._as_field(anchors[0].rows))
        fields = fields or paths.customary_fields(row)
        others.append(Choice("path", "Select these", paths.absolute(row), fields))
        others.append(Choice("anywhere", "Select anywhere", f"//{paths.step(row)}", fields))
        return Choices(paths.step(row), conditions, others)

    def _query_for_the_record(self) -> Query:
        record = self._paths.record_of(self._row)
        fields = self._query.fields or self._paths.customary_fields(record)
        return replace(self._query, xpath=self._paths.absolute(record), fields=fields)

    def _conditions(self, anchors: list[Anchor]) -> Iterator[Choice]:
        tape, paths, row = self._tape, self._paths, self._row
        # On the innermost element that holds both the value and what is selected. Failing that, on the document.
        holders = ((anchor, one) for one in self._lineage[::-1] for anchor in anchors if one in anchor.rows)
        anchor, holder = next(holders, (anchors[0] if anchors else None, 0))
        subject = paths.downward(holder, row) if holder else paths.absolute(row)
        is_repeated = paths.is_repeated(holder, row)
        offered: list[Condition] = list(conditions_on(tape.value(row))) if is_leaf(tape, row) else [PRESENCE]
        for condition in offered:
            if condition is PRESENCE and holder == row:
                continue
            operand = self._click.operands.get(condition.kind, condition.operand)
            test = condition.xpath(subject, operand, is_repeated=is_repeated)
            test = f"not({test})" if self._click.negated else test
            # One node cannot have two values, so a second is an alternative to the first.
            is_exclusive = condition.kind == "equal" and not is_repeated and not self._click.negated
            start = test.removesuffix(quote(operand)) if is_exclusive else None
            xpath, without = self._with_and_without(test, anchor, start)
            yield Choice(condition.kind, condition.label, xpath, self._base.fields, operand, condition.control, without)

    def _with_and_without(self, test: str, anchor: Anchor | None, rivals_start: str | None) -> tuple[str, str | None]:
        xpath = self._base.xpath
        if anchor is None:
            return f"({xpath.strip()}) and {test}", None
        for predicate in anchor.predicates:
            tests = predicate.alternatives
            if test in tests:
                return xpath, predicate.replaced(xpath, [other for other in tests if other != test])
            if rivals_start and all(other.startswith(rivals_start) for other in tests):
                return predicate.replaced(xpath, [*tests, test]), None
        return anchor.with_predicate(test), None

    def _as_field(self, selected: list[int]) -> Choice:
        def nearness(origin: int) -> int:
            return sum(one <= origin <= (self._tape.end(one) or one) for one in self._lineage)

        path, fields = self._paths.exact(max(selected, key=nearness), self._row), self._base.fields
        wish = self._paths.field_name(self._row)
        names = chain([wish], (f"{wish}{number}" for number in count(2)))
        name = next(name for name in names if fields.get(name, path) == path)
        return Choice("field", "Use as a field", self._base.xpath, fields | {name: path})

    def _is_accepted(self, choice: Choice) -> bool:
        """A value can be too long for a query, and a date needs XPath 2.0."""
        try:
            replace(self._query, xpath=choice.xpath).bound_by(self._prefixes).parse(self._limits)
        except QueryError:
            return False
        return True
