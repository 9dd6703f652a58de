"""What an evaluation returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple, NoReturn

NodeKind = Literal[
    "document", "element", "attribute", "text", "comment", "processing-instruction", "namespace", "value"
]


class Fields(dict[str, str | None]):
    """A dictionary that cannot be changed, since subscribers share nodes."""

    __slots__ = ()

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("a node's fields cannot be changed")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Fields, (dict(self),)


@dataclass(frozen=True, slots=True)
class Node:
    """A selected node, as plain data that outlives its document."""

    kind: NodeKind
    name: str
    """XPath's `name()`: as written in the document, with its prefix. Empty for nodes without a name."""
    text: str
    """XPath's string-value."""
    xml: str
    """The node as markup. An element parses on its own: it has its namespaces and no tail text."""
    line: int | None
    """Where the element's start tag ends. An attribute or text has its element's line; a value has none."""
    fields: ClassVar[Mapping[str, str | None]] = Fields()
    """The string value of each of the subscription's fields, or None where it selects nothing."""


@dataclass(frozen=True, slots=True, repr=False)
class NodeWithFields(Node):
    """A class of its own, so that other nodes stay five values to `astuple`, `asdict` and `repr`."""

    fields: Mapping[str, str | None]  # type: ignore[misc]

    def __repr__(self) -> str:
        return f"Node({', '.join(f'{name}={getattr(self, name)!r}' for name in self.__match_args__)})"


class Match(NamedTuple):
    """One node that a subscription selects."""

    id: str
    node: Node


@dataclass(frozen=True, slots=True)
class Plan:
    """How a subscription is evaluated. `str(plan)` says it in words."""

    engine: str
    """`joins`, `stream` or `tree`."""
    algorithms: tuple[str, ...]
    _description: str = field(repr=False)
    warnings: list[str] = field(default_factory=list, repr=False, hash=False)
    """What is valid in the query but surely not meant, each with the query that works."""

    def __str__(self) -> str:
        return self._description
