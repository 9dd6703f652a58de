"""A set of subscriptions with their options, and the routing of one document.

Any number of threads may route at once, but none while the set is being changed.
"""

from collections.abc import Collection, Container
from functools import lru_cache
from typing import NamedTuple

from broker.matching.results import ONE_FEED, Routed, Share, Shares
from broker.matching.scopes import Scopes, scope_of
from broker.protocol.matches import Outcome, encode_nodes
from broker.protocol.messages import Request
from broker.settings import Settings
from broker.store.records import NO_OPTIONS, request_of
from xfilter.matcher import Matcher
from xfilter.routing import Answer, Routing

HURRIED_SECONDS = 0.005
HURRIED_MATCHES = 2000
SMALL_ANSWER = 4096
"""Characters of nodes that a subscription may have however many others match."""
_KEY_BYTES = 200


class _Options(NamedTuple):
    request: Request
    pattern: str
    scope: str | None


@lru_cache(maxsize=1024)
def _read_options(options: str, rights: tuple[str, ...] | None) -> _Options:
    request = request_of("", options)
    has_wildcard = "+" in request.feed or "#" in request.feed
    return _Options(request, request.feed if has_wildcard else ONE_FEED, scope_of(request.feed, rights))


_USUAL = _read_options(NO_OPTIONS, None)


class Table:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._matcher = Matcher(limits=settings.limits.library())
        self._options: dict[str, _Options] = {}
        """Only where they are unusual."""
        self._scopes = Scopes()
        self._room = int(min(settings.limits.max_match_bytes, settings.limits.max_message_bytes))
        self._memory = settings.limits.matcher_memory
        self._is_lenient = lru_cache(maxsize=4096)(settings.is_lenient)

    def __len__(self) -> int:
        return len(self._matcher)

    def put(self, key: str, xpath: str, stored_options: str) -> None:
        rights = self._settings.readable(key.partition("/")[0]) if self._settings.owners else None
        options = _read_options(stored_options, rights)
        request = options.request
        self._matcher.add(
            key,
            xpath,
            namespaces=request.namespaces or None,
            ignore_namespaces=request.ignore_namespaces,
            version=request.version,
            fields=request.fields or None,
            scope=options.scope,
        )
        if options.scope is not None:
            self._scopes.add(options.scope)
        self._forget_options(key)
        if options.scope is not None or stored_options != NO_OPTIONS:
            self._options[key] = options

    def discard(self, key: str) -> None:
        if key in self._matcher:
            self._matcher.remove(key)
            self._forget_options(key)

    def warnings(self, key: str) -> list[str]:
        return self._matcher.warnings(key)

    def route(
        self,
        feed: str,
        data: bytes,
        received: float,
        *,
        lenient: bool = False,
        skip: Container[str] = (),
        only: Collection[str] = (),
        in_a_hurry: bool = False,
    ) -> Routed:
        """`only` takes the `deferred` of an earlier pass. Raises `DocumentError`, and in a hurry `TimeoutError`."""
        options_of, room, most_for_each = self._options.get, self._room, self._memory // 4
        # A guess at one answer's size. Markup and text hold much the same characters.
        cost = min(room, 2 * len(data))
        places, matches = max(1, self._memory // 16 // (cost + 1)), 0
        stinted: set[str] = set()

        def budget(key: str) -> int | None:
            nonlocal places, matches
            if key in skip or (only and key not in only):
                return None
            matches += 1
            if in_a_hurry and matches > HURRIED_MATCHES:
                raise TimeoutError
            deliver = options_of(key, _USUAL).request.deliver
            if deliver == "notice" or deliver == "document":
                return 0
            places -= 1
            if places < 0:
                stinted.add(key)
                return min(room, SMALL_ANSWER)
            return room if deliver == "nodes" else most_for_each

        routing = self._matcher.route(
            data,
            lenient=lenient or self._is_lenient(feed),
            scopes=self._scopes.of_feed(feed),
            budget=budget,
            deadline=self._settings.deadline,
            patience=HURRIED_SECONDS if in_a_hurry else None,
            memory=self._memory // 2,
            now=received,
        )
        return self._share_out(routing, stinted)

    def _share_out(self, routing: Routing, stinted: set[str]) -> Routed:
        by_pattern: dict[str, Shares] = {}
        # Queries that select the same nodes are given the same objects, and so share their encoding.
        made: dict[tuple[int, ...], Share] = {}
        encoded: dict[int, bytes] = {}
        deferred, overruns, weight, has_destinations = set(), dict(routing.overruns), 0, False
        for key, answer in routing.answers.items():
            request, pattern, _ = self._options.get(key, _USUAL)
            if answer.truncated and key in stinted:
                deferred.add(key)
            elif answer.truncated and request.deliver == "each":
                overruns[key] = "ran out of memory: its nodes pass a quarter of limits.max_matcher_memory"
            else:
                identity = (id(request), answer.count, *map(id, answer.nodes))
                if (share := made.get(identity)) is None:
                    share = made[identity] = self._share(request, answer, encoded)
                    weight += len(share.outcome.nodes or b"") + sum([2 * len(node.xml) for node in share.nodes])
                    has_destinations = has_destinations or bool(request.to or request.history)
                if (shares := by_pattern.get(pattern)) is None:
                    shares = by_pattern[pattern] = {}
                shares[key] = share
        weight += _KEY_BYTES * len(routing.answers)
        observed = routing.errors, routing.costs, routing.repairs, routing.engines
        return Routed(by_pattern, weight, has_destinations, deferred, overruns, *observed)

    def _share(self, request: Request, answer: Answer, encoded: dict[int, bytes]) -> Share:
        if request.deliver == "nodes":
            nodes, is_shortened = encode_nodes(answer.nodes, self._room, encoded)
            return Share(request, Outcome(answer.count, nodes, answer.truncated or is_shortened))
        outcome = Outcome(answer.count, None, whole_document=request.deliver == "document")
        return Share(request, outcome, answer.nodes, self._room)

    def _forget_options(self, key: str) -> None:
        if (old := self._options.pop(key, None)) and old.scope is not None:
            self._scopes.remove(old.scope)
