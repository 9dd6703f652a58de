"""The match message. It is the hot path's output, so it is put together from bytes instead of by a model.

Only the first field names the subscriber. Subscriptions with the same answer share the rest, and a message is
joined only when it is about to be sent, so a large answer is in memory once however many want it.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from pydantic_core import to_json

from broker.protocol.messages import Request, digest
from xfilter.results import Fields, Node, NodeWithFields


class Outcome(NamedTuple):
    """What one document gives one or more subscriptions."""

    selected: int
    nodes: bytes | None
    """A JSON array, or None for a notice."""
    truncated: bool = False
    whole_document: bool = False
    index: int | None = None  # type: ignore[assignment]
    """Of its one node, under `deliver="each"`."""


class Envelope:
    """What all the matches of one document have in common."""

    __slots__ = ("_fields", "data", "document", "feed", "received")

    def __init__(self, feed: str, data: bytes, *, replayed: bool = False, received: float = 0.0) -> None:
        self.feed = feed
        self.data = data
        self.document = digest(data)
        self.received = received
        """Seconds since 1970."""
        self._fields = b'"feed":%b,"document":"%b","replayed":%b' % (
            to_json(feed),
            self.document.encode(),
            b"true" if replayed else b"false",
        )

    def payload(self, key: str, outcome: Outcome, room: int) -> bytes:
        """The message as it goes to the broker, with less in it if it would be longer than `room`."""
        if outcome.whole_document:
            return self.data if len(self.data) <= room else self.message(key, outcome._replace(truncated=True))
        message = self.message(key, outcome)
        if len(message) <= room or outcome.nodes is None:
            return message
        nodes = [_decode(parts) for parts in json.loads(outcome.nodes)]
        fewer, _ = encode_nodes(nodes, room - (len(message) - len(outcome.nodes)))
        return self.message(key, outcome._replace(nodes=fewer, truncated=True))

    def message(self, key: str, outcome: Outcome) -> bytes:
        return b'{"subscription":%b,%b,"count":%d%b,"truncated":%b%b%b}' % (
            to_json(key),
            self._fields,
            outcome.selected,
            b"" if outcome.index is None else b',"index":%d' % outcome.index,
            b"true" if outcome.truncated else b"false",
            b"" if outcome.nodes is None else b',"nodes":',
            outcome.nodes or b"",
        )


class Message(NamedTuple):
    """One match on its way to a destination."""

    key: str
    """`<owner>/<name>`."""
    options: Request
    """The subscription's request, without its query."""
    envelope: Envelope
    outcome: Outcome

    def payload(self, room: int) -> bytes:
        """As a subscriber gets it, with less in it if it would be longer than `room`."""
        return self.envelope.payload(self.key, self.outcome, room)

    def json(self) -> bytes:
        """Always JSON: a notice under `deliver="document"`."""
        return self.envelope.message(self.key, self.outcome)


def encode_nodes(nodes: Sequence[Node], room: int, known: dict[int, bytes] | None = None) -> tuple[bytes, bool]:
    """A JSON array of as many of the first nodes as fit whole in `room` bytes, and whether any were left out.

    `known` keeps each node's bytes by its `id`, for other answers that hold the same node.
    """
    encoded = {} if known is None else known
    taken = []
    for node in nodes:
        if (item := encoded.get(id(node))) is None:
            item = encoded[id(node)] = _encode(node)
        room -= len(item) + 1
        if room < 1:
            break
        taken.append(item)
    return b"[%b]" % b",".join(taken), room < 1


def _encode(node: Node) -> bytes:
    parts: dict[str, object] = {
        "kind": node.kind,
        "name": node.name,
        "text": node.text,
        "xml": node.xml,
        "line": node.line,
    }
    if node.fields:
        parts["fields"] = node.fields
    return to_json(parts)


def _decode(parts: dict[str, Any]) -> Node:
    plain = parts["kind"], parts["name"], parts["text"], parts["xml"], parts["line"]
    return NodeWithFields(*plain, Fields(parts["fields"])) if "fields" in parts else Node(*plain)


@dataclass(frozen=True, slots=True)
class Match:
    """One document's match for one subscription, as a client receives it."""

    subscription: str
    """`<owner>/<name>`."""
    feed: str | None
    """None under `deliver="document"`, whose message is the document alone. So is `count`."""
    document: str
    """SHA-256 of the published bytes, in hex."""
    count: int | None
    replayed: bool
    truncated: bool
    nodes: list[Node]
    payload: bytes
    """The message as it arrived."""
    index: int | None = None
    """Of its one node, from 0, under `deliver="each"`."""

    @classmethod
    def decode(cls, key: str, payload: bytes) -> Self:
        if not payload.startswith(b'{"subscription":'):
            return cls(key, None, digest(payload), None, False, False, [], payload)
        fields = json.loads(payload)
        return cls(
            key,
            fields["feed"],
            fields["document"],
            fields["count"],
            fields["replayed"],
            fields["truncated"],
            [_decode(node) for node in fields.get("nodes", ())],
            payload,
            fields.get("index"),
        )
