"""What a second thread gains on one `Filter`, beside the most that this machine can give: its gain at hashing."""

import hashlib
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from loadgen.benchmarks.library import ROUNDS
from loadgen.benchmarks.reach import feeds_workload
from loadgen.benchmarks.run import Run
from loadgen.measure.oracle import check, expect
from loadgen.measure.timing import settled_heap
from loadgen.results import Figure, Result
from loadgen.subscriptions import loaded


def threads(run: Run) -> Result:
    workload = feeds_workload(run, count := run.count(100_000, 400))
    subscribed = loaded(workload.subscriptions)
    check(subscribed, workload)
    with ThreadPoolExecutor(2) as pool:
        together = [sorted(ids) for ids in pool.map(subscribed.match, workload.documents)]
    expect("two threads", together, [sorted(subscribed.match(document)) for document in workload.documents])
    documents = list(workload.documents) * run.size(8, 1)
    # In pieces so large that hashing hardly ever needs the interpreter's lock.
    blocks = [b"".join(workload.documents)] * run.size(40, 1)
    # All four take turns, so that a slow spell of the machine slows each.
    gains = [(_gain(subscribed.match, documents), _gain(hashlib.sha256, blocks)) for _ in range(ROUNDS)]
    matching, hashing = map(median, zip(*gains, strict=True))
    return Result(
        [
            Figure(f"Two threads against one, with {count:,} mixed", matching, "×"),
            Figure(f"That gain against hashing's {hashing:.2f}×", 100 * matching / hashing, "%", at_least=85),
        ],
        notes=["`match` on the feeds, and SHA-256 of all of them joined. Both are timed by the clock."],
    )


def _gain(action: Callable[[bytes], object], items: Sequence[bytes]) -> float:
    return _rate(action, items, 2) / _rate(action, items, 1)


def _rate(action: Callable[[bytes], object], items: Sequence[bytes], count: int) -> float:
    def work(_: int) -> None:
        for item in items:
            action(item)

    with ThreadPoolExecutor(count) as pool, settled_heap():
        start = time.perf_counter()
        list(pool.map(work, range(count)))
        return count * len(items) / (time.perf_counter() - start)
