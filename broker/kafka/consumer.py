"""The thread that reads Kafka. Only it touches librdkafka's consumer, and `changed` guards what it shares.

When a topic has too much open, the thread first just waits, since pausing throws away what librdkafka has fetched.
If that lasts, it pauses the topic and goes on polling: the other topics then flow, and a document that takes longer
than max.poll.interval.ms does not cost the worker its place in the group.
"""

import contextlib
import json
import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from confluent_kafka import TIMESTAMP_NOT_AVAILABLE, Consumer, KafkaError, KafkaException, TopicPartition

from broker.core.source import Document
from broker.kafka.cluster import ASK_SECONDS, Cluster, reason
from broker.kafka.offsets import OpenRecord, Partition, Topic

log = logging.getLogger(__name__)

BATCH = 500
POLL_SECONDS = 0.1
PAUSE_AFTER_SECONDS = 0.2
HANDOVER_SECONDS = 10
"""How long a rebalance waits for the records in hand. Those that take longer are repeated by the next worker."""
_DEFAULTS = {
    "auto.offset.reset": "earliest",
    "auto.commit.interval.ms": 500,
    # A small queue, so that one topic's backlog is not long in another's way. It has to be refilled promptly.
    "queued.max.messages.kbytes": 16 * 1024,
    "fetch.queue.backoff.ms": 10,
    "fetch.wait.max.ms": 100,
    "topic.metadata.refresh.interval.ms": 5000,
}
# A dead worker's share moves after this long, not after 45 s. Under the newer group protocol the broker decides.
_CLASSIC_DEFAULTS = {"session.timeout.ms": 10_000, "heartbeat.interval.ms": 1000}


