"""One turn of documents: match them, send what they give, archive them, and only then acknowledge them."""

import logging
import time
from collections import Counter
from collections.abc import AsyncIterator
from functools import partial

from broker.backoff import Backoff
from broker.isolation.worker import Casualty
from broker.matching.router import Document
from broker.matching.supervisor import Matching, Result
from broker.matching.table import Routed
from broker.mqtt.inbox import Arrival, Inbox
from broker.protocol.matches import Envelope
from broker.protocol.messages import Rejection
from broker.protocol.topics import Topics
from broker.service.activity import Activity
from broker.service.dispatch import Dispatch
from broker.service.metrics import Metrics
from broker.settings import Settings
from xfilter.errors import XFilterError

log = logging.getLogger(__name__)

BATCH_MESSAGES = 128
BATCH_BYTES = 2**20


class Documents:
    def __init__(
        self,
        settings: Settings,
        inbox: Inbox,
        matching: Matching,
        dispatch: Dispatch,
        activity: Activity,
        metrics: Metrics,
    ) -> None:
        self.archive_failure: str | None = None
        self._topics = Topics(settings.prefix)
        self._keeps = settings.keep is not None
        self._inbox = inbox
        self._matching = matching
        self._dispatch = dispatch
        self._activity = activity
        self._metrics = metrics

    async def take_turn(self, arrived_by: float) -> None:
        """Handle the first documents in the inbox. After an `XFilterError` they are still there."""
        if self._inbox.waiting[0].stale:
            self._dispatch.afterwards(partial(self._inbox.done, self._inbox.waiting.popleft().message))
            return
        documents = self._batch(arrived_by)
        results = await self._matching.route(documents)
        if isinstance(results, Casualty):
            results = [await self._send_parts(documents[0], self._matching.recover(documents[0], results))]
        else:
            self._send(documents, results)
            if isinstance(last := results[-1], Routed) and last.deferred:
                document = documents[len(results) - 1]
                await self._send_parts(document, self._matching.route_parts(document, last.deferred))
        if self._keeps:
            await self._archive(
                [one for one, result in zip(documents, results, strict=False) if isinstance(result, Routed)]
            )
        self._count(results)
        self._dispatch.afterwards(partial(self._acknowledge, [self._inbox.waiting.popleft() for _ in results]))

    def _batch(self, arrived_by: float) -> list[Document]:
        documents: list[Document] = []
        size = 0
        for at, message, stale in self._inbox.waiting:
            size += len(message.payload)
            if documents and (stale or at > arrived_by or size > BATCH_BYTES or len(documents) == BATCH_MESSAGES):
                break
            documents.append((self._topics.feed_of(message.topic), message.payload))
        return documents

    def _send(self, documents: list[Document], results: list[Result]) -> None:
        self._dispatch.send_matches(
            [
                (Envelope(*document), result.outcomes)
                for document, result in zip(documents, results, strict=False)
                if isinstance(result, Routed) and result.outcomes
            ]
        )
        if rejections := [result for result in results if isinstance(result, Rejection)]:
            self._dispatch.send_rejections(rejections)

    async def _send_parts(self, document: Document, parts: AsyncIterator[Result]) -> Result:
        """Each part may be large, so it leaves before the next is made. Gives the last, for the counts."""
        last: Result = Routed([], [], [], [])
        async for last in parts:
            self._send([document], [last])
            await self._dispatch.send(())
        return last

    async def _archive(self, documents: list[Document]) -> None:
        """Keep trying within this turn: a subscription stored meanwhile would find these in neither past nor future."""
        backoff = Backoff(first=0.5)
        while documents:
            try:
                await self._matching.archive(documents)
                break
            except XFilterError as error:
                self.archive_failure = str(error)
                log.error("documents wait until the archive can be written: %s", error)
                await backoff.wait()
        self.archive_failure = None

    def _count(self, results: list[Result]) -> None:
        routed = [result for result in results if isinstance(result, Routed)]
        for repair, count in Counter(repair for result in routed for repair in result.repairs).items():
            self._metrics.repairs.labels(repair).inc(count)
        for engine, count in Counter(engine for result in routed for engine in result.engines).items():
            self._metrics.engines.labels(engine).inc(count)

    def _acknowledge(self, arrivals: list[Arrival]) -> None:
        now = time.monotonic()
        latencies = [now - arrival.at for arrival in arrivals]
        for arrival, latency in zip(arrivals, latencies, strict=True):
            self._inbox.done(arrival.message)
            self._metrics.latency.observe(latency)
        self._activity.note_latencies(latencies)
        self._metrics.documents.inc(len(arrivals))
        self._metrics.document_bytes.inc(sum(len(arrival.message.payload) for arrival in arrivals))
