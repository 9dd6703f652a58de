"""What a diagnosis holds, and its text."""

from dataclasses import dataclass
from typing import NamedTuple

from xfilter.diagnosis.wording import counted, shortened
from xfilter.xpath.messages import refusal
from xfilter.xpath.syntax import Expr, Span


class Query(NamedTuple):
    """The arguments of `Filter.add`."""

    xpath: str
    namespaces: dict[str, str]
    ignore_namespaces: bool
    version: str | None

    def replacing(self, span: Span, text: str) -> "Query":
        return self._replace(xpath=self.xpath[: span[0]] + text + self.xpath[span[1] :])


class Finding(NamedTuple):
    """The part of a query at which nothing is left, and why."""

    span: Span
    reason: str
    nearest: tuple[str, ...] = ()
    attempts: tuple[Query, ...] = ()
    """Queries that get past this part, the likeliest first."""
    namespace: str | None = None
    error: str | None = None
    deeper_than: Expr | None = None
    """The context, if the name was wanted as its child but is further down."""


@dataclass(frozen=True, slots=True)
class Stage:
    """A step or a predicate, its place in the query, and the number of nodes left after it."""

    start: int
    end: int
    text: str
    count: int


@dataclass(frozen=True, slots=True)
class Fix:
    """A similar query that was tried on the document, and selects `count` nodes."""

    xpath: str
    namespaces: dict[str, str]
    ignore_namespaces: bool
    count: int


@dataclass(frozen=True, slots=True)
class Diagnosis:
    xpath: str
    matched: bool
    count: int
    steps: tuple[Stage, ...]
    reason: str
    stop: Stage | None = None
    """The smallest part to blame, which may lie inside the last of `steps`."""
    nearest: tuple[str, ...] = ()
    """The names or values that are there instead."""
    namespace: str | None = None
    """If the name is there but in another namespace, that namespace ("" for none)."""
    fix: Fix | None = None
    error: str | None = None
    """The error that its evaluation raises, if that is why it does not match."""

    def __str__(self) -> str:
        parts = [shortened(stage.text, 70) for stage in self.steps]
        width = max(map(len, parts), default=0)
        table = [f"  {part:{width}}  {counted(stage.count)}" for part, stage in zip(parts, self.steps, strict=True)]
        if self.stop is None:
            return "\n".join([self.reason, *table])
        spot = refusal(self.xpath, (self.stop.start, self.stop.end), "Matching stops here:", self.reason)
        return "\n".join(["It does not match.", *table, str(spot)])
