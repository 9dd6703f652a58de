"""What the source and the destinations share: their clients' options, and questions to the cluster."""

import asyncio
import time
from collections.abc import Callable
from typing import Any, TypeVar

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, ConfigResource, ResourceType  # type: ignore[attr-defined]

from broker.errors import Refused, Unavailable
from broker.settings.kafka import KafkaSettings

T = TypeVar("T")

ASK_SECONDS = 3
# librdkafka would write to standard error by itself. Its errors reach the log through `Problems` instead.
_DEFAULTS = {"client.id": "xfilter", "log_level": 0, "reconnect.backoff.max.ms": 2000, "socket.keepalive.enable": True}


class Cluster:
    def __init__(self, settings: KafkaSettings) -> None:
        self.settings = settings
        self.last_error: KafkaError | None = None
        """Of any client. librdkafka retries by itself, so this only explains a failure that was noticed otherwise."""

    def client(self, kind: Callable[[dict[str, Any]], T], defaults: dict[str, Any], fixed: dict[str, Any]) -> T:
        """The operator's options outrank `defaults`, and `fixed` outranks those."""
        try:
            return kind(_DEFAULTS | defaults | self.settings.client_options() | fixed | {"error_cb": self._note})
        except KafkaException as error:
            raise Refused(f"bad settings: kafka: {reason(error)}") from None

    async def wait_until_reached(self, patience: float) -> None:
        """Raises `Refused` for a bad option or login."""
        admin, give_up = self.client(AdminClient, {}, {}), time.monotonic() + patience
        where = f"Kafka at {', '.join(self.settings.brokers)}"
        while True:
            try:
                await asyncio.wrap_future(admin.describe_cluster(request_timeout=1))
                return
            except KafkaException as error:
                admin.poll(0)
                cause = self.last_error or error.args[0]
            if cause.code() == KafkaError._AUTHENTICATION:
                raise Refused(f"{where} refused the login: {cause.str()}")
            if time.monotonic() > give_up:
                raise Unavailable(f"cannot reach {where}: {cause.str()}")
            await asyncio.sleep(0.1)

    def max_message_bytes(self, topic: str) -> int:
        """Blocks. Raises `Unavailable` if the topic is not there, or its settings may not be read."""
        admin = self.client(AdminClient, {}, {})
        (answer,) = admin.describe_configs(
            [ConfigResource(ResourceType.TOPIC, topic)], request_timeout=ASK_SECONDS
        ).values()
        try:
            return int(answer.result()["max.message.bytes"].value)
        except KafkaException as error:
            raise Unavailable(reason(error)) from None
        except KeyError:
            raise Unavailable("it does not say how long a message may be") from None

    def _note(self, error: KafkaError) -> None:
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self.last_error = error


def reason(error: KafkaException) -> str:
    return str(error.args[0].str())
