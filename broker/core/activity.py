"""What this worker has been doing, for people who watch it. All of it is bounded, or goes with its subscription.

Counting each event as it happens would cost more than matching a small document. So events are listed, and added up
when there are enough of them or someone looks.
"""

import asyncio
import heapq
import time
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from broker.core.listeners import Listeners
from broker.core.metrics import Metrics
from broker.core.work import Job
from broker.matching.results import Routed
from broker.protocol.matches import Message
from broker.protocol.messages import MAX_ERROR_CHARACTERS, Rejection, digest

MAX_FEEDS = 10_000
SAMPLED_FEEDS = 200
"""In one second. Further ones count only toward the totals."""
_LISTED_EVENTS = 128
_LISTED_BYTES = 2**20


class Sample(NamedTuple):
    """One second."""

    time: float
    documents: int
    matches: int
    rejected: int
    latency_p50: float | None
    latency_p99: float | None


class Usage(NamedTuple):
    """Of one subscription."""

    matches: int
    errors: int
    last_error: str | None
    cost: float
    """Seconds of evaluation."""


@dataclass(slots=True)
class FeedActivity:
    documents: int = 0
    last_document: str | None = None
    last_time: float | None = None
    lag: float | None = None
    """The latency of the last document."""
    rejections: int = 0
    last_error: str | None = None
    last_error_time: float | None = None


@dataclass(slots=True)
class _Second:
    latencies: defaultdict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    """By feed, as is `rejected`."""
    rejected: Counter[str] = field(default_factory=Counter)
    matches: Counter[str] = field(default_factory=Counter)
    """By owner."""


