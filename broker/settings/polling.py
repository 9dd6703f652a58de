"""What to poll. Only the operator's settings name a URL or a host: no request or document can."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ByteSize, ConfigDict, Field, SecretStr, field_validator, model_validator

from broker.protocol.fields import Headers, Many, Seconds, checked_by, is_http_url
from broker.protocol.topics import check_feed

_HOST = re.compile(r"(?:[\w.-]+|\[[0-9a-f:.]+\])(?::\d+)?")


def feed_and(key: str, value: Any, example: str) -> Any:
    """A table, from a flag's `FEED=VALUE`."""
    if not isinstance(value, str):
        return value
    feed, equals, rest = value.partition("=")
    if not equals or not rest or "://" in feed:
        raise ValueError(f"write {example}")
    return {"feed": feed, key: rest}


class PollOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    feed: Annotated[str, checked_by(check_feed)]
    every: Seconds | None = None
    timeout: Seconds = 30.0
    max_bytes: Annotated[ByteSize, Field(gt=0)] = ByteSize(32 * 2**20)
    updates: bool = False
    follow: bool = False
    follow_hosts: Many[str] = []

    @field_validator("follow_hosts")
    @classmethod
    def _check_hosts(cls, hosts: list[str]) -> list[str]:
        if not all(_HOST.fullmatch(host.lower()) for host in hosts):
            raise ValueError("each is a host's name with an optional port, such as alerts.example.org")
        return [host.lower() for host in hosts]


class PolledFeed(PollOptions):
    """A table of the settings file, or `FEED=URL`."""

    url: SecretStr
    """Secret, because feeds carry their passwords and keys in it."""
    headers: Headers = {}

    @model_validator(mode="before")
    @classmethod
    def _from_flag(cls, value: Any) -> Any:
        return feed_and("url", value, "FEED=URL, such as news=https://example.org/rss.xml")

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: SecretStr) -> SecretStr:
        text = url.get_secret_value().strip()
        if not is_http_url(text):
            raise ValueError("the URL to poll must be http:// or https://, then a host and an optional port")
        return SecretStr(text)


class PolledList(PollOptions):
    """An OPML file of URLs. It has no headers, which would go to every site in it."""

    file: Path

    @model_validator(mode="before")
    @classmethod
    def _from_flag(cls, value: Any) -> Any:
        return feed_and("file", value, "FEED=FILE, such as news=feeds.opml")
