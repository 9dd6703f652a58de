"""Add a predicate to a query, or take one out. The text is spliced, so all else stays as the user typed it."""

from dataclasses import replace
from typing import NamedTuple

from broker.web.workbench.bench import Query
from xfilter.document.tape import Tape
from xfilter.xpath.render import render
from xfilter.xpath.syntax import Axis, Comparison, Expr, Filtered, Or, Path, Span, Step, Type, type_of

_ABBREVIATED = (Axis.SELF, Axis.PARENT, Axis.DESCENDANT_OR_SELF)


class Predicate(NamedTuple):
    span: Span
    """With its brackets."""
    alternatives: list[str]
    """The operands of a plain `or` of comparisons, or else all of its text."""

    def replaced(self, xpath: str, alternatives: list[str]) -> str:
        text = f"[{' or '.join(alternatives)}]" if alternatives else ""
        return xpath[: self.span[0]] + text + xpath[self.span[1] :]


class Anchor(NamedTuple):
    """A place in a query where a predicate can go."""

    before: str
    after: str
    rows: list[int]
    """What the query reaches there, whatever its steps' predicates say."""
    predicates: list[Predicate]
    """Those that are there already."""

    def with_predicate(self, test: str) -> str:
        return f"{self.before}[{test}]{self.after}"


def predicates_of(xpath: str, expr: Expr) -> list[Predicate]:
    """Those on the way to the selected nodes."""
    if isinstance(expr, Path):
        return [predicate for step in expr.steps for predicate in _predicates_on(xpath, step)]
    return _predicates_on(xpath, expr) if isinstance(expr, Filtered) else []


def anchors_of(xpath: str, expr: Expr, tape: Tape) -> list[Anchor]:
    """From the last step to the first. A query that selects no nodes, but is true or false, has none."""
    if type_of(expr) is not Type.NODE_SET:
        return []
    if isinstance(expr, Filtered):
        return [Anchor(xpath.rstrip(), "", _rows(expr.nodes, tape), _predicates_on(xpath, expr))]
    if not isinstance(expr, Path) or not expr.steps or _is_abbreviated(expr.steps[-1]):
        return [Anchor(f"({xpath.strip()})", "", _rows(expr, tape), [])]
    anchors, bare = [], list[Step]()
    for step in expr.steps:
        bare.append(replace(step, predicates=()))
        if not _is_abbreviated(step):
            rows, end = _rows(replace(expr, steps=tuple(bare)), tape), step.span[1]
            anchors.append(Anchor(xpath[:end], xpath[end:], rows, _predicates_on(xpath, step)))
    return anchors[::-1]


def _is_abbreviated(step: Step) -> bool:
    """`.`, `..` and the middle of `//` cannot have a predicate."""
    return any(map(step.is_bare, _ABBREVIATED))


def _predicates_on(xpath: str, holder: Step | Filtered) -> list[Predicate]:
    found = []
    for test in holder.predicates:
        # A span leaves out the blanks around it.
        opening, closing = xpath.rindex("[", 0, test.span[0]), xpath.index("]", test.span[1])
        text = xpath[opening + 1 : closing].strip()
        operands = test.operands if isinstance(test, Or) else ()
        parts = [xpath[slice(*one.span)] for one in operands if isinstance(one, Comparison)]
        found.append(Predicate((opening, closing + 1), parts if " or ".join(parts) == text else [text]))
    return found


def _rows(expr: Expr, tape: Tape) -> list[int]:
    text, namespaces = render(expr)
    return Query(text, namespaces, version=expr.version).rows(tape)
