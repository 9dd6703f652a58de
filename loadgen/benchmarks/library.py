"""One workload through `Filter`, beside the peers: the part that most benchmarks share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from loadgen.measure.oracle import check, sample_of
from loadgen.measure.peers import PeerCost, peer_costs
from loadgen.measure.timing import Cost, cost_in_parses
from loadgen.results import Cell, Figure, Plot, Result, Table
from loadgen.subscriptions import Workload, loaded
from xfilter import Filter

ROUNDS = 9
_MOST_EXAMINED = 500
"""Of more documents than this, only the first are checked against lxml and given to the peers."""


@dataclass(frozen=True)
class Outcome:
    cost: Cost
    matches: float
    """For the average document."""


def on_unseen(workload: Workload, warm_up: int, checked: int, engine: str = "auto") -> Outcome:
    """Check the first documents and warm up on a few more. Each of the rest is matched once, while it is timed."""
    subscribed = loaded(workload.subscriptions, engine)
    matches = check(subscribed, workload, documents=checked)
    for document in workload.documents[checked:warm_up]:
        subscribed.match(document)
    unseen = workload.documents[warm_up:]
    return Outcome(cost_in_parses(subscribed.match, [unseen[turn::ROUNDS] for turn in range(ROUNDS)]), matches)


def on_fixed(subscribed: Filter, workload: Workload) -> tuple[Cost, Outcome]:
    """For documents that cannot be made anew: the cost of the first pass, and the outcome of later ones."""
    first = cost_in_parses(subscribed.match, [workload.documents])
    matches = check(subscribed, workload, documents=_MOST_EXAMINED)
    return first, Outcome(cost_in_parses(subscribed.match, [workload.documents] * ROUNDS), matches)


def beside_peers(title: str, ours: Cost, peers: Sequence[PeerCost]) -> Table:
    rows: list[list[Cell]] = [["xfilter", ours.parses, ours.seconds * 1000, "all queries"]]
    for peer in peers:
        costs: list[Cell] = [peer.parses_at(peer.total), peer.seconds_at(peer.total) * 1000] if peer.timed else ["", ""]
        rows.append([peer.name, *costs, peer.method])
    return Table(title, ["Engine", "Parses", "ms a document", "Timed on"], rows, detail=True)


def describe(workload: Workload, matches: float) -> str:
    size = sum(map(len, workload.documents)) / len(workload.documents)
    return (
        f"{len(workload.subscriptions):,} subscriptions and {len(workload.documents):,} documents "
        f"of {size / 1000:,.1f} KB on average, with {matches:,.1f} matches a document."
    )


def compare(workload: Workload, sample: int) -> Result:
    """`match` on fixed documents, beside each peer. Also a plot over parts of the subscriptions."""
    subscribed = loaded(workload.subscriptions)
    first, outcome = on_fixed(subscribed, workload)
    examined = replace(workload, documents=workload.documents[:_MOST_EXAMINED])
    each = [cost_in_parses(subscribed.match, [[document] * 3] * 3).parses for document in examined.documents]
    peers = peer_costs(examined, sample)
    return Result(
        [
            Figure("`match`", outcome.cost.parses, "parses"),
            Figure("`match`, the first time that the `Filter` sees each document", first.parses, "parses"),
            Figure("`match`, the median document on its own", median(each), "parses"),
        ],
        [beside_peers("", outcome.cost, peers)],
        [_growth(workload, outcome.cost, peers)],
        [describe(workload, outcome.matches)],
    )


def _growth(workload: Workload, whole: Cost, peers: Sequence[PeerCost]) -> Plot:
    total = len(workload.subscriptions)
    ours = []
    for size in sorted({total // 10**power for power in (1, 2, 3)} - {0}):
        subscribed = loaded(sample_of(workload.subscriptions, size))
        ours.append((size, cost_in_parses(subscribed.match, [workload.documents] * 5).parses))
    ours.append((total, whole.parses))
    lines = {"xfilter": [(float(size), parses) for size, parses in ours]}
    lines |= {peer.name: [(size, peer.parses_at(size)) for size, _ in ours] for peer in peers if peer.timed}
    return cost_plot(lines)


def cost_plot(lines: dict[str, list[tuple[float, float]]]) -> Plot:
    return Plot("The cost of a document", "subscriptions", "parses", lines, logarithmic=True)
