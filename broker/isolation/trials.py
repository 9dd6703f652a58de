"""Run a one-off function on users' input, under the same deadline and memory cap as subscriptions."""

import asyncio
from collections.abc import Callable
from typing import Any

from broker.errors import Refused, Unavailable
from broker.isolation.progress import Progress
from broker.isolation.worker import Casualty, Worker

MAX_WAITING = 8


class Bench:
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def refresh(self) -> None:
        """There is no state."""

    def run(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        self._progress.begin(0)
        return function(*arguments)


class Trials:
    def __init__(self, deadline: float, memory: int) -> None:
        self.worker = Worker(Bench, deadline=deadline, memory=memory)
        self._places = asyncio.Semaphore(MAX_WAITING)

    async def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self._places.locked():
            raise Unavailable("too many trial queries are waiting: try again in a moment")
        async with self._places:
            try:
                return await self.worker.call(Bench.run, function, arguments)
            except Casualty as casualty:
                raise Refused(f"the evaluation {casualty}, and was stopped") from None
