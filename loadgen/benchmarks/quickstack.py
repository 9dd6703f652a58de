"""The experiments of Batal and Labrinidis, "QuickStack: A Fast Algorithm for XML Query Matching", section 7.

As there, the document is scanned once, every algorithm gets the same extracted streams, and only the join is timed.
Each runs once untimed, which checks its answer, so all are timed warm.
"""

import time
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from statistics import median

from lxml import etree

from loadgen.baselines.holistic import Twig
from loadgen.baselines.prepared import Prepared
from loadgen.baselines.twigs import TwigNode
from loadgen.benchmarks.run import Run
from loadgen.documents.bookstores import bookstores
from loadgen.documents.random_twigs import random_twigs
from loadgen.measure.memory import MB
from loadgen.measure.oracle import expect
from loadgen.progress import track
from loadgen.queries.templates import BOOKSTORE_PATHS, bookstore_queries
from loadgen.results import Cell, Figure, Plot, Result, Table

_STORES = 1000
_MOST_CHECKED = 12
"""lxml is asked about so many queries. On the rest, the algorithms must agree with each other."""
# With the paper's milliseconds for PathStack, TwigStack and QuickStack (its Table 3).
_TABLE_2 = {
    "/*/bookstore[num = 1]/book/price": (1540, 128, 16),
    "//bookstore[num > 100 and num < 105]/book/chapter/title": (20_079, 1872, 192),
    "//bookstore[num = 10 or num = 120]/book/chapter/num_of_pages": (22_184, 1350, 204),
    "//bookstore[num = 200]/book[price >= 20 and price <= 30]/chapter/title": (17_742, 1320, 84),
    "//bookstore/book[title = 'book6985']/chapter/title": (16_924, 1050, 22),
    "//bookstore[@state = 'PA']/book[price < 30]/chapter[title = 'chapter4']/num_of_pages": (8956, 716, 370),
    # Every store passes this test. Without one, the scan answers the path and no join would run.
    "//bookstore[num > 0]/book/chapter/title": (25_614, 26_894, 26_772),
}
# With the paper's milliseconds for TwigStack and TQS (its Tables 10 and 12).
_TABLE_9 = {
    "//a[b/x]/e": (302, 4),
    "//a[b]/c": (1297, 693),
    "//a[b][c]/d": (532, 287),
    "//a[b][c/x]/d": (1391, 319),
    "//a[b/xb][c/xc]/d/xd": (1710, 368),
    "//r[s]/a[b]/d/x": (1567, 606),
}
_TABLE_11 = {
    "/*/bookstore[@state = 'MA'][book[price = 10]]/book[price = 90]": (182, 91),
    "//bookstore[book[title = 'book77555']]/book[price = 50]/chapter/title": (2200, 33),
    "//bookstore[book[title = 'book98000']][book[title = 'book98010']]/book/title": (248, 10),
}


@dataclass(frozen=True)
class _Join:
    ms: float
    examined: int


@dataclass(frozen=True)
class _Trial:
    nodes: int
    ours: _Join
    twig_stack: _Join
    path_stack: _Join | None
    before_quick_end: int


def _baseline(what: str, twig: Twig, algorithm: Callable[[], int], nodes: int, repeats: int) -> _Join:
    expect(what, algorithm(), nodes)
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        algorithm()
        seconds.append(time.perf_counter() - start)
    return _Join(1000 * median(seconds), twig.examined)


def _before_quick_end(streams: Sequence[TwigNode], ends: Sequence[int]) -> int:
    """The elements up to where a stream runs out: those passed by the paper's cursors, which skip by stepping."""
    end = min(ends[stream.rows[-1]] if stream.rows else 0 for stream in streams)
    return sum(bisect_right(stream.rows, end) for stream in streams)


def _lxml_counts(document: bytes, xpaths: Sequence[str]) -> list[int]:
    root = etree.fromstring(document)
    # Every bookstore is a child of the root, and lxml is far quicker when told so.
    return [int(root.xpath(f"count({xpath.replace('//bookstore', '/*/bookstore')})")) for xpath in xpaths]


def _trials(document: bytes, xpaths: Sequence[str], repeats: int = 5, path_stack: bool = False) -> Iterator[_Trial]:
    expected = dict(zip(xpaths, _lxml_counts(document, xpaths[:_MOST_CHECKED]), strict=False))
    prepared = Prepared(document, xpaths)
    ends, parents = prepared.ends, prepared.parents
    for xpath in track(xpaths, "Joining"):
        streams = prepared.twig(xpath)
        twig = Twig(streams, ends, parents)
        nodes, examined, _ = prepared.join_twig(xpath)
        expect(xpath, nodes, expected.get(xpath, nodes))
        ours = _Join(1000 * median(prepared.join_twig(xpath).seconds for _ in range(repeats)), examined)
        yield _Trial(
            nodes,
            ours,
            _baseline(f"TwigStack on {xpath}", twig, twig.twig_stack, nodes, repeats),
            _baseline(f"PathStack on {xpath}", twig, twig.path_stack, nodes, repeats) if path_stack else None,
            _before_quick_end(streams, ends),
        )


