"""Growing to a million subscriptions, and changing them there.

Each runs in a fresh process that reads its subscriptions from a file, so that the only ids and query texts in its
memory are those that the `Filter` keeps.
"""

import json
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from random import Random
from statistics import median

from lxml import etree

from loadgen.benchmarks.library import ROUNDS, cost_plot
from loadgen.benchmarks.reach import feeds_workload
from loadgen.benchmarks.run import Run
from loadgen.measure.memory import MB, in_fresh_process, resident_bytes
from loadgen.measure.oracle import check, expect
from loadgen.measure.peers import peer_costs
from loadgen.measure.timing import cost_in_parses, timed
from loadgen.progress import track
from loadgen.queries.mixed import SHAPES
from loadgen.results import Cell, Figure, Result, Table
from loadgen.subscriptions import Subscription, Workload, loaded
from xfilter import Filter

_BATCH = 1000
_CHANGES_BETWEEN_DOCUMENTS = 50


@dataclass(frozen=True)
class _Corpus:
    """Documents, and the ids that match each, which lxml has confirmed."""

    documents: Sequence[bytes]
    answers: list[list[str]]

    @classmethod
    def of(cls, workload: Workload) -> "_Corpus":
        matching = Workload(workload.subscriptions[: workload.matching], workload.documents, workload.matching)
        subscribed = loaded(matching.subscriptions)
        check(subscribed, matching)
        return cls(workload.documents, [sorted(subscribed.match(document)) for document in workload.documents])

    def confirm(self, subscribed: Filter) -> None:
        for number, (document, answer) in enumerate(zip(self.documents, self.answers, strict=True)):
            expect(
                f"document {number} at {len(subscribed):,} subscriptions", sorted(subscribed.match(document)), answer
            )


def _write(path: Path, subscriptions: Iterable[Subscription]) -> Path:
    with path.open("w", encoding="ascii") as file:
        file.writelines(json.dumps(subscription) + "\n" for subscription in subscriptions)
    return path


def _read(path: Path) -> Iterator[Subscription]:
    with path.open(encoding="ascii") as file:
        for line in file:
            yield Subscription(*json.loads(line))


@dataclass(frozen=True)
class _Stage:
    size: int
    parses: float
    resident: int
    add_seconds: float
    compile_seconds: float


def scale(run: Run) -> Result:
    most = run.count(1_000_000, 1000)
    sizes = [size for size in run.size((1000, 10_000, 100_000, 1_000_000), (100,)) if size < most] + [most]
    workload = feeds_workload(run, sizes[-1])
    corpus = _Corpus.of(workload)
    stages = in_fresh_process(_grow, _write(run.scratch / "mix", workload.subscriptions), corpus, sizes)
    plot = cost_plot([(stage.size, stage.parses) for stage in stages], peer_costs(workload, run.peer_sample))
    lines = plot.lines
    first, last = stages[0], stages[-1]
    costs: list[list[Cell]] = [[size, *(dict(line)[size] for line in lines.values())] for size in sizes]
    upkeep: list[list[Cell]] = [
        [stage.size, stage.resident / MB, stage.add_seconds * 1e6, stage.compile_seconds * 1e6] for stage in stages
    ]
    return Result(
        [
            Figure(f"`match` at {last.size:,} against {first.size:,}", last.parses / first.parses, "×", at_most=2),
            Figure("Memory for each subscription", last.resident / last.size, "bytes", at_most=600),
            Figure("An `add` against `etree.XPath(query)`", last.add_seconds / last.compile_seconds, "×", at_most=5),
        ],
        [
            Table("Parses a document", ["Subscriptions", *lines], costs),
            Table("Memory and adding", ["Subscriptions", "Resident MB", "µs an `add`", "µs an `etree.XPath`"], upkeep),
        ],
        [plot],
        [
            f"At every size the same {workload.matching:,} subscriptions give the same "
            f"{sum(map(len, corpus.answers)) / len(corpus.answers):.1f} matches a document. "
            f"The others wait. Up to {SHAPES:,} most have a shape of their own, and later ones reuse those.",
            f"Each peer's cost is scaled from a sample of {run.peer_sample:,} queries.",
            "Memory is the growth of the process, ids included, after matching. An `add` is the mean of all so far.",
        ],
    )


