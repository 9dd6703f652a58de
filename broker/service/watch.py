"""Show how the sources are doing, and warn when one falls behind."""

import asyncio
from collections import Counter
from collections.abc import Callable, Iterator

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from broker.core.health import PARTS, Problem, Problems
from broker.core.source import SourceStatus

WATCH_SECONDS = 1
LAG_WARNING_SECONDS = 3
"""The warning is repeated each time that the lag doubles, and ends at half of this."""


class Watch(Collector):
    def __init__(
        self, statuses: Callable[[], list[SourceStatus]], problems: Problems, current: Callable[[], list[Problem]]
    ) -> None:
        self._statuses = statuses
        self._current = current
        self._problems = problems
        self._warned_at: dict[str, float] = {}

    async def run(self) -> None:
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            behind = {
                f"{one.kind} {one.name}": one for one in self._statuses() if (one.lag or 0) > LAG_WARNING_SECONDS / 2
            }
            for subject in self._warned_at.keys() - behind.keys():
                del self._warned_at[subject]
                self._problems.clear("source", f"lag of {subject}")
            for subject, status in behind.items():
                self._warn_if_worse(subject, status)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        statuses = {(one.kind, one.name, one.feed or ""): one for one in self._statuses()}
        readings: list[tuple[str, str, Callable[[SourceStatus], float | None]]] = [
            ("backlog", "Documents that wait at a source, or are not yet committed", lambda one: one.backlog),
            ("lag_seconds", "How long the oldest of them has waited", lambda one: one.lag),
            ("failing", "1 while a source fails", lambda one: one.error is not None),
        ]
        for name, meaning, read in readings:
            family = GaugeMetricFamily(f"xfilter_source_{name}", meaning, labels=["kind", "source", "feed"])
            for labels, status in statuses.items():
                if (value := read(status)) is not None:
                    family.add_metric(labels, value)
            yield family
        counts = Counter((problem.part, problem.is_failure) for problem in self._current())
        family = GaugeMetricFamily("xfilter_problems", "What /healthz reports", labels=["part", "severity"])
        for part in PARTS:
            family.add_metric([part, "failure"], counts[part, True])
            family.add_metric([part, "warning"], counts[part, False])
        yield family

    def _warn_if_worse(self, subject: str, status: SourceStatus) -> None:
        lag = status.lag or 0
        if lag >= max(LAG_WARNING_SECONDS, 2 * self._warned_at.get(subject, 0)):
            self._warned_at[subject] = lag
            text = f"the service is falling behind: the backlog from {status.kind} has reached a lag of {lag:.0f} s"
            detail = f"about {status.backlog or 0:,} documents of {status.name} wait"
            self._problems.report("source", f"lag of {subject}", text, is_failure=False, detail=detail)
