"""Apache's broker, and stock clients for it."""

import contextlib
import json
import secrets
from concurrent.futures import ThreadPoolExecutor
from itertools import count

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from tests.broker.harness import PATIENCE, until


class Kafka:
    def __init__(self, node):
        self.node = node
        self.address = node.address.endpoint
        self._options = {"bootstrap.servers": self.address, "log_level": 0, "reconnect.backoff.max.ms": 200}
        self._running = contextlib.ExitStack()
        # The broker ends with the thread that started it.
        self._parent = ThreadPoolExecutor(1)
        self._names = (f"t{number}" for number in count())

    def start(self):
        self.server = self._parent.submit(self._running.enter_context, self.node.running()).result()
        self._producer = Producer(self._options | {"enable.idempotence": True, "sticky.partitioning.linger.ms": 0})

    def stop(self):
        self._running.close()

    def topic(self, partitions=1, name=None, **config):
        name, admin = name or next(self._names), AdminClient(self._options)
        config = {key.replace("_", "."): value for key, value in config.items()}
        admin.create_topics([NewTopic(name, partitions, config=config)], request_timeout=PATIENCE)[name].result()
        return name

    def produce(self, topic, values):
        errors = []
        for value in values:
            self._producer.produce(topic, value, on_delivery=lambda error, _: error and errors.append(error))
        assert (self._producer.flush(PATIENCE), errors) == (0, [])

    def committed(self, group, topic, partitions=1):
        """The group's offsets, added up."""
        with contextlib.closing(Consumer(self._options | {"group.id": group})) as consumer:
            found = consumer.committed([TopicPartition(topic, number) for number in range(partitions)], PATIENCE)
        return sum(max(0, partition.offset) for partition in found)

    @contextlib.contextmanager
    def reading(self, topic, partitions=1):
        options = {"group.id": secrets.token_hex(4), "enable.auto.commit": False, "fetch.wait.max.ms": 50}
        with contextlib.closing(Consumer(self._options | options)) as consumer:
            consumer.assign([TopicPartition(topic, number, OFFSET_BEGINNING) for number in range(partitions)])
            yield Reader(consumer)


class Reader:
    def __init__(self, consumer):
        self._consumer = consumer
        self.records = []
        self.numbers = []
        """The text of each match's first node."""

    async def until(self, condition):
        def read():
            for record in self._consumer.consume(1000, 0):
                if not record.error():
                    self.records.append(record)
                    self.numbers += [int(node["text"]) for node in json.loads(record.value())["nodes"][:1]]
            return condition()

        await until(read, lambda: f"more than {len(self.records)} matches")
