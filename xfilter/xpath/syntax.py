"""The syntax tree of a query, with abbreviations expanded and prefixes resolved.

Chains of one operator and the steps of a path are flat tuples, so the tree is no deeper than the query's brackets.
A `slot` numbers a name or a constant as the query's outline does (see `lexer`).
"""

from __future__ import annotations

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


@dataclass(frozen=True, slots=True)
class Spanned:
    span: Span = field(default=(0, 0), compare=False, kw_only=True)
    """Where this part stands in the user's text."""


@dataclass(frozen=True, slots=True)
class NameTest:
    uri: str | None
    """None matches any namespace; the empty string is no namespace."""
    local: str | None
    """None matches any name."""
    slot: int | None = None
    """None for a lone `*`."""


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

    def is_bare(self, axis: Axis) -> bool:
        """Whether this is `axis::node()` and no more, as `.`, `..` and the middle of `//` are."""
        return self.axis is axis and self.test == ANY_NODE and not self.predicates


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
    slot: int = 0


@dataclass(frozen=True, slots=True)
class Number(Spanned):
    value: float
    text: str
    """As written: libxml2 would not read `repr(value)` back to the same number."""
    slot: int = 0


Expr = Path | Filtered | Union | Or | And | Comparison | Arithmetic | Negative | Call | Literal | Number

NODE_KINDS = ("node", "text", "comment", "processing-instruction")
ANY_NODE = KindTest("node")

OR, AND, EQUALITY, ORDER, SUM, PRODUCT, NEGATIVE, UNION, PRIMARY = range(1, 10)
PRECEDENCE = {
    "or": OR, "and": AND, "=": EQUALITY, "!=": EQUALITY, "<": ORDER, "<=": ORDER, ">": ORDER, ">=": ORDER,
    "+": SUM, "-": SUM, "*": PRODUCT, "div": PRODUCT, "mod": PRODUCT,
}  # fmt: skip

MIRRORED = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
"""The operator that says the same with its operands swapped."""
