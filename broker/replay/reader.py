"""Find a job's next matches in the archive, and expire old documents. Every call blocks."""

import time
from collections.abc import Iterator
from typing import NamedTuple

from broker.matching.results import Routed
from broker.matching.table import Table
from broker.protocol.matches import Envelope
from broker.replay.ledger import Job
from broker.replay.recorder import Files
from broker.settings import Settings
from broker.store.records import request_of
from xfilter.errors import DocumentError

STEP_SECONDS = 0.05
STEP_BYTES = 4 * 2**20
STEP_MATCHES = 200
"""A step ends at any of these, since a crash repeats it and the last one holds new documents up."""


class Step(NamedTuple):
    found: list[tuple[Envelope, Routed]]
    """Each document that was evaluated. An overrun ends the step."""
    cursor: int
    is_at_end: bool


class ArchiveReader(Files):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._table, self._table_settings = Table(settings), settings

    def job_after(self, key: str) -> Job | None:
        return self.ledger.job_after(key)

    def advance(self, job: Job) -> None:
        self.ledger.advance(job.key, job.revision, job.cursor)

    def step(self, job: Job) -> Step:
        """Look for matches after the job's cursor, for a short while."""
        if (settings := self.settings) is not self._table_settings:
            self._table, self._table_settings = Table(settings), settings
        self._table.put(job.key, job.xpath, job.options)
        try:
            found: list[tuple[Envelope, Routed]] = []
            stop_at, size, last = time.monotonic() + STEP_SECONDS, 0, self.archive.last_id()
            for cursor, is_candidate in self._candidates(job, last):
                if is_candidate and (result := self._evaluate(job, cursor)):
                    found.append(result)
                    size += len(result[0].data) + result[1].weight
                    if result[1].overruns:
                        return Step(found, cursor, is_at_end=False)
                is_full = len(found) >= STEP_MATCHES or size > STEP_BYTES or time.monotonic() > stop_at
                if is_full and job.cursor < cursor < last:
                    return Step(found, cursor, is_at_end=False)
            return Step(found, last, is_at_end=True)
        finally:
            self._table.discard(job.key)

    def expire(self) -> None:
        self.archive.expire(self._oldest_kept(time.time()), through=self.ledger.least_cursor())

    def _oldest_kept(self, now: float) -> float:
        assert self.settings.keep is not None
        return now - self.settings.keep

    def _candidates(self, job: Job, last: int) -> Iterator[tuple[int, bool]]:
        """Rising ids: of the documents that may match, and of places up to which there are no more."""
        request = request_of(job.xpath, job.options)
        past = job.cursor, job.seam, max(job.since, self._oldest_kept(job.created))
        held_back = max(job.cursor, job.seam), last, None
        for after, through, since in past, held_back:
            if after >= through:
                continue
            for page in self.archive.candidates(
                job.xpath,
                namespaces=request.namespaces,
                ignore_namespaces=request.ignore_namespaces,
                version=request.version,
                feed=request.feed,
                since=since,
                after=after,
                through=through,
            ):
                yield from ((number, True) for number in page.ids)
                yield page.through, False

    def _evaluate(self, job: Job, number: int) -> tuple[Envelope, Routed] | None:
        try:
            stored = self.archive.read(number)
            routed = self._table.route(stored.feed, stored.data, stored.received, lenient=stored.lenient)
        except (KeyError, DocumentError):
            # It has expired, or passes a limit that has been lowered since.
            return None
        return Envelope(stored.feed, stored.data, replayed=number <= job.seam, received=stored.received), routed
