"""The plain data that goes into a `Store` and comes out of it."""

from typing import NamedTuple


class Incoming(NamedTuple):
    data: bytes
    feed: str
    received: float
    """Seconds since the epoch."""
    lenient: bool = False


class Stored(NamedTuple):
    id: int
    data: bytes
    feed: str
    received: float
    lenient: bool


class Page(NamedTuple):
    """A piece of a search's answer."""

    ids: list[int]
    through: int
    """The search has dealt with every id up to this one, and can be resumed after it."""
    certain: bool
    """Whether all of `ids` match. Otherwise they are candidates, which an engine must confirm."""


class Stats(NamedTuple):
    documents: int
    feeds: int
    shapes: int
    document_bytes: int
    """Before compression."""
    file_bytes: int
    free_bytes: int
    """The part of the file that later documents will reuse."""
    oldest: float | None
    newest: float | None
