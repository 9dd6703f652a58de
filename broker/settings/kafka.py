"""Where Kafka is, which topics to read, and the options that are passed on to librdkafka."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, SecretStr, field_validator, model_validator

from broker.errors import Refused
from broker.protocol.fields import Many, checked_by

DEFAULT_GROUP = "xfilter"
_TOPIC = re.compile(r"(?!\.\.?$)[A-Za-z0-9._-]{1,249}")
_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[^\s:/@,\[\]]+)(:[0-9]{1,5})?")
_RESERVED = re.compile(
    r"enable\.(auto\.commit|auto\.offset\.store|idempotence)|(request\.required\.)?acks|transactional\.id"
    r"|(message|delivery)\.timeout\.ms|delivery\.report\.only\.error"
)


def check_kafka_topic(topic: str) -> None:
    if not _TOPIC.fullmatch(topic):
        raise Refused("a Kafka topic is up to 249 ASCII letters, digits, dots, underscores and hyphens")


class KafkaSettings(BaseModel):
    """A table of the settings file, or just the address. Each key that is not a field is one of `options`."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    brokers: Many[str] = []
    topics: Many[Annotated[str, checked_by(check_kafka_topic)]] = []
    options: dict[str, SecretStr] = {}

    def client_options(self) -> dict[str, Any]:
        given = {name: value.get_secret_value() for name, value in self.options.items()}
        return given | {"bootstrap.servers": ",".join(self.brokers)}

    @model_validator(mode="before")
    @classmethod
    def _gather_options(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return {"brokers": table} if isinstance(table, str) else table
        own = {key: table[key] for key in ("brokers", "topics") if key in table}
        options = {name.removeprefix("options."): value for name, value in _flat(table) if name not in own}
        if servers := options.pop("bootstrap.servers", None):
            own.setdefault("brokers", servers)
        return own | {"options": options}

    @field_validator("brokers")
    @classmethod
    def _check_brokers(cls, brokers: list[str]) -> list[str]:
        brokers = [address.strip() for addresses in brokers for address in addresses.split(",") if address.strip()]
        if not all(map(_ADDRESS.fullmatch, brokers)):
            raise ValueError("write HOST:PORT, such as 127.0.0.1:9092, with commas between several")
        return brokers

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.topics and not self.brokers:
            raise ValueError("there are topics to read, but no broker: give --kafka HOST:PORT")
        if "group.id" in self.options:
            raise ValueError("name the consumer group with --group, not with group.id")
        for name in filter(_RESERVED.fullmatch, self.options):
            raise ValueError(f"{name} cannot be changed, because delivery at least once depends on it")
        return self


def _flat(table: dict[str, Any], start: str = "") -> Iterator[tuple[str, str]]:
    """TOML reads `sasl.username` as a table in a table, and a variable has to spell it SASL_USERNAME."""
    for key, value in table.items():
        name = start + key.replace("_", ".")
        if isinstance(value, dict):
            yield from _flat(value, f"{name}.")
        elif isinstance(value, list):
            yield name, ",".join(map(str, value))
        else:
            yield name, str(value).lower() if isinstance(value, bool) else str(value)