class Activity:
    def __init__(self, metrics: Metrics) -> None:
        self.rejections: deque[tuple[float, Rejection]] = deque(maxlen=100)
        self.samples: deque[Sample] = deque(maxlen=600)
        self._listeners = Listeners()
        self.listen = self._listeners.listen
        self._metrics = metrics
        metrics.before_reading.append(self._add_up)
        self._feeds: OrderedDict[str, FeedActivity] = OrderedDict()
        self._matches: Counter[str] = Counter()
        self._errors: dict[str, tuple[int, str]] = {}
        self._costs: defaultdict[str, float] = defaultdict(float)
        self._second = _Second()
        self._details: deque[tuple[dict[str, Sample], Counter[str]]] = deque(maxlen=600)
        """For each sample, its parts by feed and its matches by owner."""
        self._listed_documents: list[tuple[Job, float]] = []
        self._listed_bytes = 0
        self._listed_keys: list[str] = []
        self._listed_engines: list[frozenset[str]] = []

    @property
    def feeds(self) -> dict[str, FeedActivity]:
        self._add_up()
        return self._feeds

    def usage(self, key: str) -> Usage:
        self._add_up()
        errors, last_error = self._errors.get(key) or (0, None)
        return Usage(self._matches[key], errors, last_error, self._costs.get(key, 0.0))

    def dearest(self, owner: str | None, limit: int) -> list[tuple[str, Usage]]:
        """By cost, then by errors, then by matches."""
        self._add_up()
        keys: dict[str, None] = {}
        for tally in self._costs, self._errors, self._matches:
            own = tally if owner is None else (key for key in tally if key.startswith(f"{owner}/"))
            if len(keys) < limit:
                keys |= dict.fromkeys(heapq.nlargest(limit, own, key=tally.__getitem__))
        return [(key, self.usage(key)) for key in list(keys)[:limit]]

    def samples_for(self, owner: str, may_read: Callable[[str], bool]) -> list[Sample]:
        """With the owner's matches, and the documents of the feeds it may read. Latencies are the slowest feed's."""
        readable = set(filter(may_read, {feed for by_feed, _ in self._details for feed in by_feed}))
        samples = []
        for whole, (by_feed, matches) in zip(self.samples, self._details, strict=True):
            parts = [part for feed, part in by_feed.items() if feed in readable]
            p50 = max((part.latency_p50 for part in parts if part.latency_p50 is not None), default=None)
            p99 = max((part.latency_p99 for part in parts if part.latency_p99 is not None), default=None)
            documents, rejected = sum(part.documents for part in parts), sum(part.rejected for part in parts)
            samples.append(Sample(whole.time, documents, matches[owner], rejected, p50, p99))
        return samples

    def note_routing(self, routed: Routed) -> None:
        self._listed_engines.append(routed.engines)
        for repair in routed.repairs:
            self._metrics.repairs.labels(str(repair)).inc()
        for key, seconds in routed.costs.items():
            self._costs[key] += seconds
        if routed.errors or routed.overruns:
            self._metrics.errors.inc(len(routed.errors))
            self._metrics.overruns.inc(len(routed.overruns))
            for key, error in routed.errors.items():
                self._errors[key] = self._errors.get(key, (0, ""))[0] + 1, error[:MAX_ERROR_CHARACTERS]

    def note_matches(self, messages: list[Message]) -> None:
        self._listeners.tell(messages)
        for message in messages:
            self._listed_keys.append(message.key)
            if message.outcome.truncated:
                self._metrics.truncated.inc()
        if len(self._listed_keys) > 8 * _LISTED_EVENTS:
            self._add_up()

    def note_documents(self, jobs: list[Job], now: float) -> None:
        for job in jobs:
            self._listed_documents.append((job, now))
            self._listed_bytes += len(job.document.data)
        if len(self._listed_documents) > _LISTED_EVENTS or self._listed_bytes > _LISTED_BYTES:
            self._add_up()

    def note_rejection(self, rejection: Rejection) -> None:
        now, feed = time.time(), self._feed(rejection.feed)
        feed.rejections, feed.last_error, feed.last_error_time = feed.rejections + 1, rejection.error, now
        self.rejections.append((now, rejection))
        self._second.rejected[rejection.feed] += 1
        self._metrics.rejected.inc()

    def forget(self, keys: Iterable[str]) -> None:
        for key in keys:
            self._add_up()
            for tally in self._matches, self._errors, self._costs:
                tally.pop(key, None)

    async def take_samples(self) -> None:
        try:
            while True:
                await asyncio.sleep(1.005 - time.time() % 1)
                self._add_up()
                now, second, self._second = time.time(), self._second, _Second()
                latencies = [latency for some in second.latencies.values() for latency in some]
                self.samples.append(_sample(now, latencies, second.matches.total(), second.rejected.total()))
                feeds = list(second.latencies.keys() | second.rejected.keys())[:SAMPLED_FEEDS]
                by_feed = {feed: _sample(now, second.latencies[feed], 0, second.rejected[feed]) for feed in feeds}
                self._details.append((by_feed, second.matches))
        finally:
            self._listeners.close()

    def _add_up(self) -> None:
        if keys := self._listed_keys:
            self._metrics.matches.inc(len(keys))
            self._matches.update(keys)
            self._second.matches.update([key[: key.index("/")] for key in keys])
            keys.clear()
        if self._listed_engines:
            for engines, count in Counter(self._listed_engines).items():
                for engine in engines:
                    self._metrics.engines.labels(engine).inc(count)
            self._listed_engines.clear()
        if self._listed_documents:
            self._add_up_documents()

    def _add_up_documents(self) -> None:
        by_feed: defaultdict[str, list[tuple[Job, float]]] = defaultdict(list)
        for listed in self._listed_documents:
            by_feed[listed[0].document.feed].append(listed)
        all_latencies = []
        for name, documents in by_feed.items():
            latencies = [now - job.arrived + job.document.waited for job, now in documents]
            all_latencies += latencies
            self._second.latencies[name] += latencies
            feed, (last, _) = self._feed(name), documents[-1]
            feed.documents += len(documents)
            feed.last_document, feed.last_time, feed.lag = digest(last.document.data), last.received, latencies[-1]
        self._metrics.latency.observe(all_latencies)
        self._metrics.documents.inc(len(all_latencies))
        self._metrics.document_bytes.inc(self._listed_bytes)
        self._listed_documents, self._listed_bytes = [], 0

    def _feed(self, name: str) -> FeedActivity:
        feed = self._feeds[name] = self._feeds.pop(name) if name in self._feeds else FeedActivity()
        if len(self._feeds) > MAX_FEEDS:
            self._feeds.popitem(last=False)
        return feed


def _sample(now: float, latencies: list[float], matches: int, rejected: int) -> Sample:
    latencies.sort()
    p50, p99 = (latencies[int(share * len(latencies))] if latencies else None for share in (0.5, 0.99))
    return Sample(now, len(latencies), matches, rejected, p50, p99)
