"""What the matcher tells the service, the benchmarks and the tests, beyond what `Filter` returns."""

from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import itemgetter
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
    errors: dict[str, str]
    """Subscriptions whose evaluation failed on this document, with the causes. They have no answer."""
    overruns: dict[str, str]
    """Subscriptions that were stopped at the deadline, or at the limit on one evaluation's memory."""
    costs: dict[str, float]
    """Under a deadline, the seconds taken by each subscription that took more than a few microseconds."""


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


def answers_within(ids: list[str], budget: Budget | None, count: int, nodes: Iterator[Node]) -> dict[str, Answer]:
    """The answer for each of a query's subscribers. No more nodes are built than the most generous budget takes."""
    if not count:
        return {}
    if budget is None:
        built = list(nodes)
        return {id: Answer(count, built.copy(), False) for id in ids}
    rooms = {id: room for id in ids if (room := budget(id)) is not None}
    built, sizes, most = [], [0], max(rooms.values(), default=0)
    for node in nodes if most else ():
        built.append(node)
        sizes.append(sizes[-1] + size_of(node))
        if sizes[-1] > most:
            break
    taken = {id: bisect_right(sizes, room) - 1 for id, room in rooms.items()}
    return {id: Answer(count, built[: taken[id]], room > 0 and taken[id] < count) for id, room in rooms.items()}


class Gathering:
    """One subscriber's answer from a stream, whose nodes may be decided out of order. It keeps about its budget."""

    def __init__(self, room: int) -> None:
        self._room, self._count, self._size = room, 0, 0
        self._nodes: list[tuple[int, Node]] = []

    def add(self, order: int, node: Node) -> None:
        self._count += 1
        if self._room:
            self._nodes.append((order, node))
            self._size += size_of(node)
            if self._size > 3 * self._room:
                self._trim()

    def answer(self) -> Answer:
        self._trim()
        nodes = [node for _, node in self._nodes]
        return answers_within([""], lambda _: self._room, self._count, iter(nodes))[""]

    def _trim(self) -> None:
        """Keeps the first node that does not fit, so that no later one can take its place."""
        self._nodes.sort(key=itemgetter(0))
        sizes = list(accumulate(size_of(node) for _, node in self._nodes))
        del self._nodes[bisect_right(sizes, self._room) + 1 :]
        self._size = self._room


def size_of(node: Node) -> int:
    return len(node.text) + len(node.xml)
