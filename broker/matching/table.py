"""A set of subscriptions, each with its feed filter and its kind of delivery, and the routing of one document."""

from collections.abc import Collection, Container
from functools import lru_cache
from typing import NamedTuple

from broker.isolation.child import Overrun
from broker.isolation.progress import Progress
from broker.protocol.matches import Outcome, encode_nodes
from broker.protocol.messages import Deliver
from broker.protocol.topics import filters_overlap
from broker.settings import Settings
from broker.store.records import request_of
from xfilter.document.reader import Reader
from xfilter.errors import LimitExceeded
from xfilter.matcher import Matcher
from xfilter.planner.choice import STREAM_BYTES


class Terms(NamedTuple):
    feed: str = "#"
    deliver: Deliver = "nodes"


class Routed(NamedTuple):
    outcomes: list[Outcome]
    deferred: list[str]
    """Subscriptions that the document woke, and that were left for another pass to bound this one's memory."""
    repairs: list[str]
    engines: list[str]


_USUAL = Terms()
_covers = lru_cache(maxsize=16384)(filters_overlap)


@lru_cache(maxsize=256)
def _read_options(options: str) -> tuple[dict[str, str] | None, bool, Terms]:
    request = request_of("", options)
    return request.namespaces or None, request.ignore_namespaces, Terms(request.feed, request.deliver)


class Table:
    def __init__(self, settings: Settings, progress: Progress) -> None:
        self._progress = progress
        self._limits = settings.limits.library()
        self._matcher = Matcher(limits=self._limits)
        self._terms: dict[str, Terms] = {}
        """Only for the subscriptions whose terms are unusual."""
        self._room = int(min(settings.limits.max_match_bytes, settings.limits.max_message_bytes))
        self._allowance = settings.limits.matcher_memory // 16
        self._is_lenient = lru_cache(maxsize=1024)(settings.is_lenient)
        self._may_read = lru_cache(maxsize=16384)(settings.may_read) if settings.owners else None

    def __len__(self) -> int:
        return len(self._matcher)

    def __contains__(self, key: str) -> bool:
        return key in self._matcher

    def put(self, key: str, xpath: str, options: str) -> None:
        namespaces, ignore_namespaces, terms = _read_options(options)
        self._matcher.add(key, xpath, namespaces=namespaces, ignore_namespaces=ignore_namespaces)
        if terms != _USUAL:
            self._terms[key] = terms
        elif self._terms:
            self._terms.pop(key, None)

    def discard(self, key: str) -> None:
        if key in self._matcher:
            self._matcher.remove(key)
            self._terms.pop(key, None)

    def read(self, feed: str, data: bytes, *, lenient: bool = False) -> None:
        """Build the document's whole tree, with no query involved."""
        Reader(lenient=lenient or self._is_lenient(feed), limits=self._limits).parse(data)

    def route(
        self,
        feed: str,
        data: bytes,
        *,
        lenient: bool = False,
        skip: Container[str] = (),
        only: Collection[str] | None = None,
    ) -> Routed:
        """With an empty `only`, no node is built, the tree engine does not run, and all that may match is deferred."""
        terms_of, may_read, room = self._terms.get, self._may_read, self._room
        # A guess at one answer's size. Markup and text hold much the same characters.
        cost = min(room, 2 * len(data))
        allowance = max(self._allowance, cost)
        chosen, is_survey = set(only or ()), only is not None and not only
        deferred: list[str] = []

        def budget(key: str) -> int | None:
            nonlocal allowance
            terms = terms_of(key, _USUAL)
            if key in skip or (chosen and key not in chosen):
                return None
            if terms is not _USUAL and not _covers(terms.feed, feed):
                return None
            if may_read and not may_read(key.partition("/")[0], feed):
                return None
            wants_nodes = terms.deliver == "nodes"
            allowance -= cost * wants_nodes
            if allowance < 0 or is_survey:
                deferred.append(key)
                return None
            return room if wants_nodes else 0

        lenient = lenient or self._is_lenient(feed)
        try:
            routing = self._matcher.route(data, lenient=lenient, budget=budget, watch=self._progress.watch)
        except LimitExceeded as error:
            # A limit that one query passes must not cost the other subscribers the document.
            if self._progress.suspects:
                raise Overrun("ran out of memory, or passed a limit of the tree engine") from None
            if len(data) >= STREAM_BYTES:
                self.read(feed, data, lenient=lenient)
                raise Overrun(f"passed a limit: {error}") from None
            raise
        # Queries that select the same nodes are given the same objects, and so share their encoding.
        outcomes: dict[tuple[object, ...], Outcome] = {}
        for key, (count, nodes, truncated) in routing.answers.items():
            deliver = terms_of(key, _USUAL).deliver
            shared = (deliver, count, *map(id, nodes))
            if outcome := outcomes.get(shared):
                outcome.keys.append(key)
            elif deliver == "nodes":
                encoded, shortened = encode_nodes(nodes, room)
                outcomes[shared] = Outcome([key], count, encoded, truncated or shortened)
            else:
                outcomes[shared] = Outcome([key], count, None, whole_document=deliver == "document")
        return Routed(list(outcomes.values()), deferred, list(map(str, routing.repairs)), list(routing.engines))
