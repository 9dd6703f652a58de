"""The archive as it grows tenfold: the cost of an add, of a search against parsing everything again, and its size."""

import shutil
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from random import Random
from statistics import median

from lxml import etree

from loadgen.benchmarks.run import Run
from loadgen.documents.orders import orders
from loadgen.measure.memory import MB
from loadgen.measure.oracle import expect
from loadgen.measure.timing import median_seconds, seconds_over
from loadgen.progress import track
from loadgen.results import Cell, Figure, Result, Table
from xfilter import Archive

_ROUND = 1000
_ONE_ORDER = "/order[@id = 'o{seed}-{number}']/qty"
_QUERIES = (
    "//line[sku = 's4242']/following-sibling::line",
    "/order[region = 'r3' and side = 's7' and desk = 'd1']",
    # No document has this order of elements.
    "/order/qty/following-sibling::region",
    # Outside the index's fragment, so an engine confirms its candidates.
    "/order[region = 'r3' and side = 's7' and qty > 500]",
)


@dataclass
class Collection:
    """An archive, what it took to fill it, and lxml's answers to some queries on the same documents."""

    path: Path
    queries: Sequence[str]
    documents: int = 0
    xml_bytes: int = 0
    parsing: float = 0
    adding: float = 0
    adding_by_the_clock: float = 0
    answers: dict[str, list[int]] = field(default_factory=dict)

    def add(self, documents: Iterable[bytes], count: int | None = None) -> None:
        """Parsing and adding take turns, so that a slow spell of the machine slows both."""
        oracles = {xpath: etree.XPath(f"boolean({xpath})") for xpath in self.queries}
        pending = track(documents, "Archiving", count)
        with Archive(self.path) as archive:
            while batch := list(islice(pending, _ROUND)):
                self.parsing += seconds_over(etree.fromstring, batch)
                start = time.perf_counter()
                self.adding += seconds_over(archive.add, batch)
                self.adding_by_the_clock += time.perf_counter() - start
                self.xml_bytes += sum(map(len, batch))
                for root in map(etree.fromstring, batch):
                    self.documents += 1
                    for xpath, holds in oracles.items():
                        self.answers.setdefault(xpath, []).extend([self.documents] if holds(root) else [])
            # Closing indexes the last batch.
            start = time.perf_counter()
            self.adding += seconds_over(Archive.close, [archive])
            self.adding_by_the_clock += time.perf_counter() - start

    def search_seconds(self, xpath: str) -> float:
        with Archive(self.path) as archive:
            expect(xpath, list(archive.search(xpath)), self.answers[xpath])
            return median_seconds(lambda: list(archive.search(xpath)))


@dataclass(frozen=True)
class _Stage:
    documents: int
    parsing: float
    add_parses: float
    add_parses_by_the_clock: float
    xml_bytes: int
    file_bytes: int
    searches: dict[str, tuple[int, float]]
    """The matches and the seconds of each query."""


def archive(run: Run) -> Result:
    size = run.count(30_000, 60)
    collection, documents = Collection(run.scratch / "orders.db", _QUERIES), orders(10 * size, run.seed)
    stages, smaller = [], run.scratch / "fewer-orders.db"
    for count in (size, 9 * size):
        collection.add(islice(documents, count), count)
        stages.append(_measure(collection))
        if count == size:
            shutil.copy(collection.path, smaller)
    small, large = stages
    selective = _ONE_ORDER.format(seed=run.seed, number="N")
    timings = _selective_seconds({smaller: small.documents, collection.path: large.documents}, run.seed)
    for stage, seconds in zip(stages, timings, strict=True):
        stage.searches[selective] = 1, seconds
    figures = []
    for stage in stages:
        at = f"at {stage.documents:,} documents"
        speed_up = stage.parsing / stage.searches[selective][1]
        figures.append(
            Figure(f"A selective search against re-parsing, {at}", speed_up, "×", at_least=100, detail=stage is small)
        )
        figures.append(
            Figure(f"An `add`, indexing included, {at}", stage.add_parses, "parses", at_most=25, detail=stage is small)
        )
    slowing = large.searches[selective][1] / small.searches[selective][1]
    figures.append(Figure("The search's time, for ten times the documents", slowing, "×", at_most=2))
    figures.append(
        Figure(
            "The file, for ten times the documents", large.file_bytes / small.file_bytes, "×", at_most=11, detail=True
        )
    )
    figures.append(Figure("The file against its XML", large.file_bytes / large.xml_bytes, "×"))
    notes = [
        f"The documents are orders of {large.xml_bytes // large.documents:,} bytes, added one at a time, each with its "
        "own commit. Re-parsing is `etree.fromstring` alone, on bytes in memory.",
        "The selective search finds an order by its id: the median over different orders, each sought once after "
        "reopening.",
    ]
    return Result(figures, [_searches(stages), _growth(stages)], notes=notes)


def _selective_seconds(sizes: dict[Path, int], seed: int) -> list[float]:
    """The archives take turns, so that a slow spell of the machine slows both."""
    timings: list[list[float]] = [[] for _ in sizes]
    draws = [Random(seed).sample(range(size), min(*sizes.values(), 200)) for size in sizes.values()]
    with ExitStack() as stack:
        archives = [stack.enter_context(Archive(path)) for path in sizes]
        for numbers in zip(*draws, strict=True):
            for opened, number, seconds in zip(archives, numbers, timings, strict=True):
                xpath = _ONE_ORDER.format(seed=seed, number=number)
                start = time.process_time()
                ids = list(opened.search(xpath))
                seconds.append(time.process_time() - start)
                expect(xpath, ids, [number + 1])
    return list(map(median, timings))


def _measure(collection: Collection) -> _Stage:
    searches = {xpath: (len(collection.answers[xpath]), collection.search_seconds(xpath)) for xpath in _QUERIES}
    return _Stage(
        collection.documents,
        collection.parsing,
        collection.adding / collection.parsing,
        collection.adding_by_the_clock / collection.parsing,
        collection.xml_bytes,
        collection.path.stat().st_size,
        searches,
    )


def _searches(stages: list[_Stage]) -> Table:
    rows: list[list[Cell]] = []
    for xpath in stages[0].searches:
        for stage in stages:
            matches, seconds = stage.searches[xpath]
            rows.append([xpath, stage.documents, matches, seconds * 1000, stage.parsing / seconds])
    return Table("Searches", ["Query", "Documents", "Matches", "ms", "Times faster than re-parsing"], rows, detail=True)


def _growth(stages: list[_Stage]) -> Table:
    rows: list[list[Cell]] = [
        [stage.documents, stage.xml_bytes / MB, stage.file_bytes / MB, stage.add_parses_by_the_clock]
        for stage in stages
    ]
    return Table(
        "Growth", ["Documents", "XML, MB", "File, MB", "An `add` with waits for the disk, parses"], rows, detail=True
    )
