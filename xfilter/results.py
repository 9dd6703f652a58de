"""What an evaluation returns."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

NodeKind = Literal[
    "document", "element", "attribute", "text", "comment", "processing-instruction", "namespace", "value"
]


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

    def __str__(self) -> str:
        return self._description
