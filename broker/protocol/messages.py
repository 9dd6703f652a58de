"""Requests, and every answer but a match."""

import hashlib
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from broker.errors import Refused
from broker.protocol.fields import Duration, TopicFilter, describe
from broker.protocol.topics import MAX_NAME_BYTES
from xfilter.document.textfile import decode_text
from xfilter.durations import parse_duration
from xfilter.errors import XFilterError

State = Literal["active", "rejected", "removed", "quarantined", "expired"]
Deliver = Literal["each", "nodes", "notice", "document"]

EXCERPT_CHARACTERS = 200
MAX_ERROR_CHARACTERS = 4000


class Request(BaseModel):
    """What a subscriber asks for."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    xpath: str
    feed: TopicFilter = "#"
    namespaces: dict[str, str] = Field(default_factory=dict)
    ignore_namespaces: bool = False
    deliver: Deliver = "nodes"
    ttl: Duration | None = None
    since: Duration | None = None
    version: Literal["1.0", "2.0"] | None = None
    fields: dict[str, str] = Field(default_factory=dict)
    to: str | None = Field(default=None, max_length=MAX_NAME_BYTES)
    """The name of a destination in the settings."""
    history: Duration | None = None

    @field_validator("xpath")
    @classmethod
    def _check_storable(cls, xpath: str) -> str:
        if "\0" in xpath:
            raise ValueError("a query cannot contain the character U+0000")
        xpath.encode()
        return xpath

    @field_validator("ttl")
    @classmethod
    def _check_ttl(cls, ttl: str | None) -> str | None:
        if ttl is not None and not parse_duration(ttl):
            raise ValueError("it must be longer than zero: leave it out for a subscription that never expires")
        return ttl

    @field_validator("history")
    @classmethod
    def _check_history(cls, history: str | None) -> str | None:
        if history is not None and not parse_duration(history):
            raise ValueError("it must be longer than zero: leave it out to keep no history")
        return history


class Status(BaseModel):
    model_config = ConfigDict(frozen=True)

    state: State
    error: str | None = None
    warnings: list[str] | None = None

    @classmethod
    def rejected(cls, error: object) -> Self:
        return cls(state="rejected", error=str(error)[:MAX_ERROR_CHARACTERS])

    def encode(self) -> bytes:
        return self.model_dump_json(exclude_none=True).encode()


class Rejection(BaseModel):
    """A document that could not be read."""

    document: str
    feed: str
    error: str
    line: int | None
    column: int | None
    excerpt: str

    @classmethod
    def of(cls, feed: str, data: bytes, error: XFilterError) -> Self:
        line, column = getattr(error, "line", None), getattr(error, "column", None)
        return cls(
            document=digest(data),
            feed=feed,
            error=str(error)[:MAX_ERROR_CHARACTERS].encode(errors="replace").decode(),
            line=line,
            column=column,
            excerpt=_excerpt(data, line or 1, column or 1),
        )


class SubscriptionInfo(BaseModel):
    owner: str
    name: str
    request: Request
    state: Literal["active", "quarantined"]
    error: str | None
    created: float
    """Seconds since 1970, as is `expires`."""
    expires: float | None
    matches: int
    """Matches that this worker has sent since it started."""
    errors: int = 0
    """Documents on which its evaluation failed, counted likewise."""
    last_error: str | None = None
    cost: float = 0.0
    """Seconds that its evaluations have taken, counted likewise."""


class Page(BaseModel):
    items: list[SubscriptionInfo]
    total: int
    next: str | None


class ListRequest(BaseModel):
    """Asks for one page of subscriptions. The answer repeats `token`."""

    model_config = ConfigDict(extra="forbid")

    token: str = Field(max_length=64)
    after: str = Field(default="", max_length=1024, pattern=r"^[^\x00]*$")


class Listing(Page):
    token: str


def parse_request(payload: bytes) -> Request:
    """A bare XPath, or JSON: no XPath begins with a brace."""
    try:
        text = decode_text(payload, "the request") if not payload.isascii() or b"\0" in payload else payload.decode()
        text = text.strip()
        return Request.model_validate_json(text) if text.startswith("{") else Request(xpath=text)
    except ValidationError as error:
        raise Refused(describe(error, Request)) from None
    except XFilterError as error:
        raise Refused(str(error)) from None


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _excerpt(data: bytes, line: int, column: int) -> str:
    """The text around a fault, or the start of the document if it has no such line."""
    start = 0
    for _ in range(line - 1):
        start = data.find(b"\n", start) + 1
        if not start:
            break
    text = data[start : start + 4 * (column + EXCERPT_CHARACTERS)].decode(errors="replace").partition("\n")[0]
    first = max(0, min(column, len(text)) - EXCERPT_CHARACTERS // 2)
    excerpt = text[first : first + EXCERPT_CHARACTERS].rstrip("\r")
    return excerpt or data[:EXCERPT_CHARACTERS].decode(errors="replace")
