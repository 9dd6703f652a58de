"""The records that travel through the core."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from broker.core.source import Commit, Document
from broker.matching.results import Routed
from broker.protocol.matches import Envelope
from broker.protocol.messages import Rejection

Result = Routed | Rejection


@dataclass(slots=True, eq=False)
class Job:
    """A document, from its arrival to its commit."""

    document: Document
    commit: Commit
    order: int
    """Rises with each document received, from any source."""
    arrived: float
    """On the monotonic clock."""
    received: float
    """Seconds since 1970."""
    archive_id: int = 0
    is_running: bool = False
    result: Result | None = None
    """Kept here until the feed's earlier documents are matched."""
    only: Collection[str] = ()
    """The subscriptions left for its next pass."""
    unsettled: int = 1
    """Its deliveries under way, and one more until its last pass."""


@dataclass(slots=True, eq=False)
class Delivery:
    """The messages of one pass over a document, until they are all confirmed."""

    envelope: Envelope
    lane: str
    """Deliveries of the same lane go in order, and lanes take turns."""
    has_destinations: bool
    settle: Callable[[list["Delivery"]], None]
    job: Job | None = None
    weight: int = 0
    unsettled: int = 0
    """Its parts that wait anywhere, or are unconfirmed."""


def settle(deliveries: list[Delivery]) -> None:
    """One part of each is done. Those that are then complete are reported together."""
    complete: dict[Callable[[list[Delivery]], None], list[Delivery]] = {}
    for delivery in deliveries:
        delivery.unsettled -= 1
        if not delivery.unsettled:
            complete.setdefault(delivery.settle, []).append(delivery)
    for report, some in complete.items():
        report(some)
