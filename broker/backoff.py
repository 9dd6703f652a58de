"""The pause before trying again."""

import asyncio
import random


class Backoff:
    """Waits that double up to a ceiling. They vary, so that many workers do not return at the same moment."""

    def __init__(self, first: float = 0.05, longest: float = 5.0) -> None:
        self._first = self._next = first
        self._longest = longest

    async def wait(self) -> None:
        await asyncio.sleep(self._next * random.uniform(0.5, 1))
        self._next = min(2 * self._next, self._longest)

    def reset_after(self, healthy_seconds: float) -> None:
        """Start over only after a good run: a fault that comes right back must not be retried at full speed."""
        if healthy_seconds > 10 * self._first:
            self._next = self._first
