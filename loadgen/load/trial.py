"""One spell of publishing at one rate: whether it was sustained, and what held it back. No I/O and no clock."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from loadgen.load.ledger import percentile

LEAST_SENT = 0.97
"""Of the documents that were due."""
_SATURATED = 0.85
_STEP = 1.2
_PRECISION = 1.06
_MOST_TRIALS = 9


class Latency(NamedTuple):
    """Milliseconds."""

    p50: float
    p99: float
    maximum: float


class Cpu(NamedTuple):
    """Seconds. Those of a server that the test did not start are unknown, and 0."""

    publisher: float
    broker: float
    service: float


@dataclass(frozen=True)
class Trial:
    rate: float | None
    """What was asked for, or None for flat out."""
    seconds: float
    sent: int
    answered: int
    elapsed: float
    """From the start to the last match."""
    delays: Sequence[float]
    """Of each match, in the order of arrival."""
    broker_wait: float
    """The mean time from when a document was handed over until the broker had acknowledged it."""
    cpu: Cpu

    @property
    def document_rate(self) -> float:
        return self.answered / self.elapsed

    @property
    def latency(self) -> Latency:
        ordered = sorted(self.delays)
        return Latency(*(1000 * percentile(ordered, share) for share in (0.5, 0.99, 1)))

    @property
    def share_sent(self) -> float:
        return min(1.0, self.sent / max(1, int(self.rate * self.seconds))) if self.rate else 1.0

    @property
    def delay_growth(self) -> float:
        """A queue that grows makes the last matches later than the early ones, the first of which may be cold."""
        tenth = max(1, len(self.delays) // 10)
        if len(self.delays) < 2:
            return 0.0
        early = min(median(self.delays[:tenth]), median(self.delays[tenth : 2 * tenth]))
        return max(0.0, median(self.delays[-tenth:]) - early)

    @property
    def allowed_growth(self) -> float:
        return max(0.03 * self.seconds, 0.025)

    @property
    def is_sustained(self) -> bool:
        return self.share_sent >= LEAST_SENT and self.delay_growth <= self.allowed_growth and bool(self.delays)

    def costs(self, matching: float) -> dict[str, float]:
        """The known seconds of CPU for a document, by stage. `matching` is the library's, timed by itself."""
        publisher, broker, service = (seconds / max(1, self.sent) for seconds in self.cpu)
        matching = min(matching, service or matching)
        costs = {"publisher": publisher, "broker": broker, "matcher": matching, "delivery": service - matching}
        return {stage: seconds for stage, seconds in costs.items() if seconds > 0}

    def bottleneck(self, matching: float) -> tuple[str, str]:
        """The stage, and the evidence."""
        if (busy := self.cpu.publisher / self.elapsed) >= _SATURATED:
            return "publisher", f"the load generator used {busy:.0%} of a core, so the service may be able to do more"
        if self.cpu.service and self.cpu.broker:
            costs = self.costs(matching)
            return max(costs, key=costs.__getitem__), "it took the most CPU for a document"
        if self.delays and self.broker_wait >= sum(self.delays) / len(self.delays) / 2:
            return "broker", "documents spent most of their time waiting for it to accept them"
        share = matching * self.document_rate
        return "matcher" if share >= 0.5 else "delivery", f"matching alone takes {share:.0%} of a core at this rate"


def rates_to_try(estimate: float) -> Generator[float, bool, None]:
    """Is sent whether each rate was sustained. It steps away from the estimate until the answer turns, then bisects."""
    sustained, failed, rate, step = 0.0, 0.0, estimate, _STEP
    for _ in range(_MOST_TRIALS):
        rate = float(f"{rate:.3g}")
        if (yield rate):
            sustained = rate
        else:
            failed = rate
        if not (sustained and failed):
            rate, step = rate * step if sustained else rate / step, step * _STEP
        elif failed <= _PRECISION * sustained:
            return
        else:
            rate = (sustained * failed) ** 0.5
