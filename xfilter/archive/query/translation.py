"""From the planner's formula for a query to a twig that holds on every document that the query matches.

The planner says what a query requires. This index can test names, structure and equal values, so any other test of the
formula is taken to hold, and an engine must then confirm the candidates. Where none is, the index alone answers.
"""

from collections.abc import Mapping
from typing import NamedTuple

from xfilter.archive.query.twig import ALWAYS, Place, Twig, any_of
from xfilter.archive.sequences.matching import Junction, Relation
from xfilter.archive.sequences.shape import Kind
from xfilter.planner import twig as planned
from xfilter.planner.twig import Form, Look, Move

# The matcher recurses on the twig. What lies deeper is left to the engines.
MOST_LEVELS = 100

Conditions = tuple[Twig, ...]
"""All must hold at the context node, so an empty tuple always does."""

_DOCUMENT = Place(Kind.DOCUMENT, local="")
_RELATIONS = {Move[relation.name].value: relation for relation in Relation} | {
    Move.WHOLE: Relation.SELF,
    Move.FOLLOWING: Relation.DESCENDANT,
    Move.PRECEDING: Relation.DESCENDANT,
}


class Translation(NamedTuple):
    twig: Twig
    exact: bool


def translate(
    xpath: str, namespaces: Mapping[str, str] | None = None, ignore_namespaces: bool = False, version: str | None = None
) -> Translation:
    plan, formula, exact = planned.as_condition(xpath, namespaces, ignore_namespaces, version)
    translator = _Translator(plan, exact)
    twig = Twig(place=_DOCUMENT, branches=translator.formula(formula, _DOCUMENT, 0))
    return Translation(twig, translator.exact)


class _Translator:
    def __init__(self, plan: planned.Twig, exact: bool) -> None:
        self.plan = plan
        self.exact = exact

    def untested(self, conditions: Conditions = ()) -> Conditions:
        self.exact = False
        return conditions

    def formula(self, index: int, context: Place, level: int) -> Conditions:
        formula = self.plan.formulas[index]
        if level > MOST_LEVELS:
            return self.untested()
        match formula.form:
            case Form.AND:
                return self.all_of(formula.parts, context, level)
            case Form.OR:
                return _either([self.formula(part, context, level + 1) for part in formula.parts])
            case Form.NOT:
                return self.negation(formula.parts[0], context, level)
            case Form.EXISTS:
                return self.path(formula.step, context, level)
            case Form.FIRST:
                return self.untested(self.path(formula.step, context, level))
            case Form.MEMBER:
                return self.equality(formula, context)
        return self.untested()

    def all_of(self, formulas: list[int], context: Place, level: int) -> Conditions:
        return tuple(twig for part in formulas for twig in self.formula(part, context, level + 1))

    def negation(self, index: int, context: Place, level: int) -> Conditions:
        """The absence of something weaker would ask too much."""
        exact_so_far, self.exact = self.exact, True
        conditions = self.formula(index, context, level + 1)
        if not self.exact:
            return ()
        self.exact = exact_so_far
        return (Twig(branches=(Twig(branches=conditions),), junction=Junction.NONE),)

    def equality(self, formula: planned.Formula, context: Place) -> Conditions:
        assert formula.subject is not None
        terms = [self.plan.operands[word] for word in formula.constants]
        if self.plan.operands[formula.subject].derivation or terms[0].look not in (Look.STRING, Look.NUMBER):
            return self.untested()
        values = tuple(term.text if term.look == Look.STRING else term.number for term in terms)
        return (Twig(place=context, values=values),)

    def path(self, index: int, context: Place, level: int) -> Conditions:
        if not index:
            return ()
        if level > MOST_LEVELS:
            return self.untested()
        step = self.plan.steps[index]
        relation = _RELATIONS[step.move]
        place = _reached(relation, self.plan.places[step.place], context)
        branches = self.all_of(step.predicates, place, level) + self.path(step.next, place, level + 1)
        if relation is Relation.ROOT and context == _DOCUMENT:
            return branches
        twig = _absorbing(Twig(relation, place), branches)
        if step.move in (Move.FOLLOWING, Move.PRECEDING):
            return self.untested((Twig(Relation.ROOT, _DOCUMENT, (twig,)),))
        return (twig,)


def _reached(relation: Relation, test: planned.Place, context: Place) -> Place:
    match relation:
        case Relation.ROOT:
            return _DOCUMENT
        case Relation.SELF:
            local = context.local if test.local is None else test.local
            return Place(test.kinds & context.kinds, test.uri, local, context.parent)
        case Relation.CHILD:
            return Place(test.kinds, test.uri, test.local, context.local)
        case Relation.FOLLOWING_SIBLING | Relation.PRECEDING_SIBLING:
            return Place(test.kinds, test.uri, test.local, context.parent)
    return Place(test.kinds, test.uri, test.local)


def _absorbing(twig: Twig, branches: Conditions) -> Twig:
    """A test of the node's own value is moved onto the node, so that matching can start from it."""
    for index, branch in enumerate(branches):
        if branch.values and branch == Twig(place=twig.place, values=branch.values):
            return twig._replace(values=branch.values, branches=branches[:index] + branches[index + 1 :])
    return twig._replace(branches=branches)


def _either(alternatives: list[Conditions]) -> Conditions:
    if not all(alternatives):
        return ()
    if not alternatives:
        return (Twig(place=Place(kinds=0)),)
    return (any_of([each[0] if len(each) == 1 else ALWAYS._replace(branches=each) for each in alternatives]),)
