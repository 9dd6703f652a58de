"""The namespace declarations of the open elements, kept so that a replay costs nothing for those that it leaves out."""

from bisect import bisect_right
from collections.abc import Collection
from operator import itemgetter


class Scopes:
    """The root has depth 1, and the default namespace has the empty prefix."""

    def __init__(self) -> None:
        self._by_prefix: dict[bytes, list[tuple[int, bytes]]] = {}
        self._by_depth: dict[int, dict[bytes, bytes]] = {}

    @property
    def prefixes(self) -> Collection[bytes]:
        return self._by_prefix.keys()

    def declare(self, depth: int, prefix: bytes, uri: bytes) -> None:
        self._by_prefix.setdefault(prefix, []).append((depth, uri))
        self._by_depth.setdefault(depth, {})[prefix] = uri

    def leave(self, depth: int) -> int:
        """Forget the innermost declaring element, which is at this depth, and give the depth of the next, or 0."""
        for prefix in self._by_depth.pop(depth):
            self._by_prefix[prefix].pop()
            if not self._by_prefix[prefix]:
                del self._by_prefix[prefix]
        return next(reversed(self._by_depth), 0)

    def declared_at(self, depth: int) -> dict[bytes, bytes]:
        return self._by_depth.get(depth, {})

    def uri_at(self, depth: int, prefix: bytes) -> bytes | None:
        bindings = self._by_prefix.get(prefix, [])
        index = bisect_right(bindings, depth, key=itemgetter(0))
        return bindings[index - 1][1] if index else None
