"""Send a webhook its backlog, from the match log.

Subscriptions are served side by side, each in order. One that fails backs off alone, so a message that the webhook
cannot take delays no other subscription. When many fail and none gets through, or the webhook sends `Retry-After`,
all of them pause.
"""

import asyncio
import contextlib
import math
import random
import secrets
import time
from collections import Counter

from prometheus_client import CollectorRegistry, Gauge
from prometheus_client import Counter as CounterMetric

from broker.core.health import Problems
from broker.destinations.webhook import Failure, Webhook
from broker.errors import Unavailable
from broker.history.log import MatchLog
from broker.settings.destinations import DestinationSettings
from broker.store.matchlog import backlog, lanes
from broker.store.matchlog.lanes import LEASE_SECONDS, Exchange, Lane, Turn

POLL_SECONDS = 1.0
"""How soon another worker's backlog is seen."""
TURN_SECONDS = 1.0
STOP_SECONDS = 2.0
FIRST_RETRY = 0.5
LONGEST_RETRY = 60.0
REFUSALS_TO_GIVE_UP = 6
FAILING_LANES_TO_PAUSE = 16


def retry_delay(failures: int) -> float:
    """It varies, so that subscriptions which failed together do not return together."""
    return min(FIRST_RETRY * 2.0 ** min(failures - 1, 32), LONGEST_RETRY) * random.uniform(0.75, 0.98)


class WebhookMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        self.requests = CounterMetric(
            "xfilter_webhook_requests", "Requests to webhooks", ["destination", "outcome"], registry=registry
        )
        self.backlog = Gauge(
            "xfilter_webhook_backlog", "Matches kept for a webhook", ["destination", "state"], registry=registry
        )


class Sender:
    def __init__(
        self, name: str, settings: DestinationSettings, match_log: MatchLog, problems: Problems, metrics: WebhookMetrics
    ) -> None:
        self.settings = settings
        self._name = name
        self._webhook = Webhook(settings)
        self._log = match_log
        self._problems = problems
        self._metrics = metrics
        self._worker = secrets.token_hex(8)
        self._changed = asyncio.Event()
        self._is_stopping = False
        self._running: dict[Lane, asyncio.Task[None]] = {}
        self._finished: list[Turn] = []
        self._lease_end = 0.0
        self._pause_end = 0.0
        self._pauses = 0
        self._failed_since_success: set[Lane] = set()
        self._refusals: Counter[tuple[str, int]] = Counter()
        self._measured = -math.inf

    def wake(self) -> None:
        self._changed.set()

    def stop(self) -> None:
        """Makes `run` return, once it has recorded what was delivered."""
        self._is_stopping = True
        self.wake()

    async def run(self) -> None:
        async with contextlib.aclosing(self._webhook):
            while not self._is_stopping:
                self._changed.clear()
                try:
                    pause = await self._advance()
                except Unavailable:
                    # The log's writer and the health check report this.
                    pause = POLL_SECONDS
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(pause):
                        await self._changed.wait()
            if self._running:
                await asyncio.wait(self._running.values(), timeout=STOP_SECONDS)
            await self._cancel_turns()
            if self._finished:
                with contextlib.suppress(Unavailable):
                    await self._exchange(wanted=0)
        self._problems.clear("destination", self._name)

    async def _advance(self) -> float:
        """Gives the seconds until there may be more to do."""
        await self._measure()
        is_down = len(self._failed_since_success) >= FAILING_LANES_TO_PAUSE
        wanted = max(0, (1 if is_down else self.settings.concurrency) - len(self._running))
        must_renew = self._running and self._lease_end - time.time() < LEASE_SECONDS * 0.75
        if not self._finished and not must_renew:
            due = (
                await self._log.query(lanes.next_due, self._name, self._worker, list(self._running))
                if wanted
                else math.inf
            )
            if due > time.time():
                return min(due - time.time(), POLL_SECONDS)
        await self._exchange(wanted)
        return 0

    async def _exchange(self, wanted: int) -> None:
        finished = list(self._finished)
        request = Exchange(self._name, self._worker, finished, list(self._running), wanted)
        grant = await self._log.transact(lambda database: lanes.exchange(database, request, time.time()))
        del self._finished[: len(finished)]
        self._log.report_given_up(grant.given_up)
        self._lease_end = grant.lease_end
        if not grant.lease_end:
            await self._cancel_turns()
        if grant.turns and not self._finished:
            # The store knows of every pause, and someone may have ended this one.
            self._pause_end = 0.0
        for turn in grant.turns:
            self._running[turn.lane] = asyncio.create_task(self._take(turn))

    async def _cancel_turns(self) -> None:
        tasks = list(self._running.values())
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self._running.clear()

    async def _take(self, turn: Turn) -> None:
        turn_end = time.time() + TURN_SECONDS
        try:
            for entry in turn.entries:
                if self._is_stopping or not self._pause_end <= time.time() < min(turn_end, self._lease_end):
                    break
                failure = await self._webhook.post(entry)
                self._metrics.requests.labels(self._name, "failed" if failure else "delivered").inc()
                if failure:
                    self._note_failure(turn, entry.id, failure)
                    break
                self._note_success(turn, entry.id)
        finally:
            del self._running[turn.lane]
            self._finished.append(turn)
            self.wake()

    def _note_success(self, turn: Turn, entry_id: int) -> None:
        turn.delivered.append(entry_id)
        turn.failures, turn.error = 0, None
        self._failed_since_success.clear()
        self._pauses = 0
        self._refusals.pop((turn.lane.owner, entry_id), None)

    def _note_failure(self, turn: Turn, entry_id: int, failure: Failure) -> None:
        now = time.time()
        turn.failures, turn.error = turn.failures + 1, failure.reason
        turn.retry_at = now + retry_delay(turn.failures)
        pause = failure.retry_after
        if failure.is_refusal:
            self._refusals[turn.lane.owner, entry_id] += 1
            if self._refusals[turn.lane.owner, entry_id] >= REFUSALS_TO_GIVE_UP:
                del self._refusals[turn.lane.owner, entry_id]
                turn.refused, turn.failures, turn.retry_at = entry_id, 0, now
        elif len(self._failed_since_success) < FAILING_LANES_TO_PAUSE:
            self._failed_since_success.add(turn.lane)
        elif self._pause_end <= now:
            self._pauses += 1
            pause = max(pause, retry_delay(self._pauses))
        if pause:
            turn.pause_end = self._pause_end = max(self._pause_end, now + pause)
        detail = f"{self._name}: {failure.reason}"
        self._problems.report("destination", self._name, "a webhook is failing", is_failure=False, detail=detail)

    async def _measure(self) -> None:
        """From the store, since another worker may be the one that sends."""
        if time.monotonic() < self._measured + POLL_SECONDS:
            return
        self._measured = time.monotonic()
        found = await self._log.query(backlog.summarise, self._name, None)
        self._metrics.backlog.labels(self._name, "waiting").set(found.waiting)
        self._metrics.backlog.labels(self._name, "given_up").set(found.given_up)
        if not found.error and not self._finished:
            self._problems.clear("destination", self._name)
