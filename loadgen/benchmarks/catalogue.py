"""Every benchmark by name, in the order of the report. A module is imported when one of its benchmarks runs."""

import faulthandler
import time
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from loadgen import progress
from loadgen.benchmarks.run import Run
from loadgen.errors import Failed, Unavailable, WrongAnswer
from loadgen.measure.memory import in_fresh_process
from loadgen.results import Result, Section
from xfilter.errors import XFilterError


@dataclass(frozen=True)
class Benchmark:
    name: str
    module: str
    title: str
    only_by_name: bool = False
    """Too long to be part of a run of everything."""

    def __call__(self, **options: Any) -> Section:
        """Run it in this process. The options are those of `Run`."""
        return self._section(self._measure, options)

    def apart(self, time_limit: float, **options: Any) -> Section:
        """Run it in a process of its own, so that neither its heap nor its crash reaches the next benchmark."""
        try:
            return self._section(lambda run: in_fresh_process(self._measure_within, time_limit, run), options)
        except BrokenExecutor:
            raise Failed(f"its process died, or passed the time limit of {time_limit:g} s") from None

    def _section(self, measure: Callable[[Run], Result], options: dict[str, Any]) -> Section:
        start = time.perf_counter()
        with TemporaryDirectory(prefix="xfilter-loadgen-") as scratch:
            result = measure(run := Run(Path(scratch), **options))
        size = ", at a tiny size" if run.tiny else f", scaled by {run.scale:g}" if run.scale != 1 else ""
        return Section(self.name, self.title + size, result, time.perf_counter() - start)

    def _measure(self, run: Run) -> Result:
        module = import_module(f"loadgen.benchmarks.{self.module}")
        function: Callable[[Run], Result] = getattr(module, self.name.replace("-", "_"))
        return function(run)

    def _measure_within(self, time_limit: float, run: Run) -> Result:
        # Unlike a signal's handler, this watchdog can end a loop in compiled code. It prints where that was.
        faulthandler.dump_traceback_later(time_limit, exit=True)
        try:
            return self._measure(run)
        except (Unavailable, WrongAnswer):
            raise
        except Exception as error:
            # As text, since not every error survives pickling.
            raise Failed(str(error) if isinstance(error, XFilterError) else traceback.format_exc().strip()) from None
        finally:
            faulthandler.cancel_dump_traceback_later()
            progress.clear()


BENCHMARKS = {
    benchmark.name: benchmark
    for benchmark in (
        Benchmark("feeds-10k", "reach", "10,000 mixed subscriptions, of which one in a hundred matches"),
        Benchmark("feeds", "reach", "100,000 mixed subscriptions on real feeds"),
        Benchmark("scale", "million", "From ten subscriptions to a million, beside the peers"),
        Benchmark("churn", "million", "Adds and removes at a million"),
        Benchmark("conjunctions", "reach", "100,000 conjunctions of common values"),
        Benchmark("paths", "reach", "150,000 paths without predicates"),
        Benchmark("twigs", "reach", "100,000 paths with predicates, whole and streamed"),
        Benchmark("bookstores", "reach", "140 queries on a large file"),
        Benchmark("single", "reach", "One subscription alone"),
        Benchmark("or-list", "reach", "One subscription with 5,000 values"),
        Benchmark("unindexed", "reach", "Queries that defeat the index"),
        Benchmark("threads", "threads", "Two threads on one Filter"),
        Benchmark("idioms", "everyday", "Words in any case, and the idioms of XPath 1.0"),
        Benchmark("windows", "everyday", "100,000 time windows on one path"),
        Benchmark("dated-log", "everyday", "A date test on a log of 100 MB"),
        Benchmark("new-forms", "everyday", "Adding a query of a form not seen before"),
        Benchmark("rules-ccda", "rules", "HL7's rules for clinical documents"),
        Benchmark("rules-invoice", "rules", "The European e-invoice rules"),
        Benchmark("negation", "joins", "Nested negation on a recursive document"),
        Benchmark("siblings", "joins", "Positions among 20,000 siblings"),
        Benchmark("positions", "joins", "The six queries of the EPPP paper"),
        Benchmark("stream-log", "streaming", "400 MB under one root"),
        Benchmark("records", "records", "A million small records"),
        Benchmark("stream-auctions", "streaming", "The queries of the XSQ paper"),
        Benchmark("planner", "planner", "Joins or stream"),
        Benchmark("quickstack", "quickstack", "QuickStack against PathStack and TwigStack"),
        Benchmark("tqs", "quickstack", "TQS against TwigStack"),
        Benchmark("mqs", "quickstack", "MQS against MTS"),
        Benchmark("archive", "archive", "The archive"),
        Benchmark("archive-paper", "archive_paper", "The six queries of the geometric-sequence paper"),
        Benchmark("service", "service", "The service against a bare relay"),
        Benchmark("sustained", "service", "The service's highest sustained rate"),
        Benchmark("history", "service", "History on every subscription"),
        Benchmark("kafka", "service", "Kafka to Kafka, against a bare relay"),
        Benchmark("fairness", "fairness", "Feeds kept apart"),
        Benchmark("absent", "fairness", "A subscriber that stays away"),
        Benchmark("start-up", "service", "Starting with a million subscriptions"),
        Benchmark("overload", "service", "Ten minutes of overload", only_by_name=True),
    )
}
