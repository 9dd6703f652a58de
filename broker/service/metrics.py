"""What the service counts, for Prometheus."""

from collections.abc import Callable

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_LATENCY_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.documents = self._counter("documents", "Documents handled and acknowledged")
        self.document_bytes = self._counter("document_bytes", "Bytes of the documents handled")
        self.rejected = self._counter("rejected_documents", "Documents that could not be read")
        self.matches = self._counter("matches", "Matches sent, live and replayed")
        self.repairs = self._counter("repairs", "Documents that needed a repair", "repair")
        self.engines = self._counter("engine_documents", "Documents on which an engine ran", "engine")
        self.statuses = self._counter("statuses", "Statuses sent", "state")
        self.subscriptions = self.gauge("subscriptions", "Active subscriptions")
        self.replays = self.gauge("replays", "Replays in progress")
        self.latency = Histogram(
            "xfilter_latency_seconds",
            "From a document's arrival until the broker has acknowledged its matches",
            buckets=_LATENCY_BUCKETS,
            registry=self.registry,
        )

    def gauge(self, name: str, meaning: str, read: Callable[[], float] | None = None) -> Gauge:
        gauge = Gauge(f"xfilter_{name}", meaning, registry=self.registry)
        if read:
            gauge.set_function(read)
        return gauge

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"xfilter_{name}", meaning, labels, registry=self.registry)
