"""Decide which documents are matched next, and where.

Each feed has a lane of documents in the order received, and lanes take turns. A small document of a cheap feed is
matched on the event loop, since handing it to a thread would cost more than matching it. Any other goes to a thread,
in a slice of a few milliseconds' work. One lane may fill every core, and some threads are kept for the others.
Results leave a lane in order, and a lane whose messages pile up waits for them.
"""

import asyncio
import contextlib
import os
import time
from collections import OrderedDict, deque
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Protocol

from broker.core.threads import Threads
from broker.core.work import Job, Result
from broker.matching.results import Routed

CORES = min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 8)
THREADS = CORES + 4
SMALL_BYTES = 64 * 1024
CHEAP_SECONDS = 0.001
CHEAP_SECONDS_IN_A_BACKLOG = 0.0003
"""A slice spreads the cost of its thread over many documents."""
TURN_SECONDS = 0.001
ROUND_SECONDS = 0.003
"""After this long the event loop gets to its sockets."""
SHORT_ROUND_SECONDS = 0.0002
"""While a request is being handled, which takes several turns of the event loop."""
SLICE_SECONDS = 0.008
SLICE_JOBS = 32
LANE_BYTES = 2**20
_REMEMBERED_FEEDS = 16384


class Matching(Protocol):
    def match(self, job: Job, in_a_hurry: bool) -> Result:
        """Called on any thread. Raises only `TimeoutError`, and only in a hurry."""

    def note(self, job: Job, result: Result) -> None:
        """Called as soon as there is a result."""

    def release(self, results: list[tuple[Job, Result]]) -> None:
        """Called after each round, with each feed's results in order."""


@dataclass(slots=True, eq=False)
class _Lane:
    feed: str
    jobs: deque[Job] = field(default_factory=deque)
    slices: int = 0


