"""A load test's outcome as figures and plots."""

from itertools import chain, pairwise
from typing import NamedTuple

from loadgen.load.driver import Load, Outcome, Sample
from loadgen.load.ledger import Ledger, percentile
from loadgen.measure.memory import MB
from loadgen.results import Figure, Plot, Result


class Latency(NamedTuple):
    """Milliseconds."""

    p50: float
    p99: float
    maximum: float


def latency(ledger: Ledger) -> Latency:
    ordered = sorted(chain.from_iterable(ledger.latencies.values()))
    return Latency(*(1000 * percentile(ordered, share) for share in (0.5, 0.99, 1)))


def summary(outcome: Outcome, load: Load) -> Result:
    ledger, delays = outcome.ledger, latency(outcome.ledger)
    figures = [
        Figure("Documents sent", ledger.sent),
        Figure("Matches received", ledger.matches),
        Figure("Documents a second", ledger.document_rate),
        Figure("Matches a second", ledger.matches / ledger.last_match if ledger.last_match else 0.0),
        Figure("Latency, p50", delays.p50, "ms"),
        Figure("Latency, p99", delays.p99, "ms"),
        Figure("Latency, maximum", delays.maximum, "ms"),
        Figure("Lost matches", ledger.lost, at_most=0),
        Figure("Repeated matches", ledger.repeated),
        Figure("Wrong matches", ledger.wrong, at_most=0),
        Figure("Subscriptions registered a second", len(ledger.script.subscriptions) / outcome.register_seconds),
    ]
    if load.churn:
        figures.append(Figure("Adds and removes during the test", outcome.changes))
    if resident := max((sample.resident for sample in outcome.samples), default=0):
        figures.append(Figure("The service's memory, at most", resident / MB, "MB"))
    pace = f"at {load.rate:,g} a second" if load.rate else "flat out"
    notes = [
        f"{len(ledger.script.subscriptions):,} subscriptions, and {len(ledger.script.documents):,} documents "
        f"published in turn, {pace}, for {load.seconds:g} s."
    ]
    if load.rate and ledger.sent < 0.95 * load.rate * load.seconds:
        notes.append(f"Publishing fell behind: {load.rate * load.seconds:,.0f} documents were due.")
    return Result(figures, plots=[throughput_plot(outcome.samples), _latency_plot(ledger)], notes=notes)


def throughput_plot(samples: list[Sample]) -> Plot:
    # A rate over a sliver of a second, as at the end of a test, would be noise.
    spans = [(first, last) for first, last in pairwise([Sample(0, 0, 0, 0), *samples]) if last.at > first.at + 0.5]
    lines = {
        "sent": [(last.at, (last.sent - first.sent) / (last.at - first.at)) for first, last in spans],
        "answered": [(last.at, (last.answered - first.answered) / (last.at - first.at)) for first, last in spans],
    }
    return Plot("Throughput", "seconds", "documents a second", lines)


def _latency_plot(ledger: Ledger) -> Plot:
    seconds = [(second + 1.0, sorted(delays)) for second, delays in sorted(ledger.latencies.items())]
    lines = {
        name: [(second, 1000 * percentile(delays, share)) for second, delays in seconds]
        for name, share in (("p50", 0.5), ("p99", 0.99), ("maximum", 1))
    }
    return Plot("Latency from the scheduled time", "seconds", "milliseconds", lines)


def complaints(outcome: Outcome) -> list[str]:
    """Why the test failed; nothing if it did not."""
    ledger = outcome.ledger
    found = [*outcome.problems, *ledger.faults]
    if ledger.lost:
        found.append(f"{ledger.lost:,} matches never arrived")
    elif not ledger.matches:
        found.append("none of the documents that were sent had a match, so nothing was measured: run for longer")
    return found
