"""Published rule sets. Each query selects one rule's violations, so no value can put it to sleep."""

import json
from importlib.util import find_spec
from pathlib import Path

from loadgen.benchmarks.library import ROUNDS, beside_peers, describe, on_fixed
from loadgen.benchmarks.run import Run
from loadgen.errors import Unavailable, WrongAnswer
from loadgen.measure.peers import Saxon, peer_costs
from loadgen.measure.timing import cost_in_parses
from loadgen.results import Cell, Figure, Result, Table
from loadgen.subscriptions import Subscription, Workload, loaded
from xfilter import Filter


class _Saxon2(Saxon):
    VERSION = "2.0"


def _workload(run: Run, rules: str, documents: str) -> Workload:
    lines = run.corpus_path(f"rules/{rules}.jsonl").read_text("utf-8").splitlines()
    files = sorted(run.corpus_path(documents).iterdir())
    return Workload(
        [
            Subscription(rule["id"], rule["xpath"], rule["namespaces"])
            for rule in map(json.loads, lines[:: run.size(1, 20)])
        ],
        list(map(Path.read_bytes, files[:: run.size(1, 4)])),
    )


def rules_ccda(run: Run) -> Result:
    workload = _workload(run, "c-cda", "feeds/hl7-cda")
    first, outcome = on_fixed(loaded(workload.subscriptions), workload)
    return Result(
        [
            Figure(f"{len(workload.subscriptions):,} of HL7's C-CDA rules", outcome.cost.parses, "parses", at_most=2.5),
            Figure("The same at first sight", first.parses, "parses", detail=True),
        ],
        [beside_peers("", outcome.cost, peer_costs(workload, run.peer_sample))],
        notes=[describe(workload, outcome.matches), "The subscriptions are half of HL7's rules for C-CDA 2.1."],
    )


def rules_invoice(run: Run) -> Result:
    if find_spec("saxonche") is None:
        raise Unavailable("Saxon, which checks the answers, is not installed: it is in the `peers` extra")
    workload = _workload(run, "en16931-cii", "rules/cii")
    rules, documents = workload.subscriptions, workload.documents
    subscribed = Filter()
    for rule in rules:
        subscribed.add(rule.id, rule.xpath, namespaces=rule.namespaces, version="2.0")
    first = cost_in_parses(subscribed.match, [documents])
    saxon = _Saxon2([(f"number(boolean({rule.xpath}))", rule.namespaces or {}) for rule in rules])

    def by_saxon(document: bytes) -> set[str]:
        return {rule.id for rule, holds in zip(rules, saxon.evaluate(saxon.parse(document)), strict=True) if holds}

    matches = 0
    for document in documents:
        found = set(subscribed.match(document))
        if wrong := found ^ by_saxon(document):
            raise WrongAnswer(f"wrong answer for the rules {', '.join(sorted(wrong)):.200}, by Saxon's")
        matches += len(found)
    ours, theirs = cost_in_parses(subscribed.match, [documents] * ROUNDS), cost_in_parses(by_saxon, [documents] * 3)
    rows: list[list[Cell]] = [
        [name, cost.parses, cost.seconds * 1000] for name, cost in (("xfilter", ours), ("Saxon", theirs))
    ]
    return Result(
        [
            Figure(f"{len(rules):,} e-invoice rules, in XPath 2.0", ours.parses, "parses", at_most=6),
            Figure("The same at first sight", first.parses, "parses", detail=True),
            Figure("Saxon's time against ours", theirs.seconds / ours.seconds, "×", at_least=1),
        ],
        [Table("", ["Engine", "Parses", "ms a document"], rows)],
        notes=[
            describe(workload, matches / len(documents)),
            "The subscriptions are the EN 16931 rules for CII invoices, in XPath 2.0. Saxon runs one stylesheet.",
        ],
    )
