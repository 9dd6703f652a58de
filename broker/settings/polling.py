"""What to poll. Only the operator's settings name a URL: no request or document can."""

from typing import Annotated, Any

from pydantic import BaseModel, ByteSize, ConfigDict, Field, SecretStr, field_validator, model_validator

from broker.protocol.fields import Headers, Seconds, checked_by, is_http_url
from broker.protocol.topics import check_feed


class PolledFeed(BaseModel):
    """A table of the settings file, or `FEED=URL`."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    feed: Annotated[str, checked_by(check_feed)]
    url: SecretStr
    """Secret, because feeds carry their passwords and keys in it."""
    headers: Headers = {}
    every: Seconds | None = None
    timeout: Seconds = 30.0
    max_bytes: Annotated[ByteSize, Field(gt=0)] = ByteSize(32 * 2**20)

    @model_validator(mode="before")
    @classmethod
    def _from_flag(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        feed, equals, url = value.partition("=")
        if not equals or "://" in feed:
            raise ValueError("write FEED=URL, such as news=https://example.org/rss.xml")
        return {"feed": feed, "url": url}

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: SecretStr) -> SecretStr:
        text = url.get_secret_value().strip()
        if not is_http_url(text):
            raise ValueError("the URL to poll must be http:// or https://, then a host and an optional port")
        return SecretStr(text)
