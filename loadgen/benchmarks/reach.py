"""What a document costs with many subscriptions, and with one."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from random import Random
from statistics import median

from lxml import etree

from loadgen import workloads
from loadgen.benchmarks.library import ROUNDS, Outcome, beside_peers, compare, describe, on_fixed, on_unseen
from loadgen.benchmarks.run import Run
from loadgen.documents.orders import SKUS, orders
from loadgen.measure.oracle import check, expect
from loadgen.measure.peers import peer_costs
from loadgen.measure.timing import cost_in_parses, settled_heap
from loadgen.progress import track
from loadgen.results import Cell, Figure, Result, Table
from loadgen.subscriptions import Subscription, Workload, loaded, numbered

# A subscription of the mix concerns one kind of feed. These concern many, or look at every element.
_BROAD = (
    "//item/title",
    "//item[contains(description, 'storm')]/link",
    "//*:entry[starts-with(*:updated, '201')]/*:title",
    "//*[@type = 'html']",
    "//*[contains(text(), 'storm')]",
)
# None matches an order. All but the first are woken by every one.
_UNINDEXED = {
    "Waits for a value": "//line[sku = 'x{}']",
    "Its value is elsewhere": "//line[2][@n = 1 and sku != 'x{}']",
    "Only negation": "//line[not(sku != 'x{}')]",
    "Outside the join engine": "//line[normalize-space(sku) = 'x{}']",
}


def feeds_workload(run: Run, count: int) -> Workload:
    return workloads.feeds(run.corpus_path("feeds"), count, run.seed, run.size(20, 4), run.size(1, 9))


def feeds_10k(run: Run) -> Result:
    return compare(feeds_workload(run, run.count(10_000, 100)), run.peer_sample, target=3)


def feeds(run: Run) -> Result:
    return compare(feeds_workload(run, run.count(100_000, 400)), run.peer_sample, target=3)


def conjunctions(run: Run) -> Result:
    workload = workloads.order_conjunctions(run.count(100_000, 5000), run.count(10_000, 40), run.seed)
    outcome = on_unseen(workload, warm_up=run.count(1000, 20), checked=run.count(200, 20))
    peers = peer_costs(replace(workload, documents=workload.documents[:200]), run.peer_sample)
    return Result(
        [Figure("`match`", outcome.cost.parses, "parses", at_most=3)],
        [beside_peers("", outcome.cost, peers)],
        notes=[describe(workload, outcome.matches), f"The first is `{workload.subscriptions[0].xpath}`."],
    )


def paths(run: Run) -> Result:
    dtd = run.corpus_path("classic/nitf/nitf.dtd")
    figures, tables, notes = [], [], []
    for vagueness in (0.1, 0.2):
        workload = workloads.dtd_paths(dtd, run.count(150_000, 300), run.size(650, 11), run.seed, vagueness)
        outcome = on_unseen(workload, warm_up=run.size(200, 2), checked=run.size(20, 2))
        peers = peer_costs(replace(workload, documents=workload.documents[:50]), run.peer_sample)
        label = f"`*` and `//` each at {vagueness:.0%} of steps"
        figures.append(Figure(f"`match`, {label}", outcome.cost.parses, "parses", at_most=10))
        tables.append(beside_peers(label, outcome.cost, peers))
        notes.append(f"With {label}: {describe(workload, outcome.matches)}")
    return Result(figures, tables, notes=notes)


def bookstores(run: Run) -> Result:
    workload = workloads.bookstore_queries(run.size(140, 20), run.count(150, 2), files=run.size(8, 2), seed=run.seed)
    subscribed = loaded(workload.subscriptions)
    matches = check(subscribed, workload, documents=1)
    cost = cost_in_parses(subscribed.count, [[document] for document in workload.documents[1:]])
    peers = peer_costs(replace(workload, documents=workload.documents[:1]), min(run.peer_sample, 14), counting=True)
    return Result(
        [Figure("`count`", cost.parses, "parses", at_most=2)],
        [beside_peers("", cost, peers)],
        notes=[describe(workload, matches)],
    )


def single(run: Run) -> Result:
    workload = feeds_workload(run, 1000)

    def alone(one: Subscription) -> Outcome:
        return on_fixed(loaded([one]), Workload([one], workload.documents))[1]

    costs = [alone(one).cost.parses for one in track(workload.subscriptions[: run.size(16, 2)], "Of the mix")]
    broad = {one.xpath: alone(one) for one in track(list(numbered(_BROAD)), "Broad ones")}
    rows: list[list[Cell]] = [[xpath, 100 * outcome.matches, outcome.cost.parses] for xpath, outcome in broad.items()]
    return Result(
        [
            Figure("`match`, the median subscription of the mix", median(costs), "parses", at_most=1.5),
            Figure("`match`, the dearest of the mix", max(costs), "parses", at_most=1.5),
            Figure("`match`, the dearest broad one", max(o.cost.parses for o in broad.values()), "parses", at_most=1.5),
        ],
        [Table("Broad subscriptions", ["Query", "% of documents matched", "Parses"], rows)],
        notes=[f"{len(costs)} subscriptions of the mix and {len(broad)} broad ones, each alone in its `Filter`."],
    )


def unindexed(run: Run) -> Result:
    count, documents = run.count(1000, 10), list(orders(run.size(110, 11), run.seed))
    rows: list[list[Cell]] = []
    for name, form in track(_UNINDEXED.items(), "Kinds of query"):
        workload = Workload(list(numbered(map(form.format, range(count)))), documents)
        cost = on_unseen(workload, warm_up=run.size(20, 2), checked=2).cost
        rows.append([name, form.format(17), cost.parses, cost.seconds * 1e6])
    return Result(
        tables=[Table("", ["Kind", "Query", "Parses", "µs a document"], rows)],
        notes=[f"`match` on orders of 2 KB, with {count:,} distinct subscriptions of one kind, none of which matches."],
    )


def or_list(run: Run) -> Result:
    documents = list(orders(run.size(2000, 20), run.seed))
    skus = [{sku.text or "" for sku in etree.fromstring(document).iter("sku")} for document in documents]
    present = set().union(*skus)
    catalogue = Random(run.seed).sample([f"s{number}" for number in range(SKUS)], SKUS)
    one = [next(sku for sku in catalogue if sku in present)]
    lists = {
        "One value": one,
        "5,000 values, the same matches": one + [sku for sku in catalogue if sku not in present][:4999],
        "5,000 values at random": catalogue[:5000],
    }
    rows: list[list[Cell]] = []
    costs = []
    for name, values in lists.items():
        subscribed = loaded(numbered(["//line[" + " or ".join(f"sku = '{value}'" for value in values) + "]"]))
        # libxml2 cannot evaluate so long a query, so the right answer comes from the values that it parsed.
        expected = [not held.isdisjoint(values) for held in skus]
        expect(name, [bool(subscribed.match(document)) for document in documents], expected)
        unseen = [list(orders(len(documents) // 4, run.seed + 1 + turn)) for turn in range(ROUNDS)]
        costs.append(cost_in_parses(subscribed.match, unseen).parses)
        rows.append([name, 100 * sum(expected) / len(expected), costs[-1]])
    return Result(
        [Figure("5,000 values against one, with the same matches", costs[1] / costs[0], "×", at_most=1.2)],
        [Table("", ["Subscription", "% of documents matched", "Parses"], rows)],
        notes=["`//line[sku = 's1' or sku = 's2' or ...]` on orders."],
    )


def threads(run: Run) -> Result:
    workload = feeds_workload(run, run.count(100_000, 400))
    subscribed = loaded(workload.subscriptions)
    check(subscribed, workload)
    with ThreadPoolExecutor(2) as pool:
        together = [sorted(ids) for ids in pool.map(subscribed.match, workload.documents)]
    expect("two threads", together, [sorted(subscribed.match(document)) for document in workload.documents])
    documents = list(workload.documents) * run.size(6, 1)
    actions: dict[str, Callable[[bytes], object]] = {"`match`": subscribed.match, "`etree.fromstring`": _own_parse}
    rates = {name: _rates(action, documents) for name, action in actions.items()}
    rows: list[list[Cell]] = [[name, one, two, two / one] for name, (one, two) in rates.items()]
    one, two = rates["`match`"]
    return Result(
        [Figure("Two threads on one `Filter` against one", two / one, "×")],
        [Table("", ["", "Documents a second, one thread", "Two threads", "Ratio"], rows)],
        notes=[f"{len(workload.subscriptions):,} mixed subscriptions on the feeds, timed by the clock."],
    )


def _own_parse(document: bytes) -> object:
    """Threads take turns at a shared parser."""
    return etree.fromstring(document, etree.XMLParser())


def _rates(action: Callable[[bytes], object], documents: Sequence[bytes]) -> tuple[float, float]:
    """Of one thread and of two. They take turns, so that a slow spell of the machine slows both."""
    ones, twos = zip(*([_rate(action, documents, count) for count in (1, 2)] for _ in range(5)), strict=True)
    return median(ones), median(twos)


def _rate(action: Callable[[bytes], object], documents: Sequence[bytes], count: int) -> float:
    def work(_: int) -> None:
        for document in documents:
            action(document)

    with ThreadPoolExecutor(count) as pool, settled_heap():
        start = time.perf_counter()
        list(pool.map(work, range(count)))
        return count * len(documents) / (time.perf_counter() - start)
