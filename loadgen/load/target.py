"""What a load test is aimed at."""

import secrets
from dataclasses import dataclass, field, replace
from typing import Any

from broker.mqtt.address import Address
from broker.protocol.messages import Deliver, Request
from broker.protocol.topics import Topics
from loadgen.load.processes import Server
from loadgen.subscriptions import Subscription


@dataclass(frozen=True)
class Names:
    """Where one test lives in the topic table. Its token keeps it apart from other tests and from real traffic."""

    topics: Topics = field(default_factory=Topics)
    owner: str = "loadgen"
    feed_root: str = "loadgen"
    token: str = field(default_factory=lambda: secrets.token_hex(3))
    options: dict[str, Any] = field(default_factory=dict)
    """Further keys of each request."""

    @property
    def feed(self) -> str:
        return str(self.options.get("feed", f"{self.feed_root}/{self.token}"))

    def name(self, id: str) -> str:
        return f"{self.token}-{id}"

    def key(self, id: str) -> str:
        return f"{self.owner}/{self.name(id)}"

    def request(self, subscription: Subscription, deliver: Deliver = "nodes", ttl: str | None = None) -> Request:
        keys: dict[str, Any] = {"feed": self.feed, "deliver": deliver, "ttl": ttl}
        return Request(**subscription.request() | keys | self.options)


@dataclass(frozen=True)
class KafkaTopics:
    options: dict[str, Any]
    """librdkafka's, with the brokers' addresses."""
    documents: str
    matches: str | None = None
    """None if they come by MQTT."""
    destination: str | None = None
    """The service's name for `matches`."""

    def aim(self, names: Names) -> Names:
        return replace(names, options={"feed": self.documents, "to": self.destination})


@dataclass(frozen=True)
class Target:
    address: Address
    names: Names = field(default_factory=Names)
    server: Server | None = None
    """The service, if its processes can be watched."""
    kafka: KafkaTopics | None = None
