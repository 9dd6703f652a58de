"""Kafka's topics as feeds. An offset is committed only when every match of its record has been confirmed."""

import asyncio
import contextlib
import time
from functools import partial

from broker.core.health import Problems
from broker.core.source import Document, Intake, SourceStatus
from broker.kafka.cluster import Cluster
from broker.kafka.consumer import ConsumerThread
from broker.kafka.offsets import Topic

WATCH_SECONDS = 0.5
LEAVE_SECONDS = 5
"""With Kafka out of reach, librdkafka would try to say goodbye for a whole session's time."""
_APART = (
    "another member of the Kafka group takes some of the documents, and lacks this worker's subscriptions: "
    "give both the same --store, or each its own --group"
)


class KafkaSource:
    def __init__(self, cluster: Cluster, group: str, problems: Problems, *, may_share: bool = True) -> None:
        """`may_share` says that the group's other workers can have the same subscriptions."""
        self._may_share = may_share
        self._cluster, self._group, self._problems = cluster, group, problems
        self._thread: ConsumerThread | None = None
        self._last_success: dict[str, float] = {}

    async def start(self, intake: Intake) -> None:
        loop = asyncio.get_running_loop()

        def offer(documents: list[Document]) -> None:
            with contextlib.suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(intake.offer, documents, commit)

        self._thread = thread = ConsumerThread(self._cluster, self._group, offer)
        commit = partial(self._commit, thread)
        thread.start()
        self._watcher = asyncio.create_task(self._watch(thread))

    async def drain(self) -> None:
        if thread := self._thread:
            with thread.changed:
                thread.is_taking = False
            while any(topic.fullness for topic in thread.topics.values()):
                await asyncio.sleep(0.01)

    async def close(self) -> None:
        if thread := self._thread:
            self._watcher.cancel()
            with thread.changed:
                thread.is_taking, thread.is_stopped = False, True
                thread.changed.notify()
            await asyncio.to_thread(thread.join, LEAVE_SECONDS)

    def statuses(self) -> list[SourceStatus]:
        if not (thread := self._thread):
            return []
        with thread.changed:
            return [self._status(thread, topic) for topic in thread.topics.values()]

    def _status(self, thread: ConsumerThread, topic: Topic) -> SourceStatus:
        now, name = time.time(), topic.name
        error = thread.failure or thread.topic_errors.get(name)
        return SourceStatus(
            "kafka", name, name, self._last_success.get(name), error, topic.backlog, now - (topic.oldest or now)
        )

    def _commit(self, thread: ConsumerThread, documents: list[Document]) -> None:
        with thread.changed:
            for document in documents:
                partition, serial = document.receipt
                partition.topic.finish(partition, serial)
            thread.changed.notify()
        for feed in {document.feed for document in documents}:
            self._last_success[feed] = time.time()
            thread.topic_errors.pop(feed, None)

    async def _watch(self, thread: ConsumerThread) -> None:
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            cause = self._cluster.last_error
            self._show("kafka", thread.failure, cause.str() if cause else "", is_failure=True)
            self._show("kafka's group", _APART if thread.is_sharing and not self._may_share else None, self._group)
            for name in thread.topics:
                error = thread.topic_errors.get(name)
                self._show(f"kafka:{name}", error and "a Kafka topic cannot be read", f"{name}: {error}")

    def _show(self, subject: str, text: str | None, detail: str, is_failure: bool = False) -> None:
        if text:
            self._problems.report("source", subject, text, is_failure=is_failure, detail=detail)
        else:
            self._problems.clear("source", subject)
