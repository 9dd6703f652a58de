"""Drive the replay jobs a step at a time, in turn, and hand each to live matching when it has caught up."""

import asyncio
import contextlib
import time

from broker.backoff import Backoff
from broker.core.activity import Activity
from broker.core.health import Problems
from broker.core.pipeline import Pipeline, overrun_reason
from broker.replay.ledger import Job
from broker.replay.reader import ArchiveReader, Step
from broker.replay.recorder import Recorder
from broker.settings import Settings
from xfilter.errors import QueryError, XFilterError

_LANE = "#"
"""All replays together take one feed's turn. No feed has this name."""


class Replayer:
    def __init__(self, recorder: Recorder, pipeline: Pipeline, activity: Activity, problems: Problems) -> None:
        assert recorder.settings.keep is not None
        self._reader = ArchiveReader(recorder.settings)
        self._recorder = recorder
        self._pipeline = pipeline
        self._activity = activity
        self._problems = problems
        self._expire_every = min(max(recorder.settings.keep / 10, 1), 60)
        self._stopped: set[tuple[str, int]] = set()
        """Jobs that end once their quarantine is stored."""

    def reload(self, settings: Settings) -> None:
        self._reader.settings = settings

    async def run(self) -> None:
        key, next_expiry, backoff = "", 0.0, Backoff(first=0.5)
        while True:
            try:
                if time.monotonic() >= next_expiry:
                    next_expiry = time.monotonic() + self._expire_every
                    await asyncio.to_thread(self._reader.expire)
                self._pipeline.caught_up.clear()
                if self._recorder.replaying and (job := await asyncio.to_thread(self._reader.job_after, key)):
                    key = job.key
                    await self._work_on(job)
                else:
                    self._stopped.clear()
                    with contextlib.suppress(TimeoutError):
                        async with asyncio.timeout(next_expiry - time.monotonic()):
                            await self._pipeline.caught_up.wait()
                self._problems.clear("store", "replay")
            except XFilterError as error:
                self._problems.report("store", "replay", f"replay is held up: {error}", is_failure=False)
                await backoff.wait()

    async def _work_on(self, job: Job) -> None:
        if (job.key, job.revision) in self._stopped:
            await asyncio.sleep(0.02)
            return
        if (step := await self._step(job)) is None:
            return
        async with self._pipeline.standing_still():
            if not self._is_current(job):
                return
            sent = self._pipeline.deliver(_LANE, step.found)
        await sent
        job = job._replace(cursor=step.cursor)
        await (self._hand_over(job) if step.is_at_end else asyncio.to_thread(self._reader.advance, job))

    async def _hand_over(self, job: Job) -> None:
        """No document is archived meanwhile, so a step that reaches the end leaves no gap."""
        async with self._pipeline.standing_still():
            if not self._is_current(job) or (step := await self._step(job)) is None:
                return
            await self._pipeline.deliver(_LANE, step.found)
            if step.is_at_end:
                await asyncio.to_thread(self._recorder.finish, job.key, job.revision, step.cursor)
            else:
                await asyncio.to_thread(self._reader.advance, job._replace(cursor=step.cursor))

    def _is_current(self, job: Job) -> bool:
        return self._recorder.replaying.get(job.key) == job.revision

    async def _step(self, job: Job) -> Step | None:
        """None if the subscription has to be quarantined."""
        try:
            step = await asyncio.to_thread(self._reader.step, job)
        except QueryError as error:
            reason = f"the stored query is no longer accepted: {error}"
        except MemoryError:
            reason = overrun_reason("an archived document", "ran out of memory")
        else:
            for _, routed in step.found:
                self._activity.note_routing(routed)
            if not step.found or (cause := step.found[-1][1].overruns.get(job.key)) is None:
                return step
            reason = overrun_reason("an archived document", cause)
        self._pipeline.quarantine(job.key, reason, job.revision)
        self._stopped.add((job.key, job.revision))
        return None