class Scheduler:
    def __init__(self, matching: Matching, most_bytes: int) -> None:
        """`most_bytes` bounds the results that all feeds together have waiting."""
        self.lanes: dict[str, _Lane] = {}
        """Those with documents to match."""
        self._matching = matching
        self._most_bytes = most_bytes
        self._threads = Threads()
        self._ready: OrderedDict[_Lane, None] = OrderedDict()
        self._wanting_a_thread: OrderedDict[_Lane, None] = OrderedDict()
        self._wanting_room: dict[_Lane, None] = {}
        self._weights: dict[str, int] = {}
        self._weight = 0
        self._paces: dict[str, float] = {}
        """Seconds for one of each feed's latest documents."""
        self._results: list[tuple[Job, Result]] = []
        self._is_paused = self._is_closed = self._is_working = self._is_due = False
        self._has_stopped = asyncio.Event()
        self._round_seconds, self._round_ends = ROUND_SECONDS, 0.0

    def add(self, jobs: list[Job]) -> None:
        for job in jobs:
            feed = job.document.feed
            if (lane := self.lanes.get(feed)) is None:
                lane = self.lanes[feed] = _Lane(feed)
            lane.jobs.append(job)
            self._ready[lane] = None
        self._work()

    def lighten(self, feed: str, weight: int) -> None:
        """So much of the feed's results has been delivered."""
        self._weight -= weight
        if left := self._weights.pop(feed, 0) - weight:
            self._weights[feed] = left
        if left <= LANE_BYTES < left + weight and (lane := self.lanes.get(feed)):
            self._ready[lane] = None
        self._make_room()
        if self._ready:
            self._work_soon()

    def unreleased(self) -> Iterator[Result]:
        return (job.result for lane in self.lanes.values() for job in lane.jobs if job.result is not None)

    @contextlib.contextmanager
    def giving_way(self) -> Iterator[None]:
        self._round_seconds = SHORT_ROUND_SECONDS
        try:
            yield
        finally:
            self._round_seconds = ROUND_SECONDS

    def hold(self) -> None:
        """Start nothing more until the end of the next pause."""
        self._is_paused = True

    @contextlib.asynccontextmanager
    async def paused(self) -> AsyncIterator[None]:
        """No document is being matched inside this context."""
        self._is_paused = True
        try:
            while self._threads.busy:
                self._has_stopped.clear()
                await self._has_stopped.wait()
            yield
        finally:
            self._is_paused = False
            self._work_soon()
        self._work()

    def close(self) -> None:
        self._is_closed = True
        self._threads.close()

    def _work(self) -> None:
        if self._is_working:
            self._work_soon()
            return
        self._is_working, self._round_ends = True, time.monotonic() + self._round_seconds
        try:
            while not (self._is_paused or self._is_closed) and (lane := self._next_lane()):
                self._take_turn(lane)
                if time.monotonic() > self._round_ends:
                    self._work_soon()
                    break
            results, self._results = self._results, []
            self._matching.release(results)
        finally:
            self._is_working = False

    def _work_soon(self) -> None:
        if not self._is_due:
            self._is_due = True
            asyncio.get_running_loop().call_soon(self._work_when_due)

    def _work_when_due(self) -> None:
        self._is_due = False
        self._work()

    def _next_lane(self) -> _Lane | None:
        if self._wanting_a_thread and self._threads.busy < THREADS:
            return self._wanting_a_thread.popitem(last=False)[0]
        return self._ready.popitem(last=False)[0] if self._ready else None

    def _take_turn(self, lane: _Lane) -> None:
        if not lane.jobs or self._weights.get(lane.feed, 0) > LANE_BYTES:
            return
        # The oldest document always goes on, since the results that fill the room may be waiting for it.
        if self._weight > self._most_bytes and lane is not min(self.lanes.values(), key=lambda one: one.jobs[0].order):
            self._wanting_room[lane] = None
            return
        pace = self._paces.get(lane.feed, 0.0)
        cheap = CHEAP_SECONDS if len(lane.jobs) < SLICE_JOBS else CHEAP_SECONDS_IN_A_BACKLOG
        if pace >= cheap or len(lane.jobs[0].document.data) > SMALL_BYTES:
            self._start_slice(lane, max(1, min(SLICE_JOBS, int(SLICE_SECONDS / pace))) if pace else 1)
        elif not lane.slices:
            self._match_here(lane)

    def _match_here(self, lane: _Lane) -> None:
        started, count = time.monotonic(), 0
        stop_at = min(started + TURN_SECONDS, self._round_ends)
        try:
            while lane.jobs and len((job := lane.jobs[0]).document.data) <= SMALL_BYTES:
                job.result = self._matching.match(job, True)
                self._matching.note(job, job.result)
                self._take_results(lane)
                count += 1
                if time.monotonic() > stop_at or self._weights.get(lane.feed, 0) > LANE_BYTES:
                    break
            # This clock also runs while another process has the core, so one turn cannot raise the pace by much.
            most = 1.4 * self._paces.get(lane.feed, CHEAP_SECONDS_IN_A_BACKLOG / 2)
            self._set_pace(lane.feed, min(most, (time.monotonic() - started) / count))
        except TimeoutError:
            self._set_pace(lane.feed, SLICE_SECONDS)
        if lane.jobs:
            self._ready[lane] = None

    def _start_slice(self, lane: _Lane, size: int) -> None:
        # Looking only so far ahead bounds the results that wait for a slow document.
        jobs = [job for job in islice(lane.jobs, 2 * CORES * size) if not job.is_running and job.result is None][:size]
        if not jobs or lane.slices >= CORES:
            return
        if self._threads.busy >= THREADS:
            self._wanting_a_thread[lane] = None
            return
        for job in jobs:
            job.is_running = True
        lane.slices += 1
        self._threads.run(partial(self._match_slice, lane, jobs))
        self._ready[lane] = None

    def _match_slice(self, lane: _Lane, jobs: list[Job]) -> Callable[[], None]:
        """In a thread. It ends early if the documents turn out dearer than expected."""
        results, started, weight = [], time.thread_time(), 0
        for job in jobs:
            results.append(result := self._matching.match(job, False))
            weight += result.weight if isinstance(result, Routed) else 0
            if weight > LANE_BYTES or time.thread_time() - started > 2 * SLICE_SECONDS:
                break
        return partial(self._end_slice, lane, jobs, results, (time.thread_time() - started) / len(results))

    def _end_slice(self, lane: _Lane, jobs: list[Job], results: list[Result], pace: float) -> None:
        lane.slices -= 1
        self._set_pace(lane.feed, pace)
        for job in jobs:
            job.is_running = False
        for job, result in zip(jobs, results, strict=False):
            job.result = result
            self._matching.note(job, result)
        self._take_results(lane)
        self._ready[lane] = None
        self._has_stopped.set()
        self._work()

    def _take_results(self, lane: _Lane) -> None:
        jobs = lane.jobs
        while jobs and (result := (job := jobs[0]).result) is not None:
            job.result, job.only = None, ()
            self._results.append((job, result))
            if isinstance(result, Routed) and result.weight:
                self._weight += result.weight
                self._weights[lane.feed] = self._weights.get(lane.feed, 0) + result.weight
                job.only = result.deferred
            if job.only:
                job.unsettled += 1
            else:
                jobs.popleft()
        if not jobs:
            del self.lanes[lane.feed]
        self._make_room()

    def _make_room(self) -> None:
        if self._wanting_room:
            self._ready.update(self._wanting_room)
            self._wanting_room.clear()

    def _set_pace(self, feed: str, seconds: float) -> None:
        if len(self._paces) >= _REMEMBERED_FEEDS:
            self._paces.clear()
        self._paces[feed] = seconds
