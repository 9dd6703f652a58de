"""A load test's connections to Kafka. Its requests still go by MQTT."""

import asyncio
import contextlib
import json
import secrets
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic  # type: ignore[attr-defined]

from broker.errors import ServiceError, Unavailable
from loadgen.load import processes
from loadgen.load.ledger import Arrival
from loadgen.load.session import Confirm, Session
from loadgen.load.target import KafkaTopics, Target

_POLL_SECONDS = 0.05
_BATCH = 1000
_QUIET = {"log_level": 0}


@contextlib.contextmanager
def private_topics(options: dict[str, Any]) -> Iterator[KafkaTopics]:
    """Two new topics, which are deleted afterwards."""
    admin, stem = AdminClient(options | _QUIET), f"xfilter-loadgen-{secrets.token_hex(3)}"
    names = [stem, f"{stem}-matches"]
    try:
        for created in admin.create_topics([NewTopic(name, 1) for name in names], request_timeout=15).values():
            created.result()
    except KafkaException as error:
        raise Unavailable(f"cannot create the test's topics in Kafka: {error.args[0].str()}") from None
    try:
        yield KafkaTopics(options, names[0], names[1], "matches")
    finally:
        for deleted in admin.delete_topics(names, request_timeout=15).values():
            with contextlib.suppress(KafkaException):
                deleted.result()


def private_service(data: Path, topics: KafkaTopics) -> contextlib.AbstractContextManager[processes.Server]:
    """It reads the first topic, as a group of the same name, and has the second as a destination."""
    lines = [f"group = '{topics.documents}'", f"destinations.{topics.destination}.url = 'kafka:{topics.matches}'"]
    lines += ["[kafka]", *(f"{json.dumps(name)} = {json.dumps(value)}" for name, value in topics.options.items())]
    (data / "xfilter.toml").write_text("\n".join(lines), encoding="utf-8")
    return processes.service(data, flags=["--config", data / "xfilter.toml", "--kafka-topic", topics.documents])


class KafkaSession(Session):
    """librdkafka blocks, so one thread waits for its confirmations and one for matches."""

    window = 8000

    def __init__(self, target: Target, patience: float, on_match: Callable[[Arrival], None]) -> None:
        super().__init__(target, patience, on_match)
        assert target.kafka is not None
        self._topics = target.kafka
        self._producer = Producer(self._topics.options | _QUIET | {"enable.idempotence": True})
        self._ended = threading.Event()
        self._threads: list[threading.Thread] = []

    async def __aenter__(self) -> Self:
        self._loop = asyncio.get_running_loop()
        self._threads = [threading.Thread(target=self._await_confirmations, daemon=True)]
        if self._topics.matches:
            consumer = await asyncio.to_thread(self._consumer_at_end, self._topics.matches)
            self._threads.append(threading.Thread(target=self._consume, args=[consumer], daemon=True))
        for thread in self._threads:
            thread.start()
        return await super().__aenter__()

    async def __aexit__(self, *exception: object) -> None:
        self._ended.set()
        for thread in self._threads:
            await asyncio.to_thread(thread.join)
        await super().__aexit__()

    def send(self, documents: Sequence[bytes], confirm: Confirm) -> None:
        left = len(documents)
        failure: ServiceError | None = None

        def delivered(error: KafkaError | None, _record: object) -> None:
            nonlocal left, failure
            left -= 1
            if error:
                failure = Unavailable(f"Kafka did not take a document: {error.str()}")
            if not left:
                self._loop.call_soon_threadsafe(confirm, failure)

        try:
            for document in documents:
                self._producer.produce(self._topics.documents, document, on_delivery=delivered)
        except KafkaException as error:
            raise Unavailable(f"Kafka did not take a document: {error.args[0].str()}") from None

    def _await_confirmations(self) -> None:
        while not self._ended.is_set():
            self._producer.poll(_POLL_SECONDS)

    def _consumer_at_end(self, topic: str) -> Consumer:
        group = f"xfilter-loadgen-{secrets.token_hex(6)}"
        consumer = Consumer(self._topics.options | _QUIET | {"group.id": group, "enable.auto.commit": False})
        try:
            found = consumer.list_topics(topic, self._patience).topics[topic]
            if found.error:
                raise KafkaException(found.error)
            partitions = [TopicPartition(topic, number) for number in found.partitions]
            for partition in partitions:
                partition.offset = consumer.get_watermark_offsets(partition, self._patience)[1]
        except KafkaException as error:
            consumer.close()
            raise Unavailable(f"cannot read the Kafka topic {topic}: {error.args[0].str()}") from None
        consumer.assign(partitions)
        return consumer

    def _consume(self, consumer: Consumer) -> None:
        with contextlib.closing(consumer):
            while not self._ended.is_set():
                if (first := consumer.poll(_POLL_SECONDS)) is not None:
                    self._loop.call_soon_threadsafe(self._receive_records, [first, *consumer.consume(_BATCH, 0)])

    def _receive_records(self, records: list[Any]) -> None:
        start = self._names.key("").encode()
        for record in records:
            if not record.error() and (key := record.key() or b"").startswith(start):
                self._on_match(self._arrival(key.removeprefix(start).decode(), record.value()))
