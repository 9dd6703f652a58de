"""Publish a source's documents one at a time, so that the source can record each once it is safe."""

import asyncio
import logging
from contextlib import suppress

from broker.backoff import Backoff
from broker.core.source import Intake
from broker.errors import TooLarge, Unavailable
from xfilter.errors import XFilterError

STOP_GRACE = 2.0

log = logging.getLogger(__name__)


class Relay:
    def __init__(self, intake: Intake, feed: str) -> None:
        self._intake, self._feed = intake, feed
        self.unrecorded = asyncio.Lock()
        """To be held from publishing a document to recording it. Stopping in between would repeat it."""
        self.obstacle: str | None = None
        """Why a document is being held."""

    async def publish(self, document: bytes, origin: str) -> bool:
        """Waits for a broker that is down. False if the document can never be sent, which has been reported.

        Any other refusal is raised: it may end, so the document must not be recorded as done.
        """
        backoff = Backoff(first=0.1, longest=10)
        try:
            while True:
                try:
                    await self._intake.publish(self._feed, document)
                    return True
                except Unavailable as error:
                    self.obstacle = str(error)
                await backoff.wait()
        except TooLarge as error:
            log.warning("%s: a document is passed over: %s", origin, error)
            await self.reject(document, error)
            return False
        finally:
            self.obstacle = None

    async def reject(self, document: bytes, error: XFilterError) -> None:
        await self._intake.report_rejected(self._feed, document, error)

    async def stop(self, task: asyncio.Task[None]) -> None:
        """Ends the task that publishes, between two documents if the broker allows."""
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(STOP_GRACE), self.unrecorded:
                    task.cancel()
        finally:
            task.cancel()
        await asyncio.wait([task])
