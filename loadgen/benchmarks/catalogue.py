"""Every benchmark by name, in the order of the report. A module is imported when one of its benchmarks runs."""

import gc
import time
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from loadgen.benchmarks.run import Run
from loadgen.results import Section


@dataclass(frozen=True)
class Benchmark:
    name: str
    module: str
    title: str
    only_by_name: bool = False
    """Too long to be part of a run of everything."""

    def __call__(self, **options: Any) -> Section:
        """Run it. The options are those of `Run`."""
        function = getattr(import_module(f"loadgen.benchmarks.{self.module}"), self.name.replace("-", "_"))
        gc.collect()
        start = time.perf_counter()
        with TemporaryDirectory(prefix="xfilter-loadgen-") as scratch:
            result = function(Run(Path(scratch), **options))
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
        Benchmark("negation", "joins", "Nested negation on a recursive document"),
        Benchmark("siblings", "joins", "Positions among 20,000 siblings"),
        Benchmark("positions", "joins", "The six queries of the EPPP paper"),
        Benchmark("stream-log", "streaming", "400 MB under one root"),
        Benchmark("stream-auctions", "streaming", "The queries of the XSQ paper"),
        Benchmark("quickstack", "quickstack", "QuickStack against PathStack and TwigStack"),
        Benchmark("tqs", "quickstack", "TQS against TwigStack"),
        Benchmark("mqs", "quickstack", "MQS against MTS"),
        Benchmark("archive", "archive", "The archive"),
        Benchmark("archive-paper", "archive_paper", "The six queries of the geometric-sequence paper"),
        Benchmark("service", "service", "The service against a bare relay"),
        Benchmark("start-up", "service", "Starting with a million subscriptions"),
        Benchmark("overload", "service", "Ten minutes of overload", only_by_name=True),
    )
}
