"""Subscriptions drawn from sample documents: some that match them, and any number that wait for other values."""

from collections.abc import Iterator
from itertools import count, cycle
from random import Random

from lxml import etree

from loadgen.errors import WorkloadError
from loadgen.queries.shapes import Shape, draw_shape
from loadgen.queries.style import Style
from loadgen.queries.survey import Survey
from loadgen.subscriptions import Subscription

SHAPES = 10_000
_CANDIDATES = 3
_ATTEMPTS = 20


class Mixer:
    """Queries are distinct for as long as the samples allow."""

    def __init__(self, survey: Survey, style: Style, seed: int) -> None:
        self._survey, self._style = survey, style
        self._random = Random(seed)
        self._kinds = cycle(style.kinds)
        self._serials = count()
        self._seen: set[str] = set()
        self.matches = [0] * len(survey.roots)
        """How many of the queries so far match each sample."""

    def matching(self, per_document: float, most: int) -> Iterator[Subscription]:
        """Up to `most` queries, until `per_document` of them match the average sample. lxml says which do."""
        wanted = per_document * len(self._survey.usable)
        for _ in range(most):
            if sum(self.matches) >= wanted:
                return
            sample = min(self._survey.usable, key=self.matches.__getitem__)
            kind = next(self._kinds)
            candidates = [self._candidate(sample, kind) for _ in range(_CANDIDATES)]
            xpath, shape, matched = max(
                candidates, key=lambda found: sum(1 if self.matches[at] < per_document else -1 for at in found[2])
            )
            for number in matched:
                self.matches[number] += 1
            yield self._subscription(xpath, shape)

    def waiting(self, shapes: int = SHAPES) -> Iterator[Subscription]:
        """Endless queries that match no sample. They differ in their constants, and have up to `shapes` shapes."""
        drawn: list[Shape] = []
        while True:
            if len(drawn) < shapes:
                drawn.append(shape := self._shape(self._random.choice(self._survey.usable), next(self._kinds)))
            else:
                shape = self._random.choice(drawn)
            yield self._subscription(self._unseen(shape), shape)

    def _candidate(self, sample: int, kind: str) -> tuple[str, Shape, list[int]]:
        for _ in range(_ATTEMPTS):
            shape = self._shape(sample, kind)
            xpath = shape.fill(self._random, True)
            if xpath not in self._seen:
                break
        holds = etree.XPath(f"boolean({xpath})", namespaces=shape.namespaces)
        return xpath, shape, [at for at in self._survey.holders[shape.tested] if holds(self._survey.roots[at])]

    def _shape(self, sample: int, kind: str) -> Shape:
        """Of that kind from that sample if it can be; else of another kind, and at last from another sample."""
        for attempt in range(50 * _ATTEMPTS):
            if attempt >= _ATTEMPTS:
                kind = self._random.choice(self._style.kinds)
            if attempt >= 2 * _ATTEMPTS:
                sample = self._random.choice(self._survey.usable)
            if shape := draw_shape(self._survey, self._style, self._random, sample, kind):
                return shape
        raise WorkloadError(f"the sample documents have no values for these kinds: {', '.join(self._style.kinds)}")

    def _unseen(self, shape: Shape) -> str:
        for _ in range(_ATTEMPTS):
            xpath = shape.fill(self._random, False)
            if xpath not in self._seen:
                break
        return xpath

    def _subscription(self, xpath: str, shape: Shape) -> Subscription:
        self._seen.add(xpath)
        return Subscription(f"s{next(self._serials)}", xpath, shape.namespaces)
