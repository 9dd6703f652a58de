"""Match one document for the scheduler, and see its results through to the commit."""

import logging
import time
from collections.abc import Callable, Container, Iterable
from itertools import groupby
from operator import attrgetter

from broker.core.activity import Activity
from broker.core.destination import Confirm
from broker.core.dispatcher import Dispatcher
from broker.core.scheduler import Scheduler
from broker.core.sequencer import Part, Sequencer
from broker.core.work import Delivery, Job, Result
from broker.matching.follower import Follower
from broker.matching.results import Routed, Shares
from broker.protocol.matches import Envelope
from broker.protocol.messages import Rejection
from xfilter.errors import DocumentError

log = logging.getLogger(__name__)

_COMMIT = attrgetter("commit")


class LiveMatching:
    def __init__(
        self,
        follower: Follower,
        dispatcher: Dispatcher,
        activity: Activity,
        most_bytes: int,
        reject: Callable[[Rejection, Confirm], None],
        quarantine: Callable[[dict[str, str], str], None],
        left_out: Callable[[Job], Container[str]],
    ) -> None:
        self.scheduler = Scheduler(self, most_bytes)
        self.withdrawn: set[str] = set()
        """Subscriptions that have been removed, and may still be in the table."""
        self.committed = 0
        self._follower = follower
        self._dispatcher = dispatcher
        self._activity = activity
        self._reject = reject
        self._quarantine = quarantine
        self._left_out = left_out
        self._sequencer = Sequencer()

    def match(self, job: Job, in_a_hurry: bool) -> Result:
        feed, data, _, _ = job.document
        try:
            return self._follower.table.route(
                feed, data, job.received, skip=self._left_out(job), only=job.only, in_a_hurry=in_a_hurry
            )
        except DocumentError as error:
            return Rejection.of(feed, data, error)
        except Exception as error:
            # Whatever went wrong in a hurry, a thread makes a second try.
            if in_a_hurry:
                raise TimeoutError from None
            log.exception("matching a document of %s failed", feed)
            cause = "ran out of memory" if isinstance(error, MemoryError) else f"failed with {type(error).__name__}"
            return Rejection.of(feed, data, DocumentError(f"matching the document {cause}, so it was passed over"))

    def note(self, job: Job, result: Result) -> None:
        if isinstance(result, Routed):
            if not job.only:
                self._activity.note_routing(result)
            if result.overruns:
                self._quarantine(result.overruns, job.document.feed)

    def release(self, results: list[tuple[Job, Result]]) -> None:
        parts: list[Part] = []
        without_messages = []
        for job, result in results:
            feed, data, _, _ = job.document
            if isinstance(result, Rejection):
                self._reject(result, lambda job=job: self._finish([job]))  # type: ignore[misc]
            elif result.shares:
                envelope = Envelope(feed, data, received=job.received)
                delivery = Delivery(
                    envelope, feed, result.has_destinations, self._settle, job, result.weight, len(result.shares)
                )
                parts += [(job.order, pattern, delivery, shares) for pattern, shares in result.shares.items()]
            else:
                without_messages.append(job)
                if result.weight:
                    self.scheduler.lighten(feed, result.weight)
        if parts or self._sequencer:
            unmatched = [(lane.jobs[0].order, feed) for feed, lane in self.scheduler.lanes.items()]
            self.dispatch([(delivery, shares) for _, _, delivery, shares in self._sequencer.release(parts, unmatched)])
        if without_messages:
            self._finish(without_messages)

    def dispatch(self, parts: list[tuple[Delivery, Shares]]) -> None:
        if self.withdrawn:
            self._strike_out(shares for _, shares in parts)
        self._dispatcher.dispatch(parts)

    def forget_withdrawn(self) -> None:
        """For just before the table catches up, after which a name may be a new subscription's."""
        if self.withdrawn:
            self._strike_out(self._sequencer.held())
            for result in self.scheduler.unreleased():
                self._strike_out(result.shares.values() if isinstance(result, Routed) else ())
            self.withdrawn.clear()

    def _strike_out(self, waiting: Iterable[Shares]) -> None:
        for shares in waiting:
            fewer, more = sorted((shares, self.withdrawn), key=len)
            for key in [key for key in fewer if key in more]:
                del shares[key]

    def _settle(self, deliveries: list[Delivery]) -> None:
        for delivery in deliveries:
            self.scheduler.lighten(delivery.lane, delivery.weight)
        self._finish([delivery.job for delivery in deliveries if delivery.job])

    def _finish(self, jobs: list[Job]) -> None:
        done = []
        for job in jobs:
            job.unsettled -= 1
            if not job.unsettled:
                done.append(job)
        for commit, some in groupby(done, _COMMIT):
            commit([job.document for job in some])
        self.committed += len(done)
        self._activity.note_documents(done, time.monotonic())
