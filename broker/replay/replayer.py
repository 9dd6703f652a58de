"""Drive the replay jobs a step at a time, in turn, and hand each to the live matcher when it has caught up."""

import asyncio
import contextlib
import logging
import time

from broker.backoff import Backoff
from broker.errors import Unavailable
from broker.isolation.progress import UNTIMED
from broker.isolation.worker import Casualty, Worker
from broker.matching.supervisor import Matching, quarantine_reason
from broker.protocol.matches import Envelope
from broker.replay.ledger import Job
from broker.replay.reader import ArchiveReader, Step
from broker.service.dispatch import Dispatch
from broker.settings import Settings
from xfilter.errors import QueryError, XFilterError

log = logging.getLogger(__name__)


class Replayer:
    def __init__(self, settings: Settings, matching: Matching, dispatch: Dispatch, turn: asyncio.Lock) -> None:
        assert settings.keep is not None
        self.worker = Worker(ArchiveReader, settings, deadline=settings.deadline, memory=settings.limits.matcher_memory)
        self.has_jobs = asyncio.Event()
        self._matching = matching
        self._dispatch = dispatch
        self._turn = turn
        self._expire_every = min(max(settings.keep / 10, 1), 60)

    async def run(self) -> None:
        key, next_expiry, backoff = "", 0.0, Backoff(first=0.5)
        while True:
            try:
                if time.monotonic() >= next_expiry:
                    next_expiry = time.monotonic() + self._expire_every
                    await self.worker.call(ArchiveReader.expire)
                self.has_jobs.clear()
                if job := await self.worker.call(ArchiveReader.job_after, key):
                    key = job.key
                    await self._work_on(job)
                else:
                    with contextlib.suppress(TimeoutError):
                        await asyncio.wait_for(self.has_jobs.wait(), next_expiry - time.monotonic())
            except (XFilterError, Casualty) as error:
                log.error("replay is held up: %s", error)
                await backoff.wait()

    async def _work_on(self, job: Job) -> None:
        if (step := await self._step(job)) is None:
            return
        async with self._turn:
            # Checked and posted in one turn, so that no match follows the status of a removal.
            if not await self._matching.is_replaying(job.key, job.revision):
                return
            sent = self._send(job, step)
        await sent
        job = job._replace(cursor=step.cursor)
        if step.is_at_end:
            async with self._turn:
                await self._hand_over(job)
        else:
            await self.worker.call(ArchiveReader.advance, job)

    async def _hand_over(self, job: Job) -> None:
        """No document is archived during this turn, so a step that reaches the end leaves no gap."""
        if await self._matching.is_replaying(job.key, job.revision) and (step := await self._step(job)):
            await self._send(job, step)
            if step.is_at_end:
                await self._matching.finish_replay(job.key, job.revision)
            else:
                await self.worker.call(ArchiveReader.advance, job._replace(cursor=step.cursor))

    async def _step(self, job: Job, *, is_retry: bool = False) -> Step | None:
        """None if the subscription had to be quarantined. Its job ends when the matcher next catches up."""
        try:
            return await self.worker.call(ArchiveReader.step, job)
        except QueryError as error:
            reason = f"the stored query is no longer accepted: {error}"
        except Casualty as casualty:
            if casualty.item == UNTIMED:
                raise Unavailable(f"searching the archive for {job.key} {casualty}") from None
            if not (casualty.is_overrun or is_retry):
                return await self._step(job, is_retry=True)
            reason = quarantine_reason("an archived document", casualty)
        await self._matching.quarantine({job.key: reason}, job.revision)
        return None

    def _send(self, job: Job, step: Step) -> asyncio.Future[None]:
        return self._dispatch.send_matches(
            [(Envelope(found.feed, found.data, replayed=found.replayed), found.outcomes) for found in step.found]
        )
