"""When each URL is polled: at its interval while it answers, less often while it fails."""

import asyncio
import logging
import random
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, suppress

from broker.polling.download import PollFailed, http_client
from broker.polling.ledger import Ledger
from broker.polling.metrics import PollMetrics
from broker.polling.poller import Poller
from broker.service import Service
from xfilter.errors import XFilterError

CONCURRENT_POLLS = 32
LONGEST_BACK_OFF = 3600.0
LONGEST_RETRY_AFTER = 86400.0
STOP_GRACE = 2.0

log = logging.getLogger(__name__)


@asynccontextmanager
async def polling(service: Service) -> AsyncIterator[None]:
    sources = {(source.feed, source.url): source for source in service.settings.poll}.values()
    metrics = PollMetrics(service.metrics.registry)
    # Each poll holds a response in memory.
    turns = asyncio.Semaphore(CONCURRENT_POLLS)
    with closing(Ledger(service.settings.data)) as ledger:
        async with http_client() as client:
            pollers = [Poller(source, service, client, ledger, metrics) for source in sources]
            tasks = [asyncio.create_task(_keep_polling(poller, turns, metrics)) for poller in pollers]
            try:
                yield
            finally:
                await asyncio.gather(*map(_stop, pollers, tasks))


def back_off(every: float, failures: int) -> float:
    """Doubles from the second failure in a row, up to 16 intervals or an hour. Never less than the interval."""
    doubled = every * (1 << min(failures - 1, 4))
    # At random, so that the feeds of a site that was down do not all come back together.
    return max(every, min(doubled, LONGEST_BACK_OFF) * random.uniform(0.8, 1.0))


async def _keep_polling(poller: Poller, turns: asyncio.Semaphore, metrics: PollMetrics) -> None:
    # If the ledger cannot be read, the first poll will say so.
    with suppress(XFilterError):
        await asyncio.sleep(min((await poller.bookmark()).not_before - time.time(), LONGEST_RETRY_AFTER))
    failures = 0
    while True:
        try:
            async with turns:
                await poller.poll()
        except Exception as error:
            failures += 1
            pause = await _pause_after(error, poller, failures)
            metrics.polls.labels(poller.feed, "failed").inc()
        else:
            if failures:
                log.info("polling %s works again", poller.feed)
            failures, pause = 0, poller.every
            metrics.polls.labels(poller.feed, "ok").inc()
            metrics.last_success.labels(poller.feed).set_to_current_time()
        await asyncio.sleep(pause)


async def _pause_after(error: Exception, poller: Poller, failures: int) -> float:
    asked = min(error.retry_after, LONGEST_RETRY_AFTER) if isinstance(error, PollFailed) else 0.0
    if asked:
        with suppress(XFilterError):
            await poller.stay_away(until=time.time() + asked)
    pause = max(asked, back_off(poller.every, failures))
    unexpected = None if isinstance(error, PollFailed | XFilterError) else error
    log.warning("polling %s failed, next try in %.0fs: %s", poller.feed, pause, error, exc_info=unexpected)
    return pause


async def _stop(poller: Poller, task: asyncio.Task[None]) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(poller.publishing.acquire(), STOP_GRACE)
    task.cancel()
    await asyncio.wait([task])
