"""What a twig requires an owner to contain, and the owners that do: look-ups, joined by `and` and `or`.

The owners are documents when the look-ups are values, and shapes when they are names.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from xfilter.archive.index.blocks import Occurrences
from xfilter.archive.index.segments import Key, SymbolIndex
from xfilter.archive.query.twig import Twig
from xfilter.archive.sequences.matching import Junction

BLOCKS_A_SEEK = 3
"""Seeking one owner's positions costs about as much as reading this many blocks in a row."""


class Requirement(Protocol):
    blocks: int
    """About how much of the PB index must be read to list its owners."""

    def owners(self, among: Sequence[int] | None) -> list[int]:
        """In ascending order, and at least those that meet it."""


class Lookup:
    """The occurrences of any of some keys, in a range of owners."""

    def __init__(self, index: SymbolIndex, keys: Iterable[Key], first: int, last: int) -> None:
        self._index = index
        self._range = first, last
        self._keys = {key: index.count_blocks(key, first, last) for key in keys}
        self._loaded = False
        self.blocks = sum(self._keys.values())
        self.occurrences = Occurrences()

    @property
    def frequency(self) -> int:
        """For ranking only. Rare keys all fill no block, and are told apart once they have been read."""
        return self.blocks + self.occurrences.count

    def load(self, among: Sequence[int] | None) -> None:
        """Read the occurrences in these owners at least. A common key is sought in each, not read whole."""
        if self._loaded:
            return
        self._loaded = True
        for key, blocks in self._keys.items():
            # The positions of a range of tags are not in the order of their owners.
            if among is None or blocks <= BLOCKS_A_SEEK * len(among) or key.first_tag != key.last_tag:
                self._index.collect(key, *self._range, self.occurrences)
            else:
                for owner in among:
                    self._index.collect(key, owner, owner, self.occurrences)

    def owners(self, among: Sequence[int] | None) -> list[int]:
        self.load(among)
        return self.occurrences.owners(among)


class _AllOf:
    def __init__(self, parts: list[Requirement]) -> None:
        self._parts = sorted(parts, key=lambda part: part.blocks)
        self.blocks = self._parts[0].blocks

    def owners(self, among: Sequence[int] | None) -> list[int]:
        owners = self._parts[0].owners(among)
        for part in self._parts[1:]:
            if part.blocks >= BLOCKS_A_SEEK * len(owners):
                break
            owners = part.owners(owners)
        return owners


class _AnyOf:
    def __init__(self, parts: list[Requirement]) -> None:
        self._parts = parts
        self.blocks = sum(part.blocks for part in parts)

    def owners(self, among: Sequence[int] | None) -> list[int]:
        return sorted({owner for part in self._parts for owner in part.owners(among)})


def requirement(twig: Twig, lookups: Mapping[int, Lookup]) -> Requirement | None:
    """None if it requires nothing. `lookups` is keyed on the identity of parts of the twig."""
    if twig.junction is Junction.NONE:
        return None
    parts = [part for branch in twig.branches if (part := requirement(branch, lookups))]
    if twig.junction is Junction.ANY:
        return _AnyOf(parts) if len(parts) == len(twig.branches) else None
    if id(twig) in lookups:
        parts.append(lookups[id(twig)])
    return _AllOf(parts) if len(parts) > 1 else next(iter(parts), None)
