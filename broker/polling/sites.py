"""Take turns, so that many URLs burden neither one site nor this process."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from broker.polling.download import PollFailed

CONCURRENT_POLLS = 64
"""Each holds a response in memory."""
CONCURRENT_POLLS_OF_A_SITE = 4
REFUSALS_TO_PAUSE = 3
USUAL_PAUSE = 60.0
_TOO_MANY_REQUESTS = 429


class _Site:
    def __init__(self) -> None:
        self.turns = asyncio.Semaphore(CONCURRENT_POLLS_OF_A_SITE)
        self.refused: set[bytes] = set()
        """The URLs that were answered with 429 since the last success."""
        self.paused_until = 0.0


class Sites:
    def __init__(self) -> None:
        self._turns = asyncio.Semaphore(CONCURRENT_POLLS)
        self._sites: defaultdict[str, _Site] = defaultdict(_Site)

    @asynccontextmanager
    async def turn(self, host: str, url: bytes) -> AsyncIterator[None]:
        """The site's turn is taken first, so that a slow site's URLs do not use up everyone's."""
        site = self._sites[host]
        async with site.turns:
            while (pause := site.paused_until - time.monotonic()) > 0:
                await asyncio.sleep(pause)
            async with self._turns:
                try:
                    yield
                except PollFailed as failure:
                    if failure.status == _TOO_MANY_REQUESTS:
                        site.refused.add(url)
                        if len(site.refused) >= REFUSALS_TO_PAUSE:
                            site.paused_until = time.monotonic() + (failure.retry_after or USUAL_PAUSE)
                    raise
                site.refused.clear()
