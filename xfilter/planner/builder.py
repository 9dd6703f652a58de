"""Add steps and constants to a twig, and give each step its place in the index.

The index knows only downward paths. A step that goes up or sideways gets the narrowest of them that is sure to hold
all it can select: a sibling hangs from the same anchor as its context, an ancestor from anywhere in the document.
"""

from xfilter.planner.program import Look, Move
from xfilter.planner.routes import Leg
from xfilter.planner.twig import (
    ATTRIBUTE,
    COMMENT,
    CONTENT,
    DOCUMENT,
    ELEMENT,
    INSTRUCTION,
    TEXT,
    UNNAMED,
    Operand,
    Outside,
    Place,
    Step,
    Twig,
)
from xfilter.xpath.syntax import Axis, KindTest, NameTest, Span

_ANY_KIND = CONTENT | DOCUMENT | ATTRIBUTE
_KINDS = {"node": _ANY_KIND, "text": TEXT, "comment": COMMENT, "processing-instruction": INSTRUCTION}
_MOVES = {axis: Move[axis.name] for axis in Axis if axis.name in Move.__members__} | {Axis.ATTRIBUTE: Move.CHILD}
_SIBLINGS = (Move.FOLLOWING_SIBLING, Move.PRECEDING_SIBLING)
# These moves do not treat an attribute as a child of its element.
_ODD_FROM_ATTRIBUTES = (*_SIBLINGS, Move.FOLLOWING, Move.DESCENDANT_OR_SELF)


class Builder:
    def __init__(self) -> None:
        self.twig = Twig()
        self._places = {self.twig.places[0]: 0}

    def root(self, span: Span) -> Step:
        return self._step(Move.ROOT, 0, span)

    def follow(self, context: Step, leg: Leg) -> list[Step]:
        """The steps for one leg, without its predicates, and not yet linked. The last is the leg's own."""
        source, span = leg.step, leg.step.span
        if leg.whole:
            return [self._step(Move.WHOLE, context.place, span)]
        if source.axis is Axis.NAMESPACE:
            raise Outside("the namespace axis", span)
        move = Move.DESCENDANT if leg.after_slashes else _MOVES[source.axis]
        kinds, name = _admitted(source.test, source.axis)
        before: list[Step] = []
        from_kinds = self.twig.places[context.place].kinds
        if move in _ODD_FROM_ATTRIBUTES and from_kinds & ATTRIBUTE:
            if from_kinds != ATTRIBUTE:
                raise Outside(f"the {source.axis} axis from both attributes and other nodes", span)
            if move is Move.FOLLOWING:
                # libxml2 starts after the attribute's element, and all engines must agree.
                context = self._step(Move.PARENT, self._place(Move.PARENT, context.place, _ANY_KIND, UNNAMED), span)
                before.append(context)
            elif move in _SIBLINGS:
                kinds = 0
            else:
                move = Move.SELF
        if move is Move.DESCENDANT_OR_SELF and context.place == 0 and not kinds & DOCUMENT:
            move = Move.DESCENDANT
        step = self._step(move, self._place(move, context.place, kinds, name), span)
        step.among_siblings = move is Move.CHILD or leg.after_slashes
        return [*before, step]

    def operand(self, slot: int, look: Look, negative: bool, place: int) -> Operand:
        operand = Operand(slot, look, negative, place, self.twig.words)
        self.twig.operands.append(operand)
        self.twig.words += 2 if look is Look.BOUND else 1
        return operand

    def _step(self, move: Move, place: int, span: Span) -> Step:
        self.twig.steps.append(Step(len(self.twig.steps) + 1, move, place, span))
        return self.twig.steps[-1]

    def _place(self, move: Move, context: int, kinds: int, name: int) -> int:
        here = self.twig.places[context]
        match move:
            case Move.CHILD | Move.DESCENDANT:
                place = Place(context, move is Move.DESCENDANT, kinds & ~DOCUMENT, name)
            case Move.SELF if name == UNNAMED and kinds & here.kinds == here.kinds:
                return context
            case Move.SELF:
                place = Place(here.anchor, here.deep, kinds & here.kinds, name)
            case Move.FOLLOWING_SIBLING | Move.PRECEDING_SIBLING:
                place = Place(here.anchor, here.deep, kinds & CONTENT, name)
            case Move.DESCENDANT_OR_SELF:
                place = Place(here.anchor, True, kinds & (CONTENT | here.kinds), name)
            case Move.PARENT if context and not here.deep:
                return self._place(Move.SELF, here.anchor, kinds, name)
            case Move.PARENT | Move.ANCESTOR:
                place = Place(0, True, kinds & (ELEMENT | DOCUMENT), name)
            case Move.ANCESTOR_OR_SELF:
                place = Place(0, True, kinds & (ELEMENT | DOCUMENT | here.kinds), name)
            case _:
                place = Place(0, True, kinds & CONTENT, name)
        if place not in self._places:
            self._places[place] = len(self.twig.places)
            self.twig.places.append(place)
        return self._places[place]


def _admitted(test: NameTest | KindTest, axis: Axis) -> tuple[int, int]:
    """The kinds of node that pass a test, and the slot of the name that they need."""
    if isinstance(test, NameTest):
        return ATTRIBUTE if axis is Axis.ATTRIBUTE else ELEMENT, UNNAMED if test.slot is None else test.slot
    if axis is Axis.ATTRIBUTE:
        return _KINDS[test.kind] & ATTRIBUTE, UNNAMED
    return _KINDS[test.kind] & (CONTENT if axis in (Axis.CHILD, Axis.DESCENDANT) else _ANY_KIND), UNNAMED
