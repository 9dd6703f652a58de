"""The core's front: take documents, and see that each is matched against the subscriptions that it is owed.

A status says that a change holds for every document published from then on. So after a change, new documents wait
here until the table has caught up with the store, and the status need not wait for them. In a group another worker
may have made a change at any time, so the store is asked before each batch.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable, Container, Iterable, Sequence
from typing import Protocol

from broker.backoff import Backoff
from broker.core.activity import Activity
from broker.core.destination import Confirm
from broker.core.dispatcher import Dispatcher
from broker.core.health import Problems
from broker.core.live import LiveMatching
from broker.core.source import Commit, Document
from broker.core.work import Delivery, Job
from broker.matching.follower import Follower
from broker.matching.results import Routed
from broker.protocol.matches import Envelope
from broker.protocol.messages import MAX_ERROR_CHARACTERS, Rejection
from broker.settings import Settings
from xfilter.errors import XFilterError

log = logging.getLogger(__name__)

ARCHIVE_JOBS = 256


class Recorder(Protocol):
    """The archive's part in live matching. `follow` and `record` block."""

    def follow(self, follower: Follower) -> None:
        """The table has caught up, and no later document has been recorded."""

    def record(self, jobs: list[Job]) -> None: ...

    def left_out(self, job: Job) -> Container[str]:
        """The subscriptions that get this document from a replay."""

    def note_idle(self) -> None:
        """Every document recorded so far has been matched."""


