"""A query as the index and the engines see it: steps, joined by moves, under boolean formulas.

    //book[price < 30]/title      ROOT -descendant-> book -child-> title
                                                      [Exists(-child-> price [Range(<, 30)])]

Attributes are children here, told apart by their kind. Names and constants appear only as slots of the query's
outline, so one twig serves every query of that form.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from xfilter.planner.program import Kind, Look, Move, Relation, Treatment
from xfilter.xpath.syntax import Span

DOCUMENT, ELEMENT, ATTRIBUTE = int(Kind.DOCUMENT), int(Kind.ELEMENT), int(Kind.ATTRIBUTE)
TEXT, COMMENT, INSTRUCTION = int(Kind.TEXT), int(Kind.COMMENT), int(Kind.INSTRUCTION)
CONTENT = ELEMENT | TEXT | COMMENT | INSTRUCTION
UNNAMED = -1
DOWNWARD = (Move.CHILD, Move.DESCENDANT)

LESS, EQUAL, GREATER = int(Relation.LESS), int(Relation.EQUAL), int(Relation.GREATER)
RELATIONS = {"=": EQUAL, "<": LESS, "<=": LESS | EQUAL, ">": GREATER, ">=": GREATER | EQUAL}


class Outside(Exception):
    """A part of a query that an engine cannot run."""

    def __init__(self, what: str, span: Span) -> None:
        super().__init__(what)
        self.what, self.span = what, span


class Place(NamedTuple):
    """A node of the index: a downward path whose stream holds at least what a step can select."""

    anchor: int
    deep: bool
    """Whether it is any descendant of the anchor, or only a child."""
    kinds: int
    name: int


class Operand(NamedTuple):
    """A constant, and where a query keeps it: one word for the fact that it stands for, or two for a bound."""

    slot: int
    look: Look
    negative: bool
    place: int
    word: int


@dataclass(eq=False, slots=True)
class Formula:
    parts: tuple[Formula, ...] = ()
    step: Step | None = None
    operands: tuple[Operand, ...] = ()

    def walk(self) -> Iterator[Formula]:
        """This formula and its parts, without entering the steps that they name."""
        yield self
        for part in self.parts:
            yield from part.walk()

    def treatment(self) -> Treatment:
        """How a twig join applies it, as one of a node's conditions."""
        if isinstance(self, Exists) and not self.step.folds():
            return Treatment.BRANCH if self.step.is_joinable() else Treatment.FILTER
        parts = self.step.predicates if isinstance(self, Exists) else self.parts
        looked_up = (part.treatment() is Treatment.LOOK_UP for part in parts)
        if isinstance(self, And | Or | Exists):
            return Treatment.LOOK_UP if (all if isinstance(self, Or) else any)(looked_up) else Treatment.FILTER
        return Treatment.LOOK_UP if isinstance(self, Member) else Treatment.FILTER


class And(Formula):
    """With no parts it is true."""


class Or(Formula):
    """With no parts it is false."""


class Not(Formula):
    """Of its one part."""


@dataclass(eq=False)
class Exists(Formula):
    """The path from `step` selects something."""

    step: Step = field(kw_only=True)


@dataclass(eq=False)
class First(Formula):
    """The first node that the path from `step` selects passes the `verdict` of its last step."""

    step: Step = field(kw_only=True)


@dataclass(eq=False)
class Member(Formula):
    """The node's own value equals, starts with or contains any of the operands, as each one's `look` says."""

    step: Step = field(kw_only=True)


@dataclass(eq=False)
class Range(Formula):
    """The node's own value, as a number, stands in this relation to the operand."""

    step: Step = field(kw_only=True)
    relation: int = 0


@dataclass(eq=False)
class Position(Formula):
    """position(), or last() if `of_last`, against the operand, or against last() plus it if `from_last`."""

    relation: int = 0
    from_last: bool = False
    of_last: bool = False
    bit: int = 0
    """Its number among the position tests of its predicate."""


@dataclass(eq=False, slots=True)
class Step:
    number: int
    move: Move
    place: int
    span: Span
    among_siblings: bool = False
    """Positions count among the node's siblings, whatever the context. So they do in `a/b[1]` and in `//b[1]`."""
    next: Step | None = None
    predicates: list[Formula] = field(default_factory=list)
    leading: int = 0
    """How many predicates come before the first that uses a position."""
    counted: int = 0
    """How many come up to the last that does, inclusive."""
    verdict: Formula | None = None

    def path(self) -> Iterator[Step]:
        step: Step | None = self
        while step is not None:
            yield step
            step = step.next

    def is_joinable(self) -> bool:
        """Whether it can be a node of a twig join: its stream does not depend on the context."""
        return self.move in DOWNWARD and (self.among_siblings or not self.counted)

    def folds(self) -> bool:
        """Whether it only tests a child's value, and so is applied while the parent's stream is built (section 6)."""
        tests = [part for predicate in self.predicates for part in predicate.walk()]
        is_leaf = self.next is None and not any(isinstance(part, Exists | First | Position) for part in tests)
        return self.move is Move.CHILD and is_leaf and bool(tests)


@dataclass(slots=True)
class Twig:
    places: list[Place] = field(default_factory=lambda: [Place(0, False, DOCUMENT, UNNAMED)])
    steps: list[Step] = field(default_factory=list)
    operands: list[Operand] = field(default_factory=list)
    words: int = 0
    heads: list[Step] = field(default_factory=list)
    """The first step to evaluate in each path of a union. The index alone has matched the steps before it."""
    boolean: bool = False
    """The query is a condition. It holds if the document node is selected."""


def all_of(parts: list[Formula]) -> Formula:
    flat = [inner for part in parts for inner in (part.parts if isinstance(part, And) else [part])]
    return flat[0] if len(flat) == 1 else And(tuple(flat))


def any_of(parts: list[Formula]) -> Formula:
    flat = [inner for part in parts for inner in (part.parts if isinstance(part, Or) else [part])]
    return flat[0] if len(flat) == 1 else Or(tuple(flat))


def negated(part: Formula) -> Formula:
    """With the negation pushed down to single paths and tests, which is what PathStack¬ takes."""
    if isinstance(part, And | Or):
        return (any_of if isinstance(part, And) else all_of)([negated(inner) for inner in part.parts])
    return part.parts[0] if isinstance(part, Not) else Not((part,))
