"""One workload through `Filter`, beside the peers: the part that most benchmarks share."""

from collections.abc import Sequence
from dataclasses import dataclass

from loadgen.measure.oracle import check
from loadgen.measure.peers import PeerCost, missing_peers, peer_costs
from loadgen.measure.timing import Cost, cost_in_parses
from loadgen.results import Cell, Figure, Result, Table
from loadgen.subscriptions import Workload, loaded

ROUNDS = 9


@dataclass(frozen=True)
class Outcome:
    cost: Cost
    matches: float
    """For the average document."""


def on_unseen(workload: Workload, warm_up: int, checked: int) -> Outcome:
    """Check the first documents and warm up on a few more. Each of the rest is matched once, while it is timed."""
    subscribed = loaded(workload.subscriptions)
    matches = check(subscribed, workload, documents=checked)
    for document in workload.documents[checked:warm_up]:
        subscribed.match(document)
    unseen = workload.documents[warm_up:]
    return Outcome(cost_in_parses(subscribed.match, [unseen[turn::ROUNDS] for turn in range(ROUNDS)]), matches)


def on_fixed(workload: Workload) -> tuple[Cost, Outcome]:
    """For documents that cannot be made anew: the cost of the first pass, and the outcome of later ones."""
    subscribed = loaded(workload.subscriptions)
    first = cost_in_parses(subscribed.match, [workload.documents])
    matches = check(subscribed, workload)
    return first, Outcome(cost_in_parses(subscribed.match, [workload.documents] * ROUNDS), matches)


def beside_peers(title: str, ours: Cost, peers: Sequence[PeerCost]) -> Table:
    rows: list[list[Cell]] = [["xfilter", ours.parses, ours.seconds * 1000, "all queries"]]
    rows += [[peer.name, peer.parses, peer.seconds * 1000, peer.method] for peer in peers]
    rows += [[name, "", "", "not installed: it is in the `peers` extra"] for name in missing_peers()]
    return Table(title, ["Engine", "Parses", "ms a document", "Timed on"], rows)


def describe(workload: Workload, matches: float) -> str:
    size = sum(map(len, workload.documents)) / len(workload.documents)
    return (
        f"{len(workload.subscriptions):,} subscriptions and {len(workload.documents):,} documents "
        f"of {size / 1000:,.1f} KB on average, with {matches:,.1f} matches a document."
    )


def compare(workload: Workload, sample: int, target: float | None = None) -> Result:
    """`match` on fixed documents, beside each peer."""
    first, outcome = on_fixed(workload)
    return Result(
        [
            Figure("`match`", outcome.cost.parses, "parses", at_most=target),
            Figure("`match`, the first time that the `Filter` sees each document", first.parses, "parses"),
        ],
        [beside_peers("", outcome.cost, peer_costs(workload, sample))],
        notes=[describe(workload, outcome.matches)],
    )
