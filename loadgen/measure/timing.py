"""Costs in parses: multiples of the time that `etree.fromstring` takes on the same documents in the same run.

Times are this process's CPU time, which other work on the machine disturbs far less than the clock.
"""

import gc
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from statistics import median
from typing import TypeVar

from lxml import etree

T = TypeVar("T")


@dataclass(frozen=True)
class Cost:
    seconds: float
    """For one document."""
    parses: float


def settle_allocator() -> None:
    """glibc tidies freed nodes at the next large allocation. Each pass must pay for its own trees, and no others."""
    bytearray(1 << 14)


@contextmanager
def settled_heap() -> Iterator[None]:
    """Keep the collector from walking the workload itself, which may be a million objects, while timing."""
    gc.freeze()
    settle_allocator()
    try:
        yield
    finally:
        gc.unfreeze()


def seconds_over(action: Callable[[T], object], items: Iterable[T]) -> float:
    """One pass over the items."""
    with settled_heap():
        start = time.process_time()
        for item in items:
            action(item)
        settle_allocator()
        return time.process_time() - start


def timed(action: Callable[..., T], *arguments: object) -> tuple[T, float]:
    """What one call returns, and its seconds."""
    start = time.process_time()
    return action(*arguments), time.process_time() - start


def median_seconds(action: Callable[[], object], repeats: int = 5) -> float:
    return median(seconds_over(lambda _: action(), [None]) for _ in range(repeats))


def parse_seconds(documents: Sequence[bytes], repeats: int = 3) -> float:
    """One parse of all the documents."""
    return median(seconds_over(etree.fromstring, documents) for _ in range(repeats))


def cost_in_parses(action: Callable[[bytes], object], rounds: Iterable[Sequence[bytes]]) -> Cost:
    """The median over rounds. Parse and action take turns, so that a slow spell of the machine slows both."""
    seconds, ratios = [], []
    for documents in rounds:
        parsing = seconds_over(etree.fromstring, documents)
        acting = seconds_over(action, documents)
        seconds.append(acting / len(documents))
        ratios.append(acting / parsing)
    return Cost(median(seconds), median(ratios))
