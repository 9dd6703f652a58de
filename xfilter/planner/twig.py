"""A query's plan as plain data, for `explain` and the archive. `plan.h` and `draft.h` document each part.

Steps, formulas and places refer to each other by their indexes in the twig's lists. Step 0 and formula 0 mean none.
"""

from collections.abc import Iterator, Mapping
from enum import IntEnum, IntFlag
from typing import NamedTuple

from xfilter.planner.view import drafted


class Kind(IntFlag):
    DOCUMENT, ELEMENT, ATTRIBUTE, TEXT, COMMENT, INSTRUCTION = (1 << bit for bit in range(6))


class Move(IntEnum):
    CHILD, DESCENDANT, DESCENDANT_OR_SELF, SELF, PARENT, ANCESTOR, ANCESTOR_OR_SELF = range(7)
    FOLLOWING_SIBLING, PRECEDING_SIBLING, FOLLOWING, PRECEDING, ROOT, WHOLE = range(7, 13)


class Form(IntEnum):
    AND, OR, NOT, EXISTS, FIRST, MEMBER, RANGE, POSITION = range(8)


class Treatment(IntEnum):
    LOOK_UP, FILTER, BRANCH = range(3)


class Look(IntEnum):
    STRING, NUMBER, PREFIX, SUFFIX, SUBSTRING = range(5)


class Relation(IntFlag):
    LESS, EQUAL, GREATER = 1, 2, 4


class Place(NamedTuple):
    anchor: int
    deep: bool
    kinds: int
    uri: str | None
    """None admits any, as it does for `local`."""
    local: str | None
    written: str


class Operand(NamedTuple):
    """What a word holds: a place, a subject or a constant."""

    place: int
    derivation: str | None
    """A subject's, in words. None for the string-value itself."""
    subject: int
    look: int
    text: str
    number: float
    written: str


class Step(NamedTuple):
    move: int
    place: int
    next: int
    predicates: list[int]
    counted: int
    verdict: int
    joinable: bool
    folds: bool


class Formula(NamedTuple):
    form: int
    treatment: int
    parts: list[int]
    step: int
    relation: int
    subject: int | None
    constants: range
    """Words."""


class Conjunct(NamedTuple):
    terms: list[int]
    bounds: list[int]
    place: int


class Twig(NamedTuple):
    places: list[Place]
    operands: list[Operand]
    steps: list[Step]
    formulas: list[Formula]
    heads: list[int]
    wishes: list[int]
    trigger: list[Conjunct]
    needs: list[int]
    version: str
    plain: bool
    whole: bool
    joins_obstacle: str | None
    stream_obstacle: str | None

    def path(self, step: int) -> Iterator[Step]:
        while step:
            yield self.steps[step]
            step = self.steps[step].next


def twig_of(
    xpath: str, namespaces: Mapping[str, str] | None, ignore_namespaces: bool, version: str | None, engine: str
) -> Twig:
    places, operands, steps, formulas, heads, wishes, trigger, *rest = drafted(
        xpath, namespaces, ignore_namespaces, version, engine
    )
    return Twig(
        list(map(Place._make, places)),
        list(map(Operand._make, operands)),
        list(map(Step._make, steps)),
        list(map(Formula._make, formulas)),
        heads,
        wishes,
        list(map(Conjunct._make, trigger)),
        *rest,
    )


def as_condition(
    xpath: str, namespaces: Mapping[str, str] | None, ignore_namespaces: bool, version: str | None
) -> tuple[Twig, int, bool]:
    """A formula on the document node that holds whenever the query matches, and whether it holds only then."""
    twig = twig_of(xpath, namespaces, ignore_namespaces, version, "archive")
    return twig, twig.wishes[0], twig.joins_obstacle is None
