"""The syntax tree of `syntax.h` as Python objects, for the tools that talk about a query. Matching does not use it.

Chains of one operator and the steps of a path are flat tuples, so the tree is no deeper than the query's brackets.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, StrEnum

Span = tuple[int, int]


class Axis(StrEnum):
    CHILD = "child"
    DESCENDANT = "descendant"
    DESCENDANT_OR_SELF = "descendant-or-self"
    SELF = "self"
    ATTRIBUTE = "attribute"
    PARENT = "parent"
    ANCESTOR = "ancestor"
    ANCESTOR_OR_SELF = "ancestor-or-self"
    FOLLOWING_SIBLING = "following-sibling"
    PRECEDING_SIBLING = "preceding-sibling"
    FOLLOWING = "following"
    PRECEDING = "preceding"
    NAMESPACE = "namespace"


class Type(Enum):
    NODE_SET = "node-set"
    BOOLEAN = "boolean"
    NUMBER = "number"
    STRING = "string"
    OTHER = "other"
    """A time or a duration, or what only a document can tell."""


@dataclass(frozen=True, slots=True)
class Spanned:
    span: Span = field(default=(0, 0), compare=False, kw_only=True)
    """Where this part stands in the user's text."""
    version: str = field(default="1.0", compare=False, kw_only=True, repr=False)
    type: Type = field(default=Type.OTHER, compare=False, kw_only=True, repr=False)
    """As the parser found it. `type_of` also serves for trees that were put together by hand."""
    may_fail: bool = field(default=False, compare=False, kw_only=True, repr=False)


@dataclass(frozen=True, slots=True)
class NameTest:
    uri: str | None
    """None matches any namespace; the empty string is no namespace."""
    local: str | None
    """None matches any name."""


@dataclass(frozen=True, slots=True)
class KindTest:
    kind: str
    """`node`, `text`, `comment` or `processing-instruction`."""
    target: Literal | None = None


@dataclass(frozen=True, slots=True)
class Step(Spanned):
    axis: Axis
    test: NameTest | KindTest
    predicates: tuple[Expr, ...] = ()
    expression: Expr | None = None
    """In 2.0, what is evaluated from each node, as in `a/(b | c)`. The axis and test are then `self::node()`."""

    def is_bare(self, axis: Axis) -> bool:
        """Whether this is `axis::node()` and no more, as `.`, `..` and the middle of `//` are."""
        return self.axis is axis and self.test == ANY_NODE and not self.predicates and not self.expression


@dataclass(frozen=True, slots=True)
class Path(Spanned):
    steps: tuple[Step, ...]
    absolute: bool = False
    start: Expr | None = None
    """What the steps continue from, as in `(a | b)/c`."""


@dataclass(frozen=True, slots=True)
class Filtered(Spanned):
    """Predicates on a whole node-set, as in `(//a)[1]`."""

    nodes: Expr
    predicates: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Union(Spanned):
    operands: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Or(Spanned):
    operands: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class And(Spanned):
    operands: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Comparison(Spanned):
    operator: str
    left: Expr
    right: Expr


@dataclass(frozen=True, slots=True)
class Arithmetic(Spanned):
    """Operators of one precedence, applied from the left. There is one between each pair of operands."""

    operators: tuple[str, ...]
    operands: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Negative(Spanned):
    operand: Expr


@dataclass(frozen=True, slots=True)
class Call(Spanned):
    name: str
    arguments: tuple[Expr, ...] = ()


@dataclass(frozen=True, slots=True)
class Literal(Spanned):
    value: str


@dataclass(frozen=True, slots=True)
class Number(Spanned):
    value: float
    text: str
    """As written: libxml2 would not read `repr(value)` back to the same number."""


@dataclass(frozen=True, slots=True)
class Operation(Spanned):
    """`,`, `to`, `intersect` or `except`. The empty sequence is `,` with no operands."""

    operator: str
    operands: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class If(Spanned):
    condition: Expr
    then: Expr
    otherwise: Expr


@dataclass(frozen=True, slots=True)
class Variable(Spanned):
    level: int
    """How many other variables are in scope where it is bound."""


@dataclass(frozen=True, slots=True)
class Binding(Spanned):
    """`for`, `some` or `every`."""

    keyword: str
    variable: Variable
    items: Expr
    body: Expr


@dataclass(frozen=True, slots=True)
class Cast(Spanned):
    """`cast` or `castable`. A constructor is a cast that allows the empty sequence."""

    keyword: str
    operand: Expr
    target: str
    allows_empty: bool


Expr = (
    Path | Filtered | Union | Or | And | Comparison | Arithmetic | Negative | Call | Literal | Number
    | Operation | If | Variable | Binding | Cast
)  # fmt: skip

ANY_NODE = KindTest("node")

MIRRORED = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
"""The operator that says the same with its operands swapped."""


def type_of(expr: Expr) -> Type:
    """The type of its items."""
    match expr:
        case _ if expr.type is not Type.OTHER:
            return expr.type
        case Path(steps) if steps and steps[-1].expression:
            return type_of(steps[-1].expression)
        case Filtered(nodes):
            return type_of(nodes)
        case Path() | Union():
            return Type.NODE_SET
        case Or() | And() | Comparison():
            return Type.BOOLEAN
    return Type.OTHER


def parts_of(expr: Expr) -> Iterator[Expr]:
    """The expression and those within it that share its context and its variables."""
    yield expr
    parts: tuple[Expr, ...] = ()
    match expr:
        case Comparison():
            parts = (expr.left, expr.right)
        case Call():
            parts = expr.arguments
        case Negative() | Cast():
            parts = (expr.operand,)
        case Arithmetic() | And() | Or() | Union() | Operation():
            parts = expr.operands
        case If():
            parts = (expr.condition, expr.then, expr.otherwise)
        case Binding():
            parts = (expr.items,)
    for part in parts:
        yield from parts_of(part)
