"""From any XPath to a twig that holds on every document that the XPath matches.

Where the twig says all that the XPath does, it is exact, and the index alone answers. Elsewhere a condition is weakened
to what it requires, or dropped, and an engine must confirm the candidates. Nothing weakened may stand under a `not()`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from xfilter.archive.query.twig import ALWAYS, ANY_KIND, Place, Twig, any_of
from xfilter.archive.sequences.matching import Junction, Relation
from xfilter.archive.sequences.shape import Kind
from xfilter.xpath import syntax
from xfilter.xpath.syntax import MIRRORED, Axis, Call, Expr, KindTest, Literal, NameTest, Step, Type, type_of

# Past these bounds the rest of a query is left to the engines. Unions can double the work at each level.
MOST_LEVELS = 100
MOST_PARTS = 200_000

Rest = Callable[[Place], tuple[Twig, ...]]
"""Gives the conditions that a selected node must go on to meet."""

_DOCUMENT = Place(Kind.DOCUMENT, local="")
_PARENTS = Kind.DOCUMENT | Kind.ELEMENT
_CHILDREN = Kind.ELEMENT | Kind.TEXT | Kind.COMMENT | Kind.INSTRUCTION
_NAMED = Kind.ELEMENT | Kind.ATTRIBUTE | Kind.INSTRUCTION
_KINDS = {"node": ANY_KIND, "text": Kind.TEXT, "comment": Kind.COMMENT, "processing-instruction": Kind.INSTRUCTION}
# The relation of each axis, and the kinds of node on it besides the context node.
_AXES = {
    Axis.SELF: (Relation.SELF, 0),
    Axis.CHILD: (Relation.CHILD, _CHILDREN),
    Axis.ATTRIBUTE: (Relation.CHILD, Kind.ATTRIBUTE),
    Axis.DESCENDANT: (Relation.DESCENDANT, _CHILDREN),
    Axis.DESCENDANT_OR_SELF: (Relation.DESCENDANT_OR_SELF, _CHILDREN),
    Axis.PARENT: (Relation.PARENT, _PARENTS),
    Axis.ANCESTOR: (Relation.ANCESTOR, _PARENTS),
    Axis.ANCESTOR_OR_SELF: (Relation.ANCESTOR_OR_SELF, _PARENTS),
    Axis.FOLLOWING_SIBLING: (Relation.FOLLOWING_SIBLING, _CHILDREN),
    Axis.PRECEDING_SIBLING: (Relation.PRECEDING_SIBLING, _CHILDREN),
    Axis.FOLLOWING: (Relation.DESCENDANT, _CHILDREN),
    Axis.PRECEDING: (Relation.DESCENDANT, _CHILDREN),
}
# These give an empty string if their first argument is an empty node-set.
_KEEP_EMPTINESS = {"string", "normalize-space", "translate", "substring", "substring-before", "substring-after"}


class Translation(NamedTuple):
    twig: Twig
    exact: bool


def translate(expr: Expr) -> Translation:
    translator = _Translator()
    twig = Twig(place=_DOCUMENT, branches=translator.condition(expr, _DOCUMENT))
    return Translation(twig, translator.exact)


def _nothing_more(_place: Place) -> tuple[Twig, ...]:
    return ()


def _equals(value: str | float) -> Rest:
    return lambda place: (Twig(place=place, values=(value,)),)


class _Translator:
    """Methods give conditions that must all hold at the context node. An empty tuple always holds."""

    def __init__(self) -> None:
        self.exact = True
        self.levels = self.parts = 0

    def weakened(self, conditions: tuple[Twig, ...] = ()) -> tuple[Twig, ...]:
        self.exact = False
        return conditions

    def bounded(self, translate: Callable[[], tuple[Twig, ...]]) -> tuple[Twig, ...]:
        self.parts += 1
        if self.levels >= MOST_LEVELS or self.parts > MOST_PARTS:
            return self.weakened()
        self.levels += 1
        conditions = translate()
        self.levels -= 1
        return conditions

    def condition(self, expr: Expr, context: Place) -> tuple[Twig, ...]:
        return self.bounded(lambda: self.truth(expr, context))

    def all_of(self, exprs: Sequence[Expr], context: Place) -> tuple[Twig, ...]:
        return tuple(twig for expr in exprs for twig in self.condition(expr, context))

    def truth(self, expr: Expr, context: Place) -> tuple[Twig, ...]:
        match expr:
            case syntax.And():
                return self.all_of(expr.operands, context)
            case syntax.Or():
                return _either([self.condition(operand, context) for operand in expr.operands])
            case syntax.Comparison():
                return self.comparison(expr, context)
            case Call("not", (operand,)):
                return self.negation(operand, context)
            case Call("boolean", (operand,)):
                return self.condition(operand, context)
            case Call("contains" | "starts-with", (text, Literal(part))) if part:
                return self.weakened(self.source_of(text, context))
        if type_of(expr) is Type.NODE_SET:
            return self.nodes(expr, context, _nothing_more)
        # A number in a predicate is a position, and says nothing of names or values.
        return self.weakened(self.source_of(expr, context))

    def negation(self, operand: Expr, context: Place) -> tuple[Twig, ...]:
        exact_so_far, self.exact = self.exact, True
        conditions = self.condition(operand, context)
        if not self.exact:
            return ()
        self.exact = exact_so_far
        return (Twig(branches=(Twig(branches=conditions),), junction=Junction.NONE),)

    def comparison(self, comparison: syntax.Comparison, context: Place) -> tuple[Twig, ...]:
        operator, left, right = comparison.operator, comparison.left, comparison.right
        if _constant(left) is not None:
            operator, left, right = MIRRORED[operator], right, left
        constant = _constant(right)
        match left, operator, constant:
            case _, "=", str() | float() if constant is not None and type_of(left) is Type.NODE_SET:
                return self.nodes(left, context, _equals(constant))
            case Call("local-name", ()), "=", str(local) if local:
                return (Twig(place=context._replace(kinds=context.kinds & _NAMED, local=local)),)
            case Call("string", (nodes,)), "=", str(text) if text and type_of(nodes) is Type.NODE_SET:
                return self.weakened(self.nodes(nodes, context, _equals(text)))
            case Call(), "=", str(text) if text:
                return self.weakened(self.source_of(left, context))
            case Call("count", (nodes,)), "=" | ">=" | ">", float(count) if count > 0 or (count, operator) == (0, ">"):
                return self.weakened(self.nodes(nodes, context, _nothing_more))
        if Type.BOOLEAN in (type_of(left), type_of(right)):
            return self.weakened()
        # An empty node-set fails every comparison but one with a boolean.
        sets = [side for side in (left, right) if type_of(side) is Type.NODE_SET]
        return self.weakened(self.all_of(sets, context))

    def source_of(self, text: Expr, context: Place) -> tuple[Twig, ...]:
        """What must be there for this expression to give a string that is not empty."""
        while isinstance(text, Call) and text.name in _KEEP_EMPTINESS and text.arguments:
            text = text.arguments[0]
        return self.nodes(text, context, _nothing_more) if type_of(text) is Type.NODE_SET else ()

    def nodes(self, expr: Expr, context: Place, rest: Rest) -> tuple[Twig, ...]:
        return self.bounded(lambda: self.selection(expr, context, rest))

    def selection(self, expr: Expr, context: Place, rest: Rest) -> tuple[Twig, ...]:
        match expr:
            case syntax.Union():
                return _either([self.nodes(operand, context, rest) for operand in expr.operands])
            case syntax.Filtered(nodes, predicates):
                return self.nodes(nodes, context, lambda place: self.all_of(predicates, place) + rest(place))
            case syntax.Path(steps, _, start) if start is not None:
                return self.nodes(start, context, lambda place: self.steps(steps, place, rest))
            case syntax.Path(steps, absolute) if absolute and context != _DOCUMENT:
                return (Twig(Relation.ROOT, _DOCUMENT, self.steps(steps, _DOCUMENT, rest)),)
            case syntax.Path(steps):
                return self.steps(steps, context, rest)
        # Only id() is left, which may select any element.
        element = Place(Kind.ELEMENT)
        return self.weakened(_anywhere(Twig(Relation.DESCENDANT, element, rest(element))))

    def steps(self, steps: Sequence[Step], context: Place, rest: Rest) -> tuple[Twig, ...]:
        return self.bounded(lambda: self.first_step(steps, context, rest)) if steps else rest(context)

    def first_step(self, steps: Sequence[Step], context: Place, rest: Rest) -> tuple[Twig, ...]:
        # `//b` is `descendant::b` but for positions, which are dropped anyway.
        deep = len(steps) > 1 and steps[0].is_bare(Axis.DESCENDANT_OR_SELF)
        deep = deep and steps[1].axis in (Axis.CHILD, Axis.ATTRIBUTE)
        step, later = steps[deep], steps[deep + 1 :]
        if step.axis is Axis.NAMESPACE:
            return self.weakened()
        relation, kinds = _AXES[step.axis]
        if deep:
            relation = Relation.DESCENDANT
        place = _tested(_reached(relation, kinds, context), step)
        if relation is Relation.DESCENDANT_OR_SELF and place.kinds & Kind.ATTRIBUTE:
            # The context may be an attribute, and to the index the attributes of descendants are descendants too.
            self.weakened()
        twig = _absorbing(Twig(relation, place), self.all_of(step.predicates, place) + self.steps(later, place, rest))
        return self.weakened(_anywhere(twig)) if step.axis in (Axis.FOLLOWING, Axis.PRECEDING) else (twig,)


def _reached(relation: Relation, kinds: int, context: Place) -> Place:
    match relation:
        case Relation.SELF:
            return context
        case Relation.CHILD:
            return Place(kinds, parent=context.local)
        case Relation.FOLLOWING_SIBLING | Relation.PRECEDING_SIBLING:
            return Place(kinds, parent=context.parent)
        case Relation.DESCENDANT_OR_SELF | Relation.ANCESTOR_OR_SELF:
            return Place(kinds | context.kinds)
    return Place(kinds)


def _tested(place: Place, step: Step) -> Place:
    match step.test:
        case KindTest(kind, target):
            return place._replace(kinds=place.kinds & _KINDS[kind], local=target.value if target else place.local)
        case NameTest(uri, local):
            kinds = place.kinds & (Kind.ATTRIBUTE if step.axis is Axis.ATTRIBUTE else Kind.ELEMENT)
            return Place(kinds, uri, local or place.local, place.parent)


def _absorbing(twig: Twig, branches: tuple[Twig, ...]) -> Twig:
    """A test of the node's own value is moved onto the node, so that matching can start from it."""
    for index, branch in enumerate(branches):
        if branch.values and branch == Twig(place=twig.place, values=branch.values):
            return twig._replace(values=branch.values, branches=branches[:index] + branches[index + 1 :])
    return twig._replace(branches=branches)


def _anywhere(descendant: Twig) -> tuple[Twig, ...]:
    return (Twig(Relation.ROOT, _DOCUMENT, (descendant,)),)


def _either(alternatives: list[tuple[Twig, ...]]) -> tuple[Twig, ...]:
    if not all(alternatives):
        return ()
    return (any_of([each[0] if len(each) == 1 else ALWAYS._replace(branches=each) for each in alternatives]),)


def _constant(expr: Expr) -> str | float | None:
    match expr:
        case Literal(value) | syntax.Number(value):
            return value
        case syntax.Negative(syntax.Number(number)):
            return -number
    return None
