"""What one pass over a document gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from broker.protocol.matches import Envelope, Message, Outcome, encode_nodes
from broker.protocol.messages import Request
from xfilter.results import Node

ONE_FEED = ""


@dataclass(slots=True)
class Share:
    """What all the subscriptions with the same options and the same answer get."""

    options: Request
    outcome: Outcome
    nodes: Sequence[Node] = ()
    """Under `deliver="each"`. They are encoded as they are sent."""
    room: int = 0

    def each(self, key: str, envelope: Envelope) -> Iterator[Message]:
        for index, node in enumerate(self.nodes):
            outcome = Outcome(self.outcome.selected, *encode_nodes([node], self.room), index=index)
            yield Message(key, self.options, envelope, outcome)


Shares = dict[str, Share]
"""By subscription."""


@dataclass(slots=True)
class Routed:
    shares: dict[str, Shares]
    """By the subscriptions' feed filter, or under `ONE_FEED` if that has no wildcard."""
    weight: int
    """About how many bytes they hold."""
    has_destinations: bool
    """Whether any of them has `to` or `history`."""
    deferred: set[str]
    """Subscriptions that match, and were left for another pass to bound this one's memory."""
    overruns: dict[str, str]
    """Subscriptions that had to be stopped, each with words that complete "its evaluation"."""
    errors: dict[str, str]
    costs: dict[str, float]
    repairs: list[str]
    engines: frozenset[str]
