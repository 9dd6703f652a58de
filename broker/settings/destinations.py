"""Where matches can be sent. Only the operator's settings name an address: a request names one of these."""

import re
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ByteSize, ConfigDict, Field, PositiveInt, SecretStr, model_validator

from broker.errors import Refused
from broker.protocol.fields import Headers, Many, Seconds, checked_by, is_http_url
from broker.protocol.signatures import signing_key
from broker.protocol.templates import BodyTemplate, TopicTemplate
from broker.protocol.topics import check_name
from broker.settings.kafka import check_kafka_topic

Kind = Literal["webhook", "mqtt", "kafka"]
_OWN_HEADERS = re.compile("webhook-.*|content-length|transfer-encoding", re.IGNORECASE)


class DestinationSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    url: SecretStr
    """Secret, because a chat service's webhook is its URL alone."""
    owners: Many[Annotated[str, checked_by(check_name)]] | None = None
    """By default, all. What follows is for webhooks."""
    secret: SecretStr | None = None
    template: Annotated[str, checked_by(BodyTemplate)] | None = None
    headers: Headers = {}
    timeout: Seconds = 10.0
    concurrency: int = Field(default=8, ge=1, le=256)
    give_up_after: Seconds = 3 * 86400.0
    max_backlog: PositiveInt = 100_000
    max_backlog_bytes: Annotated[ByteSize, Field(gt=0)] = ByteSize(256 * 2**20)

    @property
    def kind(self) -> Kind:
        scheme = self.url.get_secret_value().partition(":")[0]
        return "mqtt" if scheme == "mqtt" else "kafka" if scheme == "kafka" else "webhook"

    @property
    def target(self) -> str:
        """The topic, or the webhook's URL."""
        url = self.url.get_secret_value()
        return url if self.kind == "webhook" else url.partition(":")[2]

    @property
    def body(self) -> BodyTemplate | None:
        return None if self.template is None else BodyTemplate(self.template)

    def admits(self, owner: str) -> bool:
        return self.owners is None or owner in self.owners

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            if self.kind == "webhook":
                self._check_webhook()
            else:
                self._check_topic()
        except Refused as error:
            raise ValueError(str(error)) from None
        return self

    def _check_webhook(self) -> None:
        if not is_http_url(self.target):
            raise Refused("the url must be https://HOST/PATH, http://HOST/PATH, mqtt:TOPIC or kafka:TOPIC")
        if self.secret is not None:
            signing_key(self.secret.get_secret_value())
        for name in filter(_OWN_HEADERS.fullmatch, self.headers):
            raise Refused(f"the header {name} is set by the service")

    def _check_topic(self) -> None:
        if self.target.startswith("//"):
            raise Refused(
                f"{self.kind}: takes a topic on the service's own broker, as in {self.kind}:alerts, not a host"
            )
        if self.kind == "mqtt":
            TopicTemplate(self.target)
        else:
            check_kafka_topic(self.target)
        for key in sorted(self.model_fields_set - {"url", "owners"}):
            raise Refused(f"{key} is for webhooks, and this destination is a topic")
