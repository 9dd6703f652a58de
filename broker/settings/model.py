"""Every setting, with its default and its checks."""

from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import psutil
from pydantic import (
    BaseModel,
    ByteSize,
    ConfigDict,
    Field,
    FilePath,
    PositiveInt,
    SecretStr,
    field_validator,
    model_validator,
)

from broker.mqtt.address import DEFAULT_LISTEN, Address, split_listen, tls_context
from broker.protocol.fields import Many, Seconds, TopicFilter, checked_by
from broker.protocol.templates import TopicTemplate
from broker.protocol.topics import DEFAULT_PREFIX, check_feed, check_name
from broker.settings.destinations import DestinationSettings
from broker.settings.folders import WatchedFolder
from broker.settings.http import HttpSettings
from broker.settings.kafka import KafkaSettings
from broker.settings.polling import PolledFeed, PolledList
from xfilter.feeds import any_overlap, filters_overlap
from xfilter.limits import PARSER_MAX_DEPTH, Limits

MIB = 2**20
EVERY_OTHER_OWNER = "*"


Size = Annotated[ByteSize, Field(gt=0)]
Name = Annotated[str, checked_by(check_name)]
OwnerName = Annotated[str, checked_by(lambda name: None if name == EVERY_OTHER_OWNER else check_name(name))]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)


