"""What polling adds to /metrics."""

from prometheus_client import CollectorRegistry, Counter, Gauge


class PollMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        self.polls = Counter("xfilter_polls", "Polls, by outcome.", ["feed", "outcome"], registry=registry)
        self.published = Counter("xfilter_poll_documents", "Documents published by polls.", ["feed"], registry=registry)
        self.repairs = Counter("xfilter_poll_repairs", "Repairs made to polled feeds.", ["feed"], registry=registry)
        self.last_success = Gauge(
            "xfilter_poll_last_success_timestamp_seconds", "When a poll last succeeded.", ["feed"], registry=registry
        )
