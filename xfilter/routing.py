"""What the matcher tells the service, the benchmarks and the tests, beyond what `Filter` returns."""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from xfilter.results import Node

Budget = Callable[[str], int | None]
"""For a subscription's id: None to leave it out, 0 for a count only, or about how many characters of nodes."""

Watch = Callable[[Sequence[str]], object]
"""Told the ids behind an evaluation that could run away, just before it, and `()` after it."""


class Answer(NamedTuple):
    count: int  # type: ignore[assignment]
    nodes: list[Node]
    truncated: bool


class Routing(NamedTuple):
    answers: dict[str, Answer]
    repairs: list[str]
    engines: frozenset[str]
    """Those of `scan`, `joins`, `stream` and `tree` that ran."""


class TwigNode(NamedTuple):
    parent: int
    """An earlier node of the twig, or -1 for the document node."""
    child_edge: bool
    output: bool
    rows: "array[int]"


@dataclass(frozen=True, slots=True)
class Work:
    """Counts since the last `reset_work`."""

    woken: int
    """Queries whose trigger fired."""
    evaluated: int
    """Of those, the ones that reached an engine."""
    stream_elements: int
    """The total length of the streams that were handed to joins."""
    examined: int
    """Stream elements that a join stopped at, or cells that the streaming engine made."""
    buffered: int
    """Nodes that the streaming engine held after its last chunk."""
    peak_buffered: int
    runs: dict[str, int]
    """By algorithm. Those that never ran are absent."""


def within(nodes: Sequence[Node], budget: int) -> list[Node]:
    """The first nodes, while their text and markup fit in `budget` characters."""
    for taken, node in enumerate(nodes):
        budget -= len(node.text) + len(node.xml)
        if budget < 0:
            return list(nodes[:taken])
    return list(nodes)