class ServiceLimits(Table):
    max_document_bytes: Size = ByteSize(Limits().max_document_bytes)
    max_depth: int = Field(default=PARSER_MAX_DEPTH, gt=0, le=PARSER_MAX_DEPTH)
    max_query_length: PositiveInt = Limits().max_query_length
    max_query_depth: PositiveInt = Limits().max_query_depth
    max_subscriptions_per_owner: PositiveInt = 1_000_000
    max_characters_per_owner: PositiveInt = 256 * MIB
    max_history_per_owner: Size = ByteSize(256 * MIB)
    max_message_bytes: Annotated[ByteSize, Field(ge=1024)] = ByteSize(30 * MIB)
    """The longest payload that the broker carries."""
    max_match_bytes: Annotated[ByteSize, Field(ge=1024)] = ByteSize(8 * MIB)
    max_matcher_memory: Annotated[ByteSize, Field(ge=128 * MIB)] | None = None
    """By default, half of the machine's."""

    @property
    def matcher_memory(self) -> int:
        return int(self.max_matcher_memory or psutil.virtual_memory().total // 2)

    def library(self) -> Limits:
        return Limits(
            max_document_bytes=int(self.max_document_bytes),
            max_depth=self.max_depth,
            max_query_length=self.max_query_length,
            max_query_depth=self.max_query_depth,
        )


class Tls(Table):
    """How a client checks the broker, and proves itself to it."""

    ca_file: FilePath | None = None
    certificate: FilePath | None = None
    key: FilePath | None = None


class Embedded(Table):
    certificate: FilePath | None = None
    key: FilePath | None = None
    websocket: Annotated[str, checked_by(split_listen)] | None = None
    """Where browsers can reach it."""
    fsync: bool = False
    redeliver_after: Seconds = 5.0
    session_expiry: Seconds | None = None
    max_memory: Annotated[ByteSize, Field(ge=64 * MIB)] = ByteSize(192 * MIB)
    max_storage: Annotated[ByteSize, Field(ge=MIB)] | None = None
    """By default, three quarters of the room on its disk."""

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        if bool(self.certificate) != bool(self.key):
            raise ValueError("give both certificate and key, or neither")
        return self


class Owner(Table):
    password: SecretStr | None = None
    """Makes the owner a user of the embedded broker."""
    read: Many[TopicFilter] = []
    publish: Many[TopicFilter] = []

    @field_validator("password")
    @classmethod
    def _check_password(cls, password: SecretStr | None) -> SecretStr | None:
        if password is not None and not (password.get_secret_value() and password.get_secret_value().isprintable()):
            raise ValueError("a password is one line of text, not empty")
        return password


_NO_RIGHTS = Owner()


class Settings(Table):
    broker: SecretStr | None = None
    username: str | None = None
    password: SecretStr | None = None
    tls: Tls = Tls()
    broker_wait: Seconds = 15.0
    client_id: Name | None = None
    listen: Annotated[str, checked_by(split_listen)] = DEFAULT_LISTEN
    embedded: Embedded = Embedded()
    prefix: Annotated[str, checked_by(check_feed)] = DEFAULT_PREFIX
    inputs: Many[TopicFilter] = []
    lenient: Many[TopicFilter] = []
    data: Path = Path("xfilter-data")
    store: SecretStr | None = None
    group: Name | None = None
    keep: Seconds | None = None
    deadline: Seconds = 5.0
    drain: Seconds = 20.0
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    limits: ServiceLimits = ServiceLimits()
    owners: dict[OwnerName, Owner] = {}
    http: HttpSettings = HttpSettings()
    kafka: KafkaSettings = KafkaSettings()
    destinations: dict[Name, DestinationSettings] = {}
    poll: Many[PolledFeed] = []
    opml: Many[PolledList] = []
    poll_every: Seconds = 300.0
    watch: Many[WatchedFolder] = []

    @field_validator("lenient", mode="before")
    @classmethod
    def _all_or_no_feeds(cls, value: Any) -> Any:
        return {"true": ["#"], "false": []}.get(str(value).lower(), value)

    @field_validator("owners")
    @classmethod
    def _check_owners(cls, owners: dict[str, Owner]) -> dict[str, Owner]:
        if owners.get(EVERY_OTHER_OWNER, _NO_RIGHTS).password:
            raise ValueError("* stands for the owners that are not listed, and cannot have a password")
        return owners

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        for pattern in self.inputs:
            if filters_overlap(pattern, f"{self.prefix}/#"):
                raise ValueError(f"the input {pattern} takes in {self.prefix}/#, so the service would read itself")
        for first, second in combinations(self.inputs, 2):
            if filters_overlap(first, second):
                raise ValueError(f"the inputs {first} and {second} overlap, so some documents would arrive twice")
        return self

    @model_validator(mode="after")
    def _check_destinations(self) -> Self:
        topics = {name: TopicTemplate(one.target) for name, one in self.destinations.items() if one.kind == "mqtt"}
        for name, topic in topics.items():
            for own in filter(topic.may_fit, [f"{self.prefix}/#", *self.inputs]):
                raise ValueError(
                    f"the destination {name} could publish to {own}, which the service uses: "
                    "start its topic with a level of its own, as in mqtt:alerts/{feed}/{name}"
                )
        for name, one in self.destinations.items():
            if one.kind == "kafka" and one.target in self.kafka.topics:
                raise ValueError(f"the destination {name} is the Kafka topic {one.target}, which the service reads")
        return self

    @property
    def store_url(self) -> str:
        return self.store.get_secret_value() if self.store else f"sqlite:///{self.data / 'subscriptions.db'}"

    @property
    def shares_store(self) -> bool:
        """Whether other workers change the subscriptions, so that the store must be asked before each batch."""
        return self.mqtt_group is not None or bool(self.store and self.kafka.topics)

    @property
    def has_users(self) -> bool:
        """Of the embedded broker."""
        return any(owner.password for owner in self.owners.values())

    @property
    def mqtt_group(self) -> str | None:
        """On the embedded broker, which is this worker's alone, a group can only be Kafka's."""
        return self.group if self.broker else None

    def broker_address(self) -> Address:
        """The broker that was named, or else where the embedded one listens."""
        url = self.broker.get_secret_value() if self.broker else self.listen
        password = self.password.get_secret_value() if self.password else None
        wants_tls = self.tls != Tls()
        context = tls_context(self.tls.ca_file, self.tls.certificate, self.tls.key) if wants_tls else None
        return Address.parse(url, username=self.username, password=password, tls=context)

    def is_lenient(self, feed: str) -> bool:
        return any_overlap(self.lenient, feed)

    def may_read(self, owner: str, feed: str) -> bool:
        """With a filter for `feed`: whether the owner may read any of it."""
        return not self.owners or any_overlap(self._rights(owner).read, feed)

    def readable(self, owner: str) -> tuple[str, ...]:
        """The filters of the feeds that the owner may read, where there is a table of owners."""
        return tuple(self._rights(owner).read)

    def may_publish(self, owner: str, feed: str) -> bool:
        return not self.owners or any_overlap(self._rights(owner).publish, feed)

    def _rights(self, owner: str) -> Owner:
        return self.owners.get(owner) or self.owners.get(EVERY_OTHER_OWNER) or _NO_RIGHTS
