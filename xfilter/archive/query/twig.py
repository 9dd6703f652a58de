"""What the index can test of a query, as a tree of conditions on nodes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from xfilter.archive.sequences.matching import Junction, Relation
from xfilter.archive.sequences.shape import Kind

ANY_KIND = sum(Kind)


class Place(NamedTuple):
    """What is known of a node before any document is seen. None is unknown."""

    kinds: int = ANY_KIND
    uri: str | None = None
    local: str | None = None
    parent: str | None = None
    """The parent's local name. The document node's is empty."""

    @property
    def value_tag(self) -> str | None:
        """The name under which the index files the node's value: its own, or its parent's if it has none."""
        if self.kinds & Kind.DOCUMENT:
            return None
        return self.local if self.kinds & ~(Kind.TEXT | Kind.COMMENT) else self.parent


class Twig(NamedTuple):
    """Holds at a node if some node in `relation` to it fits `place` and `values`, and satisfies the branches."""

    relation: Relation = Relation.SELF
    place: Place = Place()
    branches: tuple[Twig, ...] = ()
    values: tuple[str | float, ...] = ()
    """Its string-value must equal one of these, if there are any."""
    junction: Junction = Junction.ALL

    def walk(self) -> Iterator[Twig]:
        yield self
        for branch in self.branches:
            yield from branch.walk()

    def has_values(self) -> bool:
        return bool(self.values) or any(map(Twig.has_values, self.branches))

    def skeleton(self) -> Twig:
        """Without the values, so that it holds on the shape of every document on which this twig holds."""
        if self.junction is Junction.NONE:
            return ALWAYS if self.has_values() else self
        return self._replace(values=(), branches=tuple(map(Twig.skeleton, self.branches)))


ALWAYS = Twig()


def any_of(alternatives: list[Twig]) -> Twig:
    """Paths that differ only in their last value become one, so a long list of values is a single test."""
    merged: dict[Twig, list[str | float]] = {}
    others = []
    for alternative in alternatives:
        if values := _tip(alternative).values:
            merged.setdefault(_with_tip_values(alternative, ()), []).extend(values)
        else:
            others.append(alternative)
    branches = (*others, *(_with_tip_values(path, tuple(values)) for path, values in merged.items()))
    return branches[0] if len(branches) == 1 else Twig(branches=branches, junction=Junction.ANY)


def _continues(twig: Twig) -> bool:
    return bool(twig.branches) and twig.junction is Junction.ALL


def _tip(twig: Twig) -> Twig:
    return _tip(twig.branches[-1]) if _continues(twig) else twig


def _with_tip_values(twig: Twig, values: tuple[str | float, ...]) -> Twig:
    if not _continues(twig):
        return twig._replace(values=values)
    return twig._replace(branches=(*twig.branches[:-1], _with_tip_values(twig.branches[-1], values)))
