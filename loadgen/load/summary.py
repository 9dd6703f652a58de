"""A load test's outcome as figures and plots."""

from itertools import groupby, pairwise

from loadgen.load.driver import Load, Outcome, Sample
from loadgen.load.ledger import Ledger, percentile
from loadgen.load.trial import LEAST_SENT, Trial
from loadgen.measure.memory import MB
from loadgen.results import Cell, Figure, Plot, Result, Table

_UNITS = (
    "Rates count documents that were answered, from the start to the last match. Latency runs from when a document "
    "was due to the arrival of each of its matches; half take less than p50, and 99 in 100 less than p99."
)
_STAGES = {
    "publisher": "This load generator, sending and checking",
    "broker": "The broker's processes",
    "matcher": "The library, timed by itself",
    "delivery": "The rest of the service: taking documents in, and sending matches out",
}


def summary(outcome: Outcome, load: Load) -> Result:
    ledger, trial = outcome.ledger, outcome.best
    figures = [*_pace(trial, load), *_accounts(outcome)]
    if load.churn:
        figures.append(Figure("Adds and removes during the test", outcome.changes))
    if resident := max((sample.resident for sample in outcome.samples), default=0):
        figures.append(Figure("The service's memory, at most", resident / MB, "MB"))
    script = ledger.script
    pace = f"at {trial.rate:,g} a second" if trial.rate else "flat out"
    notes = [
        f"{len(script.subscriptions):,} subscriptions, and {len(script.documents):,} documents "
        f"published in turn, {pace}, for {load.seconds:g} s.",
        _verdict(trial, load, script.matching),
        _UNITS,
    ]
    costs: list[list[Cell]] = [
        [name, 1000 * cost, _STAGES[name]] for name, cost in trial.costs(script.matching).items()
    ]
    tables = [Table("CPU for a document, where it can be seen", ["Stage", "ms", "Is"], costs)]
    if load.find_rate:
        tables.append(_search(outcome.trials))
    return Result(figures, tables, [throughput_plot(outcome.samples), _latency_plot(ledger)], notes)


def _pace(trial: Trial, load: Load) -> list[Figure]:
    figures = [
        Figure("Documents a second", trial.document_rate),
        Figure("Matches a second", len(trial.delays) / trial.elapsed),
        *(Figure(f"Latency, {name}", delay, "ms") for name, delay in trial.latency._asdict().items()),
    ]
    if load.find_rate:
        sustained = trial.rate if trial.rate and trial.is_sustained else 0
        figures.insert(0, Figure("Highest sustained rate", sustained, "documents a second"))
    if trial.rate:
        figures += [
            Figure("Documents sent, of those due", 100 * trial.share_sent, "%", at_least=100 * LEAST_SENT),
            Figure("Growth in latency, start to end", 1000 * trial.delay_growth, "ms", 1000 * trial.allowed_growth),
        ]
    return figures


def _accounts(outcome: Outcome) -> list[Figure]:
    ledger = outcome.ledger
    return [
        Figure("Documents sent", ledger.sent),
        Figure("Matches received", ledger.matches),
        Figure("Lost matches", ledger.lost, at_most=0),
        Figure("Repeated matches", ledger.repeated),
        Figure("Wrong matches", ledger.wrong, at_most=0),
        Figure("Subscriptions registered a second", len(ledger.script.subscriptions) / outcome.register_seconds),
    ]


def _verdict(trial: Trial, load: Load, matching: float) -> str:
    stage, evidence = trial.bottleneck(matching)
    if trial.rate and not trial.is_sustained:
        return f"Overloaded: this rate was not sustained. The bottleneck is the {stage}: {evidence}."
    if trial.rate and not load.find_rate:
        return f"This rate was sustained. The likely bottleneck at a higher one is the {stage}: {evidence}."
    return f"The bottleneck is the {stage}: {evidence}."


def _search(trials: list[Trial]) -> Table:
    rows: list[list[Cell]] = [
        [
            trial.rate or "flat out",
            trial.document_rate,
            trial.latency.p99,
            1000 * trial.delay_growth,
            "" if trial.rate is None else "yes" if trial.is_sustained else "no",
        ]
        for trial in trials
    ]
    columns = ["Asked for", "Documents a second", "p99 ms", "Growth in latency, ms", "Sustained"]
    return Table("The trials, in order", columns, rows)


def throughput_plot(samples: list[Sample]) -> Plot:
    # A rate over a sliver of a second, as at the end of a test, would be noise.
    spans = [(first, last) for first, last in pairwise([Sample(0, 0, 0, 0), *samples]) if last.at > first.at + 0.5]
    lines = {
        "sent": [(last.at, (last.sent - first.sent) / (last.at - first.at)) for first, last in spans],
        "answered": [(last.at, (last.answered - first.answered) / (last.at - first.at)) for first, last in spans],
    }
    return Plot("Throughput", "seconds", "documents a second", lines)


def _latency_plot(ledger: Ledger) -> Plot:
    by_second = groupby(zip(ledger.arrived, ledger.delays, strict=True), key=lambda match: int(match[0]))
    seconds = [(second + 1.0, sorted(delay for _, delay in matches)) for second, matches in by_second]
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
