"""What `xfilter apply` and `export` exchange with the service on an owner's topic, by the thousand. Not public."""

from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from broker.protocol.messages import ListRequest, Request

BULK_ITEMS = 2000
BULK_BYTES = 256 * 1024
"""A message is closed before it passes this, which every broker carries."""


class ExportRequest(ListRequest):
    """For a page of an owner's requests. Unlike a listing's, they are whole."""

    export: bool


class Exported(NamedTuple):
    name: str
    xpath: str
    options: str
    is_quarantined: bool


class Export(BaseModel):
    token: str
    items: list[Exported]
    next: str | None
    most_subscriptions: int
    most_characters: int


class Changes(BaseModel):
    model_config = ConfigDict(extra="forbid")

    token: str = Field(max_length=64)
    changes: dict[str, Request | None] = Field(max_length=BULK_ITEMS)
    """By name. None removes."""
    only_check: bool


class Verdict(BaseModel):
    """By name, and only the first few of each."""

    token: str
    errors: dict[str, str]
    warnings: dict[str, list[str]]
