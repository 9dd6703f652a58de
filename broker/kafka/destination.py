"""A Kafka topic as a destination. Each match is keyed by its subscription, so those of one share a partition.

Messages go in rounds: all that wait are produced, and the next round starts when Kafka has confirmed them. librdkafka
retries by itself, in order and without a time limit. After an error that it does not retry, the whole round is sent
again by a new producer, which may repeat matches and loses none.

Kafka refuses a whole batch that is too long, and librdkafka does not split it. So the topic's limit is asked for
beforehand. Where it may not be read, it is guessed, and the guess is halved at each refusal.
"""

import asyncio
import logging
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException, Producer

from broker.backoff import Backoff
from broker.core.destination import Confirm
from broker.core.health import Problems
from broker.core.metrics import Metrics
from broker.errors import Unavailable
from broker.kafka.cluster import Cluster
from broker.protocol.matches import Message

log = logging.getLogger(__name__)

USUAL_LIMIT = 1_000_000
LEAST_LIMIT = 1000
"""librdkafka takes no lower one."""
ROUND_BYTES = 8 * 2**20
STALL_SECONDS = 5
LIMIT_SECONDS = 60
"""How long a limit that truncates matches is believed, before it is found out anew."""
_OVERHEAD = 200
"""More than the framing of a batch with one record."""
_TOO_LARGE = (KafkaError.MSG_SIZE_TOO_LARGE, KafkaError.RECORD_LIST_TOO_LARGE)
_FIXED = {
    "enable.idempotence": True,
    "message.timeout.ms": 0,
    "delivery.report.only.error": True,
    # A round always fits in the queue.
    "queue.buffering.max.messages": 10_000_000,
    "queue.buffering.max.kbytes": 2**21,
}


class _Record(NamedTuple):
    key: bytes
    value: bytes
    is_shortened: bool


def new_producer(cluster: Cluster, **fixed: object) -> Producer:
    # The partitioner of Kafka's Java client, so that other programs can work out where a key goes.
    return cluster.client(Producer, {"partitioner": "murmur2_random"}, _FIXED | fixed)


class KafkaDestination:
    window = 4000

    def __init__(self, cluster: Cluster, topic: str, problems: Problems, metrics: Metrics) -> None:
        self._cluster, self._topic, self._problems = cluster, topic, problems
        self._metrics = metrics
        self._waiting: deque[tuple[Message, Confirm | None]] = deque()
        """The last message of each `send` carries its confirmation."""
        self._sending: asyncio.Task[None] | None = None
        self._thread = ThreadPoolExecutor(1, "kafka")
        self._producer: Producer | None = None
        self._limit = USUAL_LIMIT
        self._limit_expires = 0.0
        self._ceiling: int | None = None
        self._cause = ""
        self._errors: list[KafkaError] = []

    def send(self, messages: list[Message], confirm: Confirm) -> None:
        if not messages:
            return confirm()
        self._waiting.extend((message, None) for message in messages[:-1])
        self._waiting.append((messages[-1], confirm))
        if self._sending is None or self._sending.done():
            self._sending = asyncio.create_task(self._send_waiting())
        return None

    async def close(self) -> None:
        if self._sending:
            self._sending.cancel()
            await asyncio.wait([self._sending])
        await asyncio.to_thread(self._thread.shutdown)
        self._producer = None

    async def _send_waiting(self) -> None:
        backoff = Backoff()
        while self._waiting:
            producer = self._producer = self._producer or await self._connect()
            records = self._next_round()
            shortened = sum(record.is_shortened for record in records)
            if shortened and time.monotonic() > self._limit_expires:
                self._producer = self._ceiling = None
            elif (error := await self._deliver(producer, records)) is None:
                self._problems.clear("destination", f"kafka:{self._topic}")
                self._cause = ""
                self._metrics.truncated.inc(shortened)
                self._confirm(len(records))
            elif error.code() in _TOO_LARGE:
                self._shrink(records)
            else:
                self._producer = None
                self._report(error.str())
                await backoff.wait()

    async def _connect(self) -> Producer:
        given = self._cluster.settings.client_options().get("message.max.bytes")
        try:
            limit = await asyncio.wrap_future(self._thread.submit(self._cluster.max_message_bytes, self._topic))
            self._cause = ""
        except Unavailable as error:
            limit, self._cause = int(given or USUAL_LIMIT), str(error)
        self._limit = max(LEAST_LIMIT, min(limit, int(given or 10**9), self._ceiling or limit))
        self._limit_expires = time.monotonic() + LIMIT_SECONDS
        return new_producer(self._cluster, **{"message.max.bytes": self._limit, "on_delivery": self._note_delivery})

    def _next_round(self) -> list[_Record]:
        records, room = [], ROUND_BYTES if self._limit > LEAST_LIMIT else 1
        for message, _ in self._waiting:
            key, value = message.key.encode(), message.payload(2**31)
            most = self._limit - _OVERHEAD - len(key)
            is_long = len(value) > most
            records.append(
                _Record(key, message.payload(most) if is_long else value, is_long and not message.outcome.truncated)
            )
            if (room := room - len(value)) <= 0:
                break
        return records

    async def _deliver(self, producer: Producer, records: list[_Record]) -> KafkaError | None:
        self._errors.clear()
        stalls_at = time.monotonic() + STALL_SECONDS
        while await asyncio.wrap_future(self._thread.submit(self._flush, producer, records)):
            records = []
            if time.monotonic() > stalls_at:
                self._report(
                    self._cause or (error.str() if (error := self._cluster.last_error) else "it does not answer")
                )
        return self._errors[0] if self._errors else None

    def _flush(self, producer: Producer, records: list[_Record]) -> int:
        """Blocks for a moment at most. Gives the number of records that are still on their way."""
        try:
            for key, value, _ in records:
                producer.produce(self._topic, value, key)
        except KafkaException as error:
            self._errors.append(error.args[0])
        try:
            return producer.flush(0.25)
        except KafkaException as error:
            self._errors.append(error.args[0])
            return 0

    def _note_delivery(self, error: KafkaError, _record: object) -> None:
        self._errors.append(error)

    def _shrink(self, records: list[_Record]) -> None:
        self._producer = None
        if self._limit > LEAST_LIMIT:
            self._ceiling = min(self._limit, sum(len(record.value) + _OVERHEAD for record in records)) // 2
            log.warning("Kafka's topic %s takes less than it seemed to: trying %d bytes", self._topic, self._ceiling)
        else:
            log.error("Kafka's topic %s has no room for even a notice to %s", self._topic, records[0].key.decode())
            self._metrics.dropped.labels("match refused").inc()
            self._confirm(1)

    def _confirm(self, count: int) -> None:
        for _, confirm in [self._waiting.popleft() for _ in range(count)]:
            if confirm:
                confirm()

    def _report(self, cause: str) -> None:
        text = "a Kafka topic is not taking matches, so their documents wait"
        self._problems.report("destination", f"kafka:{self._topic}", text, detail=f"{self._topic}: {cause}")