def _grow(path: Path, corpus: _Corpus, sizes: list[int]) -> list[_Stage]:
    subscribed, pending = Filter(), _read(path)
    for document in corpus.documents:
        etree.fromstring(document)
    idle = resident_bytes()
    stages = []
    adding = compiling = 0.0
    compiled = 0
    for size in sizes:
        for _ in track(range(len(subscribed), size, _BATCH), f"Growing to {size:,} subscriptions"):
            batch = list(islice(pending, min(_BATCH, size - len(subscribed))))
            # No `seconds_over` here: the collector's work on what the Filter keeps is part of the price.
            start = time.process_time()
            for id, xpath, namespaces, _ignore in batch:
                subscribed.add(id, xpath, namespaces=namespaces)
            added = time.process_time()
            for subscription in batch[::10]:
                etree.XPath(subscription.xpath, namespaces=subscription.namespaces)
            adding += added - start
            compiling += time.process_time() - added
            compiled += len(batch[::10])
        corpus.confirm(subscribed)
        parses = cost_in_parses(subscribed.match, [corpus.documents] * ROUNDS).parses
        stages.append(_Stage(size, parses, resident_bytes() - idle, adding / size, compiling / compiled))
    return stages


def churn(run: Run) -> Result:
    size = run.count(1_000_000, 1000)
    waves, wave_size = run.size(8, 4), run.count(10_000, 100)
    workload = feeds_workload(run, size + waves * wave_size)
    path = _write(run.scratch / "mix", workload.subscriptions)
    matching = workload.subscriptions[: workload.matching]
    quiet, history = in_fresh_process(_churn, path, _Corpus.of(workload), matching, size, waves, wave_size)
    settled, last = history[1].resident, history[-1].resident
    rows: list[list[Cell]] = [
        [number, wave.resident / MB, wave.parses, wave.longest_change * 1000, wave.longest_match * 1000]
        for number, wave in enumerate(history, 1)
    ]
    return Result(
        [
            Figure("The longest `add` or `remove`", max(w.longest_change for w in history) * 1000, "ms", at_most=50),
            Figure("`match` between changes against at rest", median(w.parses for w in history) / quiet, "×"),
            Figure("Matches of a removed id", sum(wave.ghosts for wave in history), at_most=0),
            Figure("Growth in memory from the second wave to the last", 100 * (last / settled - 1), "%", at_most=2),
        ],
        [Table("", ["Wave", "Resident MB after it", "Parses", "Longest change, ms", "Longest `match`, ms"], rows)],
        notes=[
            f"On top of {size:,} subscriptions, each wave adds {wave_size + len(matching):,} and removes them again, "
            f"with a document after every {_CHANGES_BETWEEN_DOCUMENTS} changes. {len(matching):,} of them match, the "
            f"others wait for new values, and {wave_size // 2:,} of those test an element name never seen before."
        ],
    )


class _Wave:
    """Adds subscriptions and removes them, and checks a document's answer between the changes."""

    def __init__(self) -> None:
        self.longest_change = self.longest_match = self.parses = 0.0
        self.ghosts = self.resident = 0

    def run(self, subscribed: Filter, corpus: _Corpus, wave: list[Subscription]) -> None:
        documents = cycle(zip(corpus.documents, corpus.answers, strict=True))
        live: set[str] = set()
        parsing = matching = 0.0
        for number, subscription in enumerate(wave + wave):
            if number < len(wave):
                seconds = timed(subscription.add_to, subscribed)[1]
            else:
                seconds = timed(subscribed.remove, subscription.id)[1]
            live ^= {subscription.id}
            self.longest_change = max(self.longest_change, seconds)
            if number % _CHANGES_BETWEEN_DOCUMENTS == 0:
                document, answer = next(documents)
                parsing += timed(etree.fromstring, document)[1]
                ids, seconds = timed(subscribed.match, document)
                matching += seconds
                self.longest_match = max(self.longest_match, seconds)
                self.ghosts += sum(id not in subscribed for id in ids)
                expect("a document between changes", sorted(ids), sorted([*answer, *live & set(map(_copy_of, answer))]))
        self.parses = matching / parsing


def _copy_of(id: str) -> str:
    return f"copy of {id}"


def _churn(
    path: Path, corpus: _Corpus, matching: Sequence[Subscription], size: int, waves: int, wave_size: int
) -> tuple[float, list[_Wave]]:
    pending = _read(path)
    subscribed = loaded(islice(pending, size))
    corpus.confirm(subscribed)
    quiet = cost_in_parses(subscribed.match, [corpus.documents] * ROUNDS).parses
    history: list[_Wave] = []
    for _ in track(range(waves), "Waves of changes"):
        wave = [
            new._replace(xpath=f"{new.xpath}[field-{new.id} = '{new.id}']") if number % 2 else new
            for number, new in enumerate(islice(pending, wave_size))
        ]
        wave += [subscription._replace(id=_copy_of(subscription.id)) for subscription in matching]
        Random(len(history)).shuffle(wave)
        history.append(_Wave())
        history[-1].run(subscribed, corpus, wave)
        history[-1].resident = resident_bytes()
    return quiet, history
