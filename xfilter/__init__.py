"""Content-based publish/subscribe for XML: many XPath subscriptions, one pass over each document."""

from typing import TYPE_CHECKING

from xfilter.errors import DocumentError, LimitExceeded, QueryError, UnsupportedQuery, XFilterError
from xfilter.filter import Filter
from xfilter.limits import Limits
from xfilter.results import Match, Node, Plan
from xfilter.splitting.records import records

if TYPE_CHECKING:
    from xfilter.archive import Archive

__all__ = [
    "Archive",
    "DocumentError",
    "Filter",
    "LimitExceeded",
    "Limits",
    "Match",
    "Node",
    "Plan",
    "QueryError",
    "UnsupportedQuery",
    "XFilterError",
    "records",
]


def __getattr__(name: str) -> "type[Archive]":
    # Imported on first use, so that filtering does not pay for loading SQLite.
    if name != "Archive":
        raise AttributeError(f"module 'xfilter' has no attribute {name!r}")
    from xfilter.archive import Archive

    return Archive
