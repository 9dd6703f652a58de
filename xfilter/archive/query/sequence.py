"""The optimized query sequence of a twig: it starts at the most selective test, and climbs to the document node.

Wang, Feng and Shen, "Efficient XPath Evaluation", section 4.2. With `v` the rarest value, `/A/B[E = 'v'][K]` is

    E='v' ── parent ─► B ── parent ─► A ── parent ─► document        the paper's  Ee Bi Ke Be Ae
                       └─── child ──► K
"""

from collections.abc import Callable, Iterator, Mapping

from xfilter.archive.index.blocks import Occurrences
from xfilter.archive.query.twig import Twig
from xfilter.archive.sequences.matching import Item, Junction, Relation

_OPPOSITES = (
    (Relation.SELF, Relation.SELF),
    (Relation.CHILD, Relation.PARENT),
    (Relation.DESCENDANT, Relation.ANCESTOR),
    (Relation.DESCENDANT_OR_SELF, Relation.ANCESTOR_OR_SELF),
    (Relation.FOLLOWING_SIBLING, Relation.PRECEDING_SIBLING),
)
_REVERSED = dict(_OPPOSITES) | {back: forth for forth, back in _OPPOSITES}


def query_sequence(twig: Twig, occurrences: Mapping[int, Occurrences], frequency: Callable[[Twig], float]) -> Item:
    """The first item. `occurrences` is keyed on the identity of each part of the twig that has values."""

    def item(part: Twig, relation: Relation, branches: list[Item]) -> Item:
        place = part.place
        return Item(relation, place.kinds, place.uri, place.local, occurrences.get(id(part)), part.junction, branches)

    def top_down(part: Twig) -> Item:
        return item(part, part.relation, list(map(top_down, part.branches)))

    # Of equally frequent tests the deepest is taken: climbing is cheaper than searching a range.
    spine = min(_spines((twig,)), key=lambda spine: (frequency(spine[-1]), -len(spine)))
    climb: list[Item] = []
    for part, below in zip(spine, (*spine[1:], None), strict=True):
        branches = [top_down(branch) for branch in part.branches if branch is not below]
        relation = Relation.DESCENDANT_OR_SELF if below is None else _REVERSED[below.relation]
        climb = [item(part, relation, branches + climb)]
    return climb[0]


def _spines(spine: tuple[Twig, ...]) -> Iterator[tuple[Twig, ...]]:
    """The paths from the top to each part that every match must include, and that can be climbed from."""
    yield spine
    for branch in spine[-1].branches:
        if branch.junction is Junction.ALL and branch.relation in _REVERSED:
            yield from _spines((*spine, branch))