class Pipeline:
    def __init__(
        self,
        settings: Settings,
        dispatcher: Dispatcher,
        recorder: Recorder | None,
        reject: Callable[[Rejection, Confirm], None],
        activity: Activity,
        problems: Problems,
    ) -> None:
        self.follower = Follower(settings)
        self.to_quarantine: dict[str, tuple[str, int]] = {}
        """The reason for each, and the store's revision at the time, until the store has it."""
        self.caught_up = asyncio.Event()
        """Set each time that the table has caught up."""
        self._dispatcher = dispatcher
        self._recorder = recorder
        self._activity = activity
        self._problems = problems
        self._shares_store = settings.shares_store
        left_out = recorder.left_out if recorder else lambda job: ()
        most_bytes = settings.limits.matcher_memory // 8
        self._live = LiveMatching(self.follower, dispatcher, activity, most_bytes, reject, self._stop_queries, left_out)
        self.giving_way = self._live.scheduler.giving_way
        self._passing = asyncio.Lock()
        self._offered = 0
        self._arrived: list[Job] = []
        self._is_behind = True
        self._is_catching_up = False
        self._stopped: set[str] = set()
        self._wake = asyncio.Event()
        self._passed = asyncio.Event()

    @property
    def held(self) -> int:
        """Documents taken and not yet committed."""
        return self._offered - self._live.committed

    def offer(self, batch: Sequence[Document], commit: Commit) -> None:
        arrived, received = time.monotonic(), time.time()
        jobs = [Job(one, commit, order, arrived, received) for order, one in enumerate(batch, self._offered)]
        self._offered += len(jobs)
        if self._is_behind or self._is_catching_up or self._arrived or self._shares_store or self._recorder:
            self._arrived += jobs
            self._wake.set()
        else:
            self._live.scheduler.add(jobs)

    def note_changes(self, changed: Sequence[str] = (), removed: Sequence[str] = ()) -> None:
        """For whoever has written to the store, before the statuses are sent: no match is to follow a removal's."""
        self._live.withdrawn.update(removed)
        self._dispatcher.flush(removed, drop=True)
        self._dispatcher.flush(changed, drop=False)
        self._is_behind = True
        self._wake.set()

    def quarantine(self, key: str, reason: str, revision: int) -> None:
        """A subscription that has changed since `revision` is spared."""
        log.warning("quarantining %s: %s", key, reason[:400])
        self.to_quarantine[key] = reason[:MAX_ERROR_CHARACTERS], revision

    async def archived(self) -> None:
        """Return when the documents taken so far are in the archive, or it is failing."""
        offered = self._offered
        while self._arrived and self._arrived[0].order < offered and not self._problems.failure("matcher"):
            self._passed.clear()
            await self._passed.wait()

    @contextlib.asynccontextmanager
    async def standing_still(self) -> AsyncIterator[None]:
        """The table has caught up. Inside this context it stays as it is, and no document is archived."""
        async with self._passing:
            await self._catch_up_if_behind(may_be_stale=self._shares_store)
            yield

    def deliver(self, lane: str, matches: Iterable[tuple[Envelope, Routed]]) -> asyncio.Future[None]:
        """For matches that no source waits for. The future is done when they are all confirmed."""
        confirmed: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        unsettled = 1

        def settle(deliveries: Sequence[object]) -> None:
            nonlocal unsettled
            unsettled -= len(deliveries)
            if not unsettled and not confirmed.done():
                confirmed.set_result(None)

        parts = [
            (Delivery(envelope, lane, routed.has_destinations, settle, unsettled=1), shares)
            for envelope, routed in matches
            for shares in routed.shares.values()
        ]
        unsettled += len(parts)
        self._live.dispatch(parts)
        settle([None])
        return confirmed

    async def catch_up(self) -> None:
        removed: list[str] = []
        unusable: dict[str, str] = {}
        self._is_catching_up = True
        try:
            async with self._live.scheduler.paused():
                self._live.forget_withdrawn()
                self._is_behind, stopped, self._stopped = False, self._stopped, set()
                await asyncio.to_thread(self._follow, stopped, removed, unusable)
        except BaseException:
            self._is_behind = True
            raise
        finally:
            self._is_catching_up = False
            self._activity.forget(removed)
            for key, reason in unusable.items():
                self.quarantine(key, reason, self.follower.revision)
        self.caught_up.set()

    async def run(self) -> None:
        backoff = Backoff()
        while True:
            await self._wake.wait()
            self._wake.clear()
            try:
                async with self._passing:
                    await self._pass_on()
                self._problems.clear("matcher", "documents")
                self._problems.clear("store", "archive")
                backoff = Backoff()
            except XFilterError as error:
                self._problems.report("matcher", "documents", f"documents wait: {error}")
                self._passed.set()
                await backoff.wait()
            self._passed.set()
            if self._arrived or self._is_behind:
                self._wake.set()

    def close(self) -> None:
        self._live.scheduler.close()

    async def _pass_on(self) -> None:
        jobs = self._arrived[: ARCHIVE_JOBS if self._recorder else None]
        await self._catch_up_if_behind(may_be_stale=self._shares_store and bool(jobs))
        if self._recorder and jobs:
            if not self._live.scheduler.lanes:
                self._recorder.note_idle()
            try:
                await asyncio.to_thread(self._recorder.record, jobs)
            except XFilterError as error:
                self._problems.report("store", "archive", f"the archive cannot be written: {error}")
                raise
        del self._arrived[: len(jobs)]
        self._live.scheduler.add(jobs)

    async def _catch_up_if_behind(self, *, may_be_stale: bool) -> None:
        if self._is_behind or (may_be_stale and await asyncio.to_thread(self.follower.is_behind)):
            await self.catch_up()

    def _stop_queries(self, causes: dict[str, str], feed: str) -> None:
        """They leave the table before the next document, even if the store cannot be written."""
        for key, cause in causes.items():
            if key not in self._stopped:
                self._stopped.add(key)
                self.quarantine(key, overrun_reason(f"a document of {feed[:200]}", cause), self.follower.revision)
        self._live.scheduler.hold()
        self.note_changes()

    def _follow(self, stopped: Iterable[str], removed: list[str], unusable: dict[str, str]) -> None:
        for key in stopped:
            self.follower.table.discard(key)
        self.follower.catch_up(removed, unusable)
        if self._recorder:
            self._recorder.follow(self.follower)


def overrun_reason(place: str, cause: str) -> str:
    return f"its evaluation on {place} {cause}. Simplify the query, and subscribe again"