def _bookstores(run: Run) -> bytes:
    stores = run.count(_STORES, 3)
    return b"".join(track(bookstores(stores, run.seed), "Writing bookstores", stores + 2))


def _described(document: bytes, name: str) -> str:
    return f"The {name} data set is {len(document) / MB:.0f} MB."


def _ratio(slow: _Join, fast: _Join) -> float:
    return slow.ms / max(fast.ms, 1e-6)


def quickstack(run: Run) -> Result:
    document = _bookstores(run)
    trials = list(_trials(document, list(_TABLE_2), path_stack=True))
    times: list[list[Cell]] = []
    work: list[list[Cell]] = []
    for number, (trial, (xpath, paper)) in enumerate(zip(trials, _TABLE_2.items(), strict=True), 1):
        assert trial.path_stack is not None
        joins = (trial.path_stack, trial.twig_stack, trial.ours)
        stepping = trial.twig_stack.examined / max(trial.before_quick_end, 1)
        ratios = (_ratio(trial.twig_stack, trial.ours), stepping, paper[1] / paper[2])
        times.append([f"Q{number}", xpath, *(join.ms for join in joins), *ratios])
        work.append([f"Q{number}", trial.nodes, *(join.examined for join in joins), trial.before_quick_end])
    names = ["PathStack", "TwigStack", "QuickStack"]
    ratio_names = ["TwigStack ÷ QuickStack", "By stepping", "In the paper"]
    best = max(_ratio(trial.twig_stack, trial.ours) for trial in trials)
    return Result(
        [Figure("TwigStack ÷ QuickStack at best (the paper: about 50)", best, "×", detail=True)],
        [
            Table("Table 2", ["", "Query", *(f"{name} ms" for name in names), *ratio_names], times),
            Table("Elements examined", ["", "Nodes", *names, "Before the quick end"], work, detail=True),
        ],
        notes=[
            _described(document, "bookstores"),
            "Q7 has a test that every store passes: as printed it has none, and the scan answers it without a join.",
        ],
    )


def tqs(run: Run) -> Result:
    data_sets = (
        ("random", "Table 9", b"".join(random_twigs(run.count(300_000, 500), run.seed)), _TABLE_9),
        ("bookstores", "Table 11", _bookstores(run), _TABLE_11),
    )
    columns = ["Query", "Nodes", "TwigStack examined", "TQS examined", "TwigStack ms", "TQS ms"]
    tables, ratios = [], []
    for name, title, document, queries in data_sets:
        rows: list[list[Cell]] = []
        for trial, (xpath, paper) in zip(_trials(document, list(queries)), queries.items(), strict=True):
            theirs, ours = trial.twig_stack, trial.ours
            ratios.append(_ratio(theirs, ours))
            measured = (trial.nodes, theirs.examined, ours.examined, theirs.ms, ours.ms, ratios[-1])
            rows.append([xpath, *measured, paper[0] / paper[1]])
        tables.append(Table(f"{title}, on the {name} data set", [*columns, "TwigStack ÷ TQS", "In the paper"], rows))
    return Result(
        [Figure("TwigStack ÷ TQS at best (the paper: about 75)", max(ratios), "×", detail=True)],
        tables,
        notes=[_described(document, name) for name, _, document, _ in data_sets],
    )


def mqs(run: Run) -> Result:
    document = _bookstores(run)
    count, stride = run.size((140, 20), (12, 6))
    xpaths = list(bookstore_queries(count, run.count(_STORES, 3), run.seed, BOOKSTORE_PATHS))
    trials = list(_trials(document, xpaths, repeats=1))
    ours = list(accumulate(trial.ours.ms for trial in trials))
    theirs = list(accumulate(trial.twig_stack.ms for trial in trials))
    sizes = range(stride, count + 1, stride)
    rows: list[list[Cell]] = [
        [
            size,
            sum(trial.twig_stack.examined for trial in trials[:size]),
            sum(trial.ours.examined for trial in trials[:size]),
            theirs[size - 1],
            ours[size - 1],
            theirs[size - 1] / ours[size - 1],
        ]
        for size in sizes
    ]
    lines = {name: [(float(size), ms[size - 1]) for size in sizes] for name, ms in (("MQS", ours), ("MTS", theirs))}
    return Result(
        [Figure(f"MTS ÷ MQS at {count} queries (the paper: about 7)", theirs[-1] / ours[-1], "×")],
        [Table("", ["Queries", "MTS examined", "MQS examined", "MTS ms", "MQS ms", "MTS ÷ MQS"], rows, detail=True)],
        [Plot("Figure 20: the time of all the joins", "queries", "milliseconds", lines)],
        [_described(document, "bookstores"), "The queries are Q1 to Q6 of Table 2 in turn, with random constants."],
    )
