"""When one URL is polled: at its interval while it answers, less often while it fails, and never once it is gone."""

import asyncio
import logging
import random
import time
from contextlib import suppress

from broker.core.source import SourceStatus
from broker.polling.download import LONGEST_RETRY_AFTER, PollFailed
from broker.polling.metrics import PollMetrics
from broker.polling.poller import Poller
from broker.polling.sites import Sites
from xfilter.errors import XFilterError

LONGEST_BACK_OFF = 3600.0
_GONE = 410

log = logging.getLogger(__name__)


def back_off(every: float, failures: int) -> float:
    """Doubles from the second failure in a row, up to 16 intervals or an hour. Never less than the interval."""
    doubled = every * (1 << min(failures - 1, 4))
    # At random, so that the feeds of a site that was down do not all come back together.
    return max(every, min(doubled, LONGEST_BACK_OFF) * random.uniform(0.8, 1.0))


class Schedule:
    def __init__(self, poller: Poller, sites: Sites, metrics: PollMetrics, *, spread: bool) -> None:
        """With `spread`, the second poll is up to one interval late, so that many URLs do not stay in step."""
        self.poller = poller
        self._sites, self._metrics = sites, metrics
        self._stagger = random.uniform(0, poller.every) if spread else 0.0
        self._last_success: float | None = None
        self._error: str | None = None
        self._task = asyncio.create_task(self._keep_polling())

    @property
    def has_ended(self) -> bool:
        return self._task.done()

    def status(self) -> SourceStatus:
        poller = self.poller
        error = poller.relay.obstacle or self._error or poller.links.trouble
        lag = time.monotonic() - poller.fetched if poller.backlog else 0.0
        return SourceStatus("poll", poller.name, poller.feed, self._last_success, error, poller.backlog, lag)

    async def stop(self) -> None:
        await self.poller.relay.stop(self._task)

    async def _keep_polling(self) -> None:
        poller, metrics = self.poller, self._metrics
        # If the ledger cannot be read, the first poll will say so.
        with suppress(XFilterError):
            await asyncio.sleep(min((await poller.bookmark()).not_before - time.time(), LONGEST_RETRY_AFTER))
        failures = 0
        while True:
            try:
                async with self._sites.turn(poller.site, poller.source_digest):
                    await poller.poll()
            except Exception as error:
                failures += 1
                metrics.polls.labels(poller.feed, "failed").inc()
                if isinstance(error, PollFailed) and error.status == _GONE:
                    self._error = f"{error}, so it is polled no more. Take it out of the settings"
                    log.warning("polling %s has stopped at %s: %s", poller.feed, poller.name, self._error)
                    return
                self._error = str(error) if isinstance(error, PollFailed | XFilterError) else "see the service's log"
                pause = await self._pause_after(error, failures)
            else:
                if failures:
                    log.info("polling %s works again at %s", poller.feed, poller.name)
                failures, pause = 0, poller.every
                self._error, self._last_success = None, time.time()
                metrics.polls.labels(poller.feed, "ok").inc()
                metrics.last_success.labels(poller.feed).set(self._last_success)
            await asyncio.sleep(pause + self._stagger)
            self._stagger = 0.0

    async def _pause_after(self, error: Exception, failures: int) -> float:
        poller = self.poller
        asked = error.retry_after if isinstance(error, PollFailed) else 0.0
        if asked:
            with suppress(XFilterError):
                await poller.stay_away(until=time.time() + asked)
        pause = max(asked, back_off(poller.every, failures))
        unexpected = None if isinstance(error, PollFailed | XFilterError) else error
        message = "polling %s failed at %s, next try in %.0fs: %s"
        log.warning(message, poller.feed, poller.name, pause, error, exc_info=unexpected)
        return pause
