"""A few words of shared memory in which a child says what it is doing, so that they can be read after its death."""

import mmap
import os
from collections.abc import Iterable

UNTIMED = -1
_TICKS, _ITEM, _VERSION, _SUSPECT_BYTES = range(4)
_HEADER_BYTES = 32
_SIZE = 16 * 2**20
"""Only the pages that are written take up memory."""


class Progress:
    """Writing costs no system call. The parent polls, and a step has passed its deadline when `ticks` stands still."""

    def __init__(self, descriptor: int) -> None:
        os.ftruncate(descriptor, _SIZE)
        self._memory = mmap.mmap(descriptor, _SIZE)
        self._words = memoryview(self._memory)[:_HEADER_BYTES].cast("q")

    def begin(self, item: int, version: int = 0) -> None:
        """Start the clock on an item of the call, or stop it with `UNTIMED`. `version` is that of the state in use."""
        self._words[_TICKS] += 1
        self._words[_ITEM] = item
        self._words[_VERSION] = version
        self._words[_SUSPECT_BYTES] = 0

    def watch(self, keys: Iterable[str]) -> None:
        """Restart the clock, and name the subscriptions to blame if it runs out."""
        self._words[_TICKS] += 1
        names = "\n".join(keys).encode()
        if len(names) > _SIZE - _HEADER_BYTES:
            names = names[: _SIZE - _HEADER_BYTES].rpartition(b"\n")[0]
        self._memory[_HEADER_BYTES : _HEADER_BYTES + len(names)] = names
        self._words[_SUSPECT_BYTES] = len(names)

    @property
    def ticks(self) -> int:
        return self._words[_TICKS]

    @property
    def item(self) -> int:
        return self._words[_ITEM]

    @property
    def version(self) -> int:
        return self._words[_VERSION]

    @property
    def suspects(self) -> list[str]:
        names = self._memory[_HEADER_BYTES : _HEADER_BYTES + self._words[_SUSPECT_BYTES]]
        return names.decode(errors="replace").split("\n") if names else []
