"""Where documents come from. Everything here is called on the event loop.

A source that can give a document again after a crash, as a broker can, `offer`s it and keeps it until the commit.
One that cannot, or whose documents a group should share, `publish`es it, which queues it at the broker.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from xfilter.errors import XFilterError


class Document(NamedTuple):
    feed: str
    data: bytes
    receipt: Any = None
    """Whatever the source needs to commit it."""
    waited: float = 0.0
    """Seconds that it spent at the source, as far as the source can tell. Latency includes them."""


Commit = Callable[[list[Document]], None]
"""Told of documents whose messages are all confirmed. Feeds take turns, so they may come in any order."""


@dataclass(frozen=True, slots=True)
class SourceStatus:
    """Shown to users, so it holds no secret. None is for what is unknown."""

    kind: str
    """Such as `mqtt`, `kafka`, `http`, `poll` or `folder`."""
    name: str
    feed: str | None = None
    """If it gives only one."""
    last_success: float | None = None
    """Seconds since 1970."""
    error: str | None = None
    """Why it is failing now."""
    backlog: int | None = None
    """Documents that wait at the source or have yet to be committed."""
    lag: float | None = None
    """Seconds that the oldest of them has waited."""


class Intake(Protocol):
    """The service, as a source sees it."""

    def offer(self, batch: Sequence[Document], commit: Commit) -> None:
        """Never blocks or refuses: the source bounds what it leaves uncommitted. It may commit before it returns."""

    async def publish(self, feed: str, data: bytes) -> str:
        """Gives the document's id once the broker has it. Raises `Refused`, or `Unavailable` if worth trying again."""

    async def report_rejected(self, feed: str, data: bytes, error: XFilterError) -> None:
        """For what the source itself found unreadable."""


class Source(Protocol):
    async def start(self, intake: Intake) -> None:
        """Returns once documents are being taken. The subscriptions are loaded, and the destinations started."""

    async def drain(self) -> None:
        """Take no more, and return when what was taken is committed. Cancelled when the setting `drain` runs out."""

    async def close(self) -> None:
        """Always called, even if `start` was not or failed."""

    def statuses(self) -> Sequence[SourceStatus]:
        """One for each URL, folder or topic. It is asked every second, and must not block."""
