"""Every benchmark by name, in the order of the report. A module is imported when one of its benchmarks runs."""

import gc
import time
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from loadgen.benchmarks.run import Run
from loadgen.results import Section


@dataclass(frozen=True)
class Benchmark:
    name: str
    module: str
    title: str

    def __call__(self, *, tiny: bool, seed: int, corpus: Path) -> Section:
        function = getattr(import_module(f"loadgen.benchmarks.{self.module}"), self.name.replace("-", "_"))
        gc.collect()
        start = time.perf_counter()
        with TemporaryDirectory(prefix="xfilter-loadgen-") as scratch:
            result = function(Run(Path(scratch), tiny, seed, corpus))
        return Section(self.name, self.title, result, time.perf_counter() - start)


BENCHMARKS = {
    benchmark.name: benchmark
    for benchmark in (
        Benchmark("feeds-10k", "reach", "10,000 mixed subscriptions on real feeds"),
        Benchmark("feeds", "reach", "100,000 mixed subscriptions on real feeds"),
        Benchmark("scale", "million", "From a thousand subscriptions to a million"),
        Benchmark("churn", "million", "Adds and removes at a million"),
        Benchmark("conjunctions", "reach", "100,000 conjunctions of common values"),
        Benchmark("paths", "reach", "150,000 paths without predicates"),
        Benchmark("bookstores", "reach", "140 queries on a large file"),
        Benchmark("single", "reach", "One subscription alone"),
        Benchmark("or-list", "reach", "One subscription with 5,000 values"),
        Benchmark("threads", "reach", "Two threads on one Filter"),
        Benchmark("archive", "archive", "The archive"),
    )
}
