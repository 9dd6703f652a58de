"""What a document costs with many subscriptions, and with one."""

from dataclasses import replace
from random import Random
from statistics import median

from lxml import etree

from loadgen import workloads
from loadgen.benchmarks.library import ROUNDS, Outcome, beside_peers, describe, on_fixed, on_unseen
from loadgen.benchmarks.run import Run
from loadgen.documents.orders import SKUS, orders
from loadgen.measure.memory import MB
from loadgen.measure.oracle import check, expect
from loadgen.measure.peers import PUGIXML, peer_costs, whole_loop
from loadgen.measure.timing import cost_in_parses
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
    "wait for a value": "//line[sku = 'x{}']",
    "only negate": "//line[not(sku != 'x{}')]",
    "compare two paths": "//line[units > price + 5{}]",
}
_VAGUENESS = 0.05
"""The share of steps with `*`, and with `//`, at which about 6,000 of 150,000 paths match a document."""


def feeds_workload(run: Run, count: int) -> Workload:
    return workloads.feeds(run.corpus_path("feeds"), count, run.seed, run.size(20, 4), run.size(1, 9))


def feeds_10k(run: Run) -> Result:
    count = run.count(10_000, 400)
    workload = workloads.feeds(run.corpus_path("feeds"), count, run.seed, count // 100, run.size(1, 9))
    first, outcome = on_fixed(loaded(workload.subscriptions), workload)
    return Result(
        [
            Figure(f"{count:,} mixed, of which {outcome.matches:.0f} match a document", outcome.cost.parses, "parses"),
            Figure("The same at first sight", first.parses, "parses"),
        ],
        notes=[describe(workload, outcome.matches)],
    )


def feeds(run: Run) -> Result:
    workload = feeds_workload(run, count := run.count(100_000, 400))
    subscribed = loaded(workload.subscriptions)
    first, outcome = on_fixed(subscribed, workload)
    for document in workload.documents:
        expect(
            "select", {id: len(nodes) for id, nodes in subscribed.select(document).items()}, subscribed.count(document)
        )
    selecting = cost_in_parses(subscribed.select, [workload.documents] * ROUNDS)
    return Result(
        [
            # The manual has these two from `scale`.
            Figure("`match`", outcome.cost.parses, "parses", at_most=0.8, detail=True),
            Figure("`match` at first sight", first.parses, "parses", detail=True),
            Figure(f"`select` with {count:,} mixed", selecting.parses, "parses", at_most=1.5),
        ],
        notes=[describe(workload, outcome.matches)],
    )


def conjunctions(run: Run) -> Result:
    workload = workloads.order_conjunctions(run.count(100_000, 5000), run.count(10_000, 40), run.seed)
    outcome = on_unseen(workload, warm_up=run.count(1000, 20), checked=run.count(200, 20))
    peers = peer_costs(replace(workload, documents=workload.documents[:200]), run.peer_sample)
    return Result(
        [Figure(_label(workload, "conjunctions", outcome), outcome.cost.parses, "parses", at_most=1.2)],
        [beside_peers("", outcome.cost, peers)],
        notes=[describe(workload, outcome.matches), f"The first is `{workload.subscriptions[0].xpath}`."],
    )


def _label(workload: Workload, kind: str, outcome: Outcome) -> str:
    return f"{len(workload.subscriptions):,} {kind}, of which {outcome.matches:,.0f} match"


def paths(run: Run) -> Result:
    dtd = run.corpus_path("classic/nitf/nitf.dtd")
    workload = workloads.dtd_paths(dtd, run.count(150_000, 300), run.size(290, 11), run.seed, _VAGUENESS)
    outcome = on_unseen(workload, warm_up=run.size(20, 2), checked=run.size(20, 2))
    return Result(
        [Figure(_label(workload, "plain paths", outcome), outcome.cost.parses, "parses", at_most=3)],
        notes=[describe(workload, outcome.matches), f"`*` and `//` are each at {_VAGUENESS:.0%} of steps."],
    )


def twigs(run: Run) -> Result:
    dtd = run.corpus_path("classic/nitf/nitf.dtd")
    workload = workloads.dtd_paths(dtd, run.count(100_000, 300), run.size(47, 11), run.seed, tested=True)
    whole, streamed = (on_unseen(workload, warm_up=2, checked=2, engine=engine) for engine in ("auto", "stream"))
    return Result(
        [
            Figure(_label(workload, "paths with `*`, `//` and a predicate", whole), whole.cost.parses, "parses"),
            Figure("The same, streamed", streamed.cost.parses, "parses"),
        ],
        notes=[describe(workload, whole.matches), f"The last is `{workload.subscriptions[-1].xpath}`."],
    )


def bookstores(run: Run) -> Result:
    workload = workloads.bookstore_queries(run.size(140, 20), run.count(150, 2), files=run.size(4, 2), seed=run.seed)
    subscribed, (first, *unseen) = loaded(workload.subscriptions), workload.documents
    matches = check(subscribed, workload, documents=1)
    cost = cost_in_parses(subscribed.count, [[document] for document in unseen])
    name = f"`count` with {len(subscribed)} queries on {len(first) / MB:.0f} MB"
    figures = [Figure(name, cost.parses, "parses", at_most=0.9)]
    answers = [subscribed.count(first)]
    if run.peers and (loop := whole_loop(PUGIXML, replace(workload, documents=[first]), answers, counting=True)):
        expect("the queries on which pugixml differs", loop.differing, 0)
        figures.append(Figure("The same by pugixml", loop.parses, "parses"))
    return Result(figures, notes=[describe(workload, matches)])


def single(run: Run) -> Result:
    workload = feeds_workload(run, 1000)

    def alone(one: Subscription) -> Outcome:
        return on_fixed(loaded([one]), Workload([one], workload.documents))[1]

    costs = [alone(one).cost.parses for one in track(workload.subscriptions[: run.size(16, 2)], "Of the mix")]
    broad = {one.xpath: alone(one) for one in track(list(numbered(_BROAD)), "Broad ones")}
    rows: list[list[Cell]] = [[xpath, 100 * outcome.matches, outcome.cost.parses] for xpath, outcome in broad.items()]
    dearest = max(broad, key=lambda xpath: broad[xpath].cost.parses)
    return Result(
        [
            Figure(f"One subscription: the median of {len(costs)} mixed", median(costs), "parses", at_most=0.3),
            Figure("The dearest of those", max(costs), "parses", at_most=0.3, detail=True),
            Figure(f"One broad one: `{dearest}`", broad[dearest].cost.parses, "parses"),
        ],
        [Table("Broad subscriptions", ["Query", "% of documents matched", "Parses"], rows)],
        notes=[f"{len(costs)} subscriptions of the mix and {len(broad)} broad ones, each alone in its `Filter`."],
    )


def unindexed(run: Run) -> Result:
    count, documents = run.count(1000, 10), list(orders(run.size(110, 11), run.seed))
    figures = []
    for kind, form in track(_UNINDEXED.items(), "Kinds of query"):
        workload = Workload(list(numbered(map(form.format, range(count)))), documents)
        cost = on_unseen(workload, warm_up=run.size(20, 2), checked=2).cost
        figures.append(Figure(f"{count:,} that {kind}: `{form.format(17)}`", cost.parses, "parses"))
    return Result(figures, notes=["`match` on orders of 2 KB. No subscription matches."])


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
        [Figure("An `or` of 5,000 values against one", costs[1] / costs[0], "×", at_most=1.2)],
        [Table("", ["Subscription", "% of documents matched", "Parses"], rows)],
        notes=["`//line[sku = 's1' or sku = 's2' or ...]` on orders."],
    )
