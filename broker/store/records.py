"""What goes into the store and comes out of it."""

import json
from typing import NamedTuple

from broker.protocol.messages import Request, Status

NO_OPTIONS = "{}"


class Change(NamedTuple):
    owner: str
    name: str
    request: Request | None
    """None removes the subscription."""

    @property
    def key(self) -> str:
        return f"{self.owner}/{self.name}"


class Written(NamedTuple):
    status: Status
    existed: bool


class Quota(NamedTuple):
    """What one owner may store."""

    subscriptions: int = 2**62
    characters: int = 2**62


class Row(NamedTuple):
    """A subscription as stored. The query is apart from the options, which most rows share."""

    revision: int
    key: str
    state: str
    xpath: str
    options: str
    created: float
    expires: float | None
    error: str | None

    @property
    def request(self) -> Request:
        return request_of(self.xpath, self.options)

    @property
    def has_history(self) -> bool:
        return '"history"' in self.options and "history" in json.loads(self.options)


def options_of(request: Request) -> str:
    return request.model_dump_json(exclude={"xpath"}, exclude_defaults=True)


def request_of(xpath: str, options: str) -> Request:
    return Request(xpath=xpath, **json.loads(options))
