"""Documents that are posted. HTTP cannot give one again after a crash, so each is queued at the broker."""

import time
from collections.abc import Sequence

from broker.core.source import Intake, SourceStatus
from broker.errors import Unavailable


class HttpSource:
    def __init__(self) -> None:
        self._intake: Intake | None = None
        self._last_success: float | None = None
        self._waiting = 0

    async def start(self, intake: Intake) -> None:
        self._intake = intake

    async def drain(self) -> None:
        """The server has answered its last request by now."""
        self._intake = None

    async def close(self) -> None:
        self._intake = None

    def statuses(self) -> Sequence[SourceStatus]:
        return [SourceStatus("http", "http", last_success=self._last_success, backlog=self._waiting)]

    async def post(self, feed: str, data: bytes) -> str:
        if self._intake is None:
            raise Unavailable("the service is stopping")
        self._waiting += 1
        try:
            document = await self._intake.publish(feed, data)
        finally:
            self._waiting -= 1
        self._last_success = time.time()
        return document