class ConsumerThread(threading.Thread):
    def __init__(self, cluster: Cluster, group: str, offer: Callable[[list[Document]], None]) -> None:
        super().__init__(name="kafka", daemon=True)
        self._cluster, self._group, self._offer = cluster, group, offer
        self.topics = {name: Topic(name) for name in cluster.settings.topics}
        self.changed = threading.Condition()
        self.is_taking = True
        self.is_stopped = False
        self.failure: str | None = None
        """Why nothing can be read."""
        self.topic_errors: dict[str, str] = {}
        self.is_sharing = False
        """Whether some partitions are with other members of the group."""
        self._paused: set[Topic] = set()
        self._was_rebalanced = False
        self._was_connected = True
        self._fatal: KafkaError | None = None
        self._consumer = self._connect()

    def run(self) -> None:
        while True:
            try:
                self._read()
            except KafkaException as error:
                self.failure = f"Kafka cannot be read: {reason(error)}"
            except Exception:
                self.failure = "the reader of Kafka has met a fault, and is being started again"
                log.exception("%s", self.failure)
            # Closing commits what is stored, and leaves the group.
            self._consumer.close()
            with self.changed:
                if self.changed.wait_for(lambda: self.is_stopped, 1):
                    return
            self._consumer = self._connect()

    def _connect(self) -> Consumer:
        is_classic = self._cluster.settings.client_options().get("group.protocol") != "consumer"
        # librdkafka commits in the background, but only the offsets that it has been told are finished.
        fixed = {"group.id": self._group, "enable.auto.commit": True, "enable.auto.offset.store": False}
        fixed |= {"statistics.interval.ms": 1000, "stats_cb": self._note_statistics, "on_commit": _note_commit}
        return self._cluster.client(Consumer, _DEFAULTS | (_CLASSIC_DEFAULTS if is_classic else {}), fixed)

    def _read(self) -> None:
        consumer = self._consumer
        consumer.subscribe(list(self.topics), on_assign=self._assign, on_revoke=self._revoke, on_lost=self._lose)
        while not self.is_stopped:
            self._hold_back()
            # `consume` would wait for a whole batch.
            if (first := consumer.poll(POLL_SECONDS)) is not None:
                # It is offered at once, since a rebalance within `consume` waits for it.
                self._take([first])
                self._take(consumer.consume(BATCH, 0))
            self._store_offsets()
            if fatal := self._fatal:
                self._fatal = None
                raise KafkaException(fatal)
        self._store_offsets()

    def _take(self, records: list[Any]) -> None:
        documents, now = [], time.time()
        with self.changed:
            for record in records:
                if error := record.error():
                    self._note_error(record.topic(), error)
                    continue
                topic = self.topics[record.topic()]
                partition, offset, value = topic.partition(record.partition()), record.offset(), record.value()
                if not (partition.is_assigned and self.is_taking):
                    continue
                partition.next_offset = offset + 1
                if value is not None:
                    kind, milliseconds = record.timestamp()
                    written = now if kind == TIMESTAMP_NOT_AVAILABLE else min(now, milliseconds / 1000)
                    receipt = topic.take(partition, OpenRecord(offset, len(value), written))
                    documents.append(Document(topic.name, value, receipt, now - written))
        if documents:
            self._offer(documents)

    def _hold_back(self) -> None:
        if self._was_rebalanced:
            # librdkafka remembers that a partition was paused, even while another worker has it.
            self._consumer.resume(self._consumer.assignment())
            self._paused, self._was_rebalanced = set(), False
        with self.changed:
            full = [one for one in self.topics.values() if one.fullness >= 1 and one not in self._paused]
            self.changed.wait_for(lambda: all(one.fullness <= 0.5 for one in full), PAUSE_AFTER_SECONDS)
            held = {one for one in [*full, *self._paused] if one.fullness > 0.5}
        paused = held if self.is_taking else set(self.topics.values())
        for change, topics in (
            (self._consumer.pause, paused - self._paused),
            (self._consumer.resume, self._paused - paused),
        ):
            if partitions := [TopicPartition(topic.name, one.number) for topic in topics for one in topic.assigned]:
                change(partitions)
        self._paused = paused

    def _store_offsets(self) -> None:
        with self.changed:
            now = [(one, one.committable) for topic in self.topics.values() for one in topic.assigned]
        for partition, offset in now:
            if offset is not None and offset != partition.stored:
                # It fails if the partition has just been taken away.
                with contextlib.suppress(KafkaException):
                    self._consumer.store_offsets(
                        offsets=[TopicPartition(partition.topic.name, partition.number, offset)]
                    )
                    partition.stored = offset

    def _assign(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._set_assigned(partitions, True)
        for partition in partitions:
            self.topic_errors.pop(partition.topic, None)
        log.info("Kafka has given this worker %d partitions", len(partitions))
        with contextlib.suppress(KafkaException):
            known = [consumer.list_topics(name, ASK_SECONDS).topics[name] for name in self.topics]
            with self.changed:
                self.is_sharing = any(len(one.partitions) > len(self.topics[one.topic].assigned) for one in known)

    def _revoke(self, _consumer: Consumer, partitions: list[TopicPartition]) -> None:
        """Finish what is in hand, so that the next worker neither repeats it nor overtakes it."""
        with self.changed:
            leaving = self._find(partitions)
            self.changed.wait_for(lambda: self.is_stopped or not any(one.open for one in leaving), HANDOVER_SECONDS)
        self._store_offsets()
        self._set_assigned(partitions, False)

    def _lose(self, _consumer: Consumer, partitions: list[TopicPartition]) -> None:
        log.warning("Kafka's group has dropped this worker, so some documents will be matched twice")
        self._set_assigned(partitions, False)

    def _set_assigned(self, partitions: list[TopicPartition], is_assigned: bool) -> None:
        with self.changed:
            for partition in self._find(partitions):
                partition.is_assigned, partition.next_offset, partition.stored = is_assigned, None, None
        self._was_rebalanced = True

    def _find(self, partitions: list[TopicPartition]) -> list[Partition]:
        return [self.topics[one.topic].partition(one.partition) for one in partitions]

    def _note_error(self, topic: str | None, error: KafkaError) -> None:
        if error.fatal():
            self._fatal = error
        if topic in self.topics:
            self.topic_errors[topic] = error.str()
        log.warning("Kafka: %s", error.str())

    def _note_statistics(self, text: str) -> None:
        statistics = json.loads(text)
        is_connected = any(broker["state"] == "UP" for broker in statistics["brokers"].values())
        # Twice in a row, since a connection that was merely idle is back at once.
        self.failure = None if is_connected or self._was_connected else "Kafka cannot be reached"
        self._was_connected = is_connected
        with self.changed:
            for name, topic in self.topics.items():
                for number, state in statistics["topics"].get(name, {}).get("partitions", {}).items():
                    if state["ls_offset"] >= 0 and int(number) in topic.partitions:
                        topic.partitions[int(number)].end = state["ls_offset"]


def _note_commit(error: KafkaError | None, _partitions: list[TopicPartition]) -> None:
    if error and error.code() != KafkaError._NO_OFFSET:
        log.warning("Kafka did not record how far this worker has come: %s", error.str())
