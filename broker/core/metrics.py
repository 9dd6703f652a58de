"""What the service counts, for Prometheus."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable

from prometheus_client import CollectorRegistry, Counter, Gauge, Metric, ProcessCollector
from prometheus_client.core import HistogramMetricFamily
from prometheus_client.registry import Collector

_LATENCY_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)


class _Hook(Collector):
    def __init__(self) -> None:
        self.actions: list[Callable[[], None]] = []

    def collect(self) -> Iterable[Metric]:
        for action in self.actions:
            action()
        return ()


class Latencies(Collector):
    """A histogram that takes many values at once."""

    def __init__(self) -> None:
        self._counts = dict.fromkeys((*_LATENCY_BUCKETS, math.inf), 0)
        self._sum = 0.0

    def observe(self, seconds: list[float]) -> None:
        ordered = sorted(seconds)
        self._sum += sum(ordered)
        for bound in self._counts:
            self._counts[bound] += bisect_right(ordered, bound)

    def collect(self) -> Iterable[Metric]:
        buckets = [("+Inf" if bound == math.inf else str(float(bound)), count) for bound, count in self._counts.items()]
        meaning = "From a document's arrival at its source until its matches are confirmed"
        yield HistogramMetricFamily("xfilter_latency_seconds", meaning, buckets, self._sum)


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        self.registry.register(hook := _Hook())
        self.before_reading = hook.actions
        """Called before the others are read, by whoever counts in bulk."""
        ProcessCollector(registry=self.registry)
        self.documents = self._counter("documents", "Documents handled and acknowledged")
        self.document_bytes = self._counter("document_bytes", "Bytes of the documents handled")
        self.rejected = self._counter("rejected_documents", "Documents that could not be read")
        self.matches = self._counter("matches", "Matches sent, live and replayed")
        self.truncated = self._counter("truncated_matches", "Matches sent with less in them than was selected")
        self.dropped = self._counter("dropped_messages", "Messages that could never be sent", "reason")
        self.errors = self._counter("evaluation_errors", "Evaluations that failed on a document")
        self.overruns = self._counter("overruns", "Evaluations stopped at the deadline or the memory limit")
        self.repairs = self._counter("repairs", "Documents that needed a repair", "repair")
        self.engines = self._counter("engine_documents", "Documents on which an engine ran", "engine")
        self.statuses = self._counter("statuses", "Statuses sent", "state")
        self.latency = Latencies()
        self.registry.register(self.latency)

    def gauge(self, name: str, meaning: str, read: Callable[[], float] | None = None) -> Gauge:
        gauge = Gauge(f"xfilter_{name}", meaning, registry=self.registry)
        if read:
            gauge.set_function(read)
        return gauge

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"xfilter_{name}", meaning, labels, registry=self.registry)
