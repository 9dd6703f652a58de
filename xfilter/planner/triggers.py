"""What must be in a document for a query to match it.

A trigger is a list of conjuncts, any of which wakes the query. A conjunct is a few facts that must all hold. Dropping
a fact only wakes the query more often, so every shortcut here is safe: `not()` and positions require nothing, and
`and` multiplies out its alternatives only while the list stays short.
"""

from collections.abc import Iterable
from typing import NamedTuple

from xfilter.planner import twig
from xfilter.planner.program import Look, Move
from xfilter.planner.twig import GREATER, Formula, Operand, Step, Twig

MOST_FACTS = 4
"""In a conjunct. A document with f facts visits up to f**4 / 24 nodes of their trie."""
MOST_MULTIPLIED = 16
WHOLE_DOCUMENT = 3
"""The `levels` of a band whose two tests may be passed by any two values in the document."""


class Band(NamedTuple):
    """Values at a place pass `low` and `high`: not always the same one, but within one ancestor `levels` up."""

    place: int
    levels: int
    low: twig.Range | None
    high: twig.Range | None

    def is_closed(self) -> bool:
        return self.low is not None and self.high is not None


class Conjunct(NamedTuple):
    values: tuple[Operand, ...] = ()
    bands: tuple[Band, ...] = ()
    present: tuple[int, ...] = ()

    @property
    def band(self) -> Band | None:
        return self.bands[0] if self.bands else None

    def strength(self) -> tuple[int, int, int]:
        return len(self.values), sum(1 + band.is_closed() for band in self.bands), len(self.present)


class Trigger(NamedTuple):
    conjuncts: list[Conjunct]
    needs: list[int]
    """Places that every match needs. They are checked once the query is woken."""


def trigger_of(query: Twig) -> Trigger:
    conjuncts = [conjunct for head in query.heads for conjunct in _for_path(head)]
    needs = set.intersection(*(set(conjunct.present) for conjunct in conjuncts)) if conjuncts else set()
    return Trigger(list(dict.fromkeys(_trimmed(query, conjunct) for conjunct in conjuncts)), _leaves(query, needs))


def _for_path(first: Step) -> list[Conjunct]:
    below = [Conjunct()]
    for step in reversed(list(first.path())):
        formulas = [*step.predicates, *filter(None, [step.verdict])]
        here = _all([[Conjunct(present=(step.place,))], *map(_for_formula, formulas), below])
        below = [conjunct._replace(bands=_lifted(conjunct.bands, step)) for conjunct in here]
    return below


def _for_formula(formula: Formula) -> list[Conjunct]:
    match formula:
        case twig.And():
            return _all(map(_for_formula, formula.parts))
        case twig.Or():
            return [conjunct for part in formula.parts for conjunct in _for_formula(part)]
        case twig.Exists() | twig.First():
            return _for_path(formula.step)
        case twig.Member():
            return [Conjunct(values=(operand,)) for operand in formula.operands]
        case twig.Range():
            low, high = (formula, None) if formula.relation & GREATER else (None, formula)
            return [Conjunct(bands=(Band(formula.step.place, 0, low, high),))]
    return [Conjunct()]


def _all(requirements: Iterable[list[Conjunct]]) -> list[Conjunct]:
    result = [Conjunct()]
    for other in requirements:
        if len(result) * len(other) <= max(MOST_MULTIPLIED, len(result) + len(other)):
            result = [_both(left, right) for left in result for right in other]
        elif min(map(Conjunct.strength, other)) > min(map(Conjunct.strength, result)):
            result = other
    return result


def _both(left: Conjunct, right: Conjunct) -> Conjunct:
    bands = list(left.bands)
    for band in right.bands:
        half = next((half for half in bands if _completes(half, band)), None)
        if half is None:
            bands.append(band)
        else:
            bands[bands.index(half)] = half._replace(low=half.low or band.low, high=half.high or band.high)
    # The caps keep a long `and` linear. They are wide enough for the other half of a band to be found.
    values = sorted(left.values + right.values, key=lambda operand: operand.look > Look.NUMBER)[:MOST_FACTS]
    present = tuple(dict.fromkeys(left.present + right.present))
    return Conjunct(tuple(values), tuple(bands[: 4 * MOST_FACTS]), present[-4 * MOST_FACTS :])


def _completes(half: Band, other: Band) -> bool:
    sides = {half.low is None, other.low is None}
    return half[:2] == other[:2] and len(sides) == 2 and not half.is_closed() and not other.is_closed()


def _lifted(bands: tuple[Band, ...], step: Step) -> tuple[Band, ...]:
    """The bands as seen from the step's context."""
    rise = 1 if step.move is Move.CHILD else 0 if step.move is Move.SELF else WHOLE_DOCUMENT
    return tuple(
        band if band.is_closed() else band._replace(levels=min(band.levels + rise, WHOLE_DOCUMENT)) for band in bands
    )


def _trimmed(query: Twig, conjunct: Conjunct) -> Conjunct:
    """A value implies its place, and presence alone seldom tells documents apart, so it is used only alone."""
    if conjunct.bands:
        band = max(conjunct.bands, key=Band.is_closed)
        return Conjunct(conjunct.values, (band if band.is_closed() else band._replace(levels=0),))
    if conjunct.values:
        return Conjunct(conjunct.values)
    return Conjunct(present=tuple(_leaves(query, conjunct.present)[-MOST_FACTS:]) or (0,))


def _leaves(query: Twig, places: Iterable[int]) -> list[int]:
    """Without the document, and without places whose presence follows from that of their children."""
    chosen = set(places)
    return sorted(chosen - {0} - {query.places[place].anchor for place in chosen})
