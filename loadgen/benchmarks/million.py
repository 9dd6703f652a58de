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
from loadgen.measure.peers import LXML, PUGIXML, SAXON, whole_loop
from loadgen.measure.timing import cost_in_parses, timed
from loadgen.progress import track
from loadgen.report.text import number as in_words
from loadgen.report.text import verdict
from loadgen.results import Cell, Figure, Result, Table
from loadgen.subscriptions import Subscription, Workload, loaded
from xfilter import Filter

_BATCH = 1000
_SIZES = (10, 100, 1000, 10_000, 100_000, 1_000_000)
_TARGETS = {100_000: 0.8, 1_000_000: 1}
_MEASURED_UP_TO = {PUGIXML: 10_000, LXML: 1000, SAXON: 1000}
"""Beyond these, one pass of a peer over the feeds takes from ten seconds to hours."""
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

    def among(self, subscriptions: Sequence[Subscription]) -> "_Corpus":
        ids = {subscription.id for subscription in subscriptions}
        return _Corpus(self.documents, [[id for id in answer if id in ids] for answer in self.answers])

    @property
    def matches(self) -> float:
        return sum(map(len, self.answers)) / len(self.answers)

    def confirm(self, subscribed: Filter) -> None:
        for at, (document, answer) in enumerate(zip(self.documents, self.answers, strict=True)):
            expect(f"document {at} at {len(subscribed):,} subscriptions", sorted(subscribed.match(document)), answer)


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
    first_sight: float
    warm: float
    """Both in parses."""
    resident: int
    add_seconds: float


def scale(run: Run) -> Result:
    most = run.count(_SIZES[-1], 1000)
    sizes = [size for size in run.size(_SIZES, _SIZES[:2]) if size < most] + [most]
    workload = feeds_workload(run, most)
    everything = _Corpus.of(workload)
    corpora = {size: everything.among(workload.subscriptions[: min(size, workload.matching)]) for size in sizes}
    stages = in_fresh_process(_stages, _write(run.scratch / "mix", workload.subscriptions), corpora)
    peers, notes = _peers(run, workload, corpora)
    targeted = {
        size: Figure(f"`match` with {size:,}", stages[size].warm, "parses", at_most=target, detail=True)
        for size, target in _TARGETS.items()
        if size in stages
    }
    rows: list[list[Cell]] = [
        [
            size,
            corpora[size].matches,
            stages[size].first_sight,
            stages[size].warm,
            verdict(targeted[size]) if size in targeted else "",
            *(costs[size] if size in costs else f"~{in_words(_scaled(costs, size))}" for costs in peers.values()),
        ]
        for size in sizes
    ]
    lines = {"xfilter": [(float(size), stages[size].warm) for size in sizes]}
    lines |= {name: [(size, costs.get(size, _scaled(costs, size))) for size in sizes] for name, costs in peers.items()}
    figures = [*targeted.values()]
    if leads := [cost / stages[size].warm for size, cost in peers.get(PUGIXML, {}).items()]:
        figures.append(Figure("pugixml's time against ours, with ten", leads[0], "×", at_least=1))
        figures.append(Figure("The same with more, at least", min(leads[1:]), "×", at_least=1))
    figures.append(Figure(f"Memory for each of {most:,}", stages[most].resident / most, "bytes", at_most=518))
    figures.append(Figure("The mean `add`", stages[most].add_seconds * 1e6, "µs"))
    return Result(
        figures,
        [Table("Parses", ["Subscriptions", "Matches a document", "First sight", "Warm", "Target", *peers], rows)],
        [cost_plot(lines)],
        [f"Only the first {workload.matching:,} subscriptions ever match.", *notes],
    )


def _peers(run: Run, workload: Workload, corpora: dict[int, _Corpus]) -> tuple[dict[str, dict[int, float]], list[str]]:
    """Each one's parses at the sizes at which it is measured, and notes on its wrong answers."""
    costs: dict[str, dict[int, float]] = {}
    notes = {}
    for name, most in track(_MEASURED_UP_TO.items() if run.peers else (), "Timing peers"):
        for size in (size for size in corpora if size <= run.size(most, 100)):
            answers = [dict.fromkeys(ids, 1) for ids in corpora[size].answers]
            if loop := whole_loop(name, Workload(workload.subscriptions[:size], workload.documents), answers):
                costs.setdefault(name, {})[size] = loop.parses
                if loop.differing:
                    notes[name] = f"{name}: {loop.differing:,} of {size:,} queries differ from lxml's answers."
    return costs, list(notes.values())


def _scaled(costs: dict[int, float], size: int) -> float:
    return costs[max(costs)] * size / max(costs)


def _stages(path: Path, corpora: dict[int, _Corpus]) -> dict[int, _Stage]:
    """The largest goes first, while no freed memory waits to be reused."""
    return {size: _stage(path, size, corpora[size]) for size in sorted(corpora, reverse=True)}


def _stage(path: Path, size: int, corpus: _Corpus) -> _Stage:
    for document in corpus.documents:
        etree.fromstring(document)
    idle = resident_bytes()
    subscribed, pending = Filter(), islice(_read(path), size)
    adding = 0.0
    for _ in track(range(0, size, _BATCH), f"Adding {size:,} subscriptions"):
        batch = list(islice(pending, _BATCH))
        start = time.process_time()
        for id, xpath, namespaces, _ignore in batch:
            subscribed.add(id, xpath, namespaces=namespaces)
        adding += time.process_time() - start
    first_sight = cost_in_parses(subscribed.match, [corpus.documents]).parses
    corpus.confirm(subscribed)
    warm = cost_in_parses(subscribed.match, [corpus.documents] * ROUNDS).parses
    return _Stage(first_sight, warm, resident_bytes() - idle, adding / size)


def churn(run: Run) -> Result:
    size = run.count(1_000_000, 1000)
    waves, wave_size = run.size(6, 4), run.count(10_000, 100)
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
            Figure(
                f"The longest `add` or `remove`, at {size:,}",
                max(w.longest_change for w in history) * 1000,
                "ms",
                at_most=50,
            ),
            Figure("`match` between changes against at rest", median(w.parses for w in history) / quiet, "×"),
            Figure("Matches of a removed id", sum(wave.ghosts for wave in history), at_most=0, detail=True),
            Figure(f"Growth in memory over {waves - 2} waves of changes", 100 * (last / settled - 1), "%", at_most=2),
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
