"""One service's use of Kafka."""

import asyncio
from typing import Self

from broker.core.health import Problems
from broker.core.metrics import Metrics
from broker.kafka.cluster import Cluster
from broker.kafka.destination import KafkaDestination, new_producer
from broker.kafka.source import KafkaSource
from broker.settings import Settings
from broker.settings.kafka import DEFAULT_GROUP


class Connector:
    """An async context manager, which checks the cluster on the way in."""

    def __init__(self, settings: Settings, problems: Problems, metrics: Metrics) -> None:
        self._cluster = cluster = Cluster(settings.kafka)
        self._patience, self._problems, self._metrics = settings.broker_wait, problems, metrics
        self._destinations: list[KafkaDestination] = []
        self.source = KafkaSource(cluster, settings.group or DEFAULT_GROUP, problems, may_share=bool(settings.store))

    async def __aenter__(self) -> Self:
        await self._cluster.wait_until_reached(self._patience)
        # An option that does not suit a producer is refused now, and not at the first match.
        new_producer(self._cluster)
        return self

    async def __aexit__(self, *exception: object) -> None:
        await asyncio.gather(*(destination.close() for destination in self._destinations))

    def destination(self, topic: str) -> KafkaDestination:
        self._destinations.append(destination := KafkaDestination(self._cluster, topic, self._problems, self._metrics))
        return destination
