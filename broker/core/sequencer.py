"""Keep each subscription's matches in the order received, though feeds overtake one another.

A subscription to one feed needs nothing here. One with a wildcard may also match an earlier document of another feed
that has yet to be matched, so its matches are held until no such document is left.
"""

import math
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import count
from operator import itemgetter

from broker.core.work import Delivery
from broker.matching.results import ONE_FEED, Shares
from xfilter.feeds import filters_overlap

Part = tuple[int, str, Delivery, Shares]
"""A document's place in the order, and its matches for the subscriptions with one feed filter."""


class Sequencer:
    def __init__(self) -> None:
        self._held: dict[str, list[tuple[int, int, Part]]] = {}
        """A heap for each filter."""
        self._serial = count()

    def __bool__(self) -> bool:
        return bool(self._held)

    def held(self) -> Iterator[Shares]:
        return (part[3] for heap in self._held.values() for _, _, part in heap)

    def release(self, parts: list[Part], unmatched: Iterable[tuple[int, str]]) -> list[Part]:
        """The parts that may go now, oldest first. `unmatched` is each feed's first document that is still to do."""
        waiting = sorted(unmatched)
        if not waiting and not self._held:
            return sorted(parts, key=itemgetter(0))
        free = []
        for part in parts:
            if part[1] == ONE_FEED:
                free.append(part)
            else:
                heappush(self._held.setdefault(part[1], []), (part[0], next(self._serial), part))
        for pattern, heap in list(self._held.items()):
            first_unmatched = next((order for order, feed in waiting if filters_overlap(pattern, feed)), math.inf)
            while heap and heap[0][0] <= first_unmatched:
                free.append(heappop(heap)[2])
            if not heap:
                del self._held[pattern]
        return sorted(free, key=itemgetter(0))
