"""Queries as people write them: in any case, with words, patterns and dates."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone
from itertools import islice
from pathlib import Path
from random import Random
from statistics import median

from lxml import etree

from loadgen.benchmarks.library import ROUNDS
from loadgen.benchmarks.reach import feeds_workload
from loadgen.benchmarks.run import Run
from loadgen.measure.memory import MB, in_fresh_process, peak_resident_bytes, resident_bytes
from loadgen.measure.oracle import expect
from loadgen.measure.timing import cost_in_parses, seconds_over, timed
from loadgen.progress import track
from loadgen.queries.values import Values, ends_with, lowered, lowering, trimmed
from loadgen.results import Cell, Figure, Result, Table
from loadgen.subscriptions import Subscription, loaded, numbered
from xfilter import Filter

# A test of `title` for a word, and the same in Python, which vouches for the answers.
_IDIOMS: dict[str, tuple[Callable[[str], str], Callable[[str, str], bool]]] = {
    "`contains`": ("contains(title, '{}')".format, lambda title, word: word in title),
    "`translate`": (f"contains({lowering('title')}, '{{}}')".format, lambda title, word: word in lowered(title)),
    "`normalize-space`": ("contains(normalize-space(title), '{}')".format, lambda title, word: word in trimmed(title)),
    "The suffix idiom": (lambda word: ends_with("title", word), str.endswith),
    "`lower-case`": ("contains(lower-case(title), '{}')".format, lambda title, word: word in title.lower()),
    "`contains-word`": (
        "contains-word(title, '{}')".format,
        lambda title, word: word in re.findall(r"[^\W_]+", title.casefold()),
    ),
    "`matches`": ("matches(title, '{}', 'i')".format, lambda title, word: word in title.lower()),
}
_PRESENT_WORDS = 50
_START = datetime(2026, 1, 1, tzinfo=UTC)
_YEAR = 365 * 24 * 3600


def _words(titles: set[str], count: int, seed: int) -> list[str]:
    """A few that are in the titles, and then look-alikes that are not."""
    random, values = Random(seed), Values(titles)
    real = sorted({word.lower() for word in values.words if word.isascii() and word.isalpha() and len(word) > 4})
    words = dict.fromkeys(random.sample(real, min(_PRESENT_WORDS, count // 2)))
    while len(words) < count:
        if (word := values.absent_lowered_word(random, real)).isascii() and word.isalnum():
            words[word] = None
    return list(words)


def idioms(run: Run) -> Result:
    documents = [path.read_bytes() for path in sorted(run.corpus_path("feeds/rss").iterdir())][:: run.size(1, 4)]
    titles = [
        [str(item.xpath("string(title)")) for item in etree.fromstring(document).iter("item")] for document in documents
    ]
    few, many = run.count(5000, 20), run.count(100_000, 40)
    words = _words({title for each in titles for title in each}, many, run.seed)
    rows: list[list[Cell]] = []
    costs = []
    for name, count in track([*((name, few) for name in _IDIOMS), ("`contains-word`", many)], "Idioms"):
        write, holds = _IDIOMS[name]
        subscribed = loaded(Subscription(word, f"//item[{write(word)}]") for word in words[:count])
        matches = 0
        for document, each in zip(documents, titles, strict=True):
            found = set(subscribed.match(document))
            checked = found.union(words[: 2 * _PRESENT_WORDS][:count])
            expect(name, found, {word for word in checked if any(holds(title, word) for title in each)})
            matches += len(found)
        costs.append(cost_in_parses(subscribed.match, [documents * 3] * ROUNDS).parses)
        rows.append([name, write("storm"), count, matches / len(documents), costs[-1]])
    return Result(
        [
            Figure(
                f"{few:,} of the dearest idiom against plain `contains`", max(costs[1:-1]) / costs[0], "×", at_most=2
            ),
            Figure(f"{many:,} of `contains-word`", costs[-1], "parses", at_most=1),
        ],
        [Table("", ["Idiom", "Query", "Subscriptions", "Matches a document", "Parses"], rows)],
        notes=[
            f"Each test is a predicate of `//item`, on {len(documents)} RSS feeds. Up to {_PRESENT_WORDS} of the words "
            "are in some title, and the rest are look-alikes."
        ],
    )


def _time(second: int, random: Random) -> str:
    return (_START + timedelta(seconds=second)).astimezone(timezone(timedelta(hours=random.randint(-8, 8)))).isoformat()


def _events(seconds: list[int], random: Random) -> str:
    return "".join(
        f'<event at="{_time(second, random)}" second="{second}"><level>{random.randrange(5)}</level>'
        f"<host>node-{random.randrange(1000)}</host><message>request {random.randrange(10**9)} done</message></event>\n"
        for second in seconds
    )


def windows(run: Run) -> Result:
    random = Random(run.seed)
    spans = [(start := random.randrange(_YEAR), start + 60) for _ in range(run.count(100_000, 2000))]
    times = [[random.randrange(_YEAR) for _ in range(20)] for _ in range(run.size(900, 18))]
    documents = [f"<log>{_events(seconds, random)}</log>".encode() for seconds in times]
    forms: dict[str, Callable[[int, int], str]] = {
        "Numeric bands": "//event[@second >= {} and @second < {}]".format,
        "Time windows": lambda start, end: (
            f"//event[xs:dateTime(@at) >= xs:dateTime('{_time(start, random)}') "
            f"and xs:dateTime(@at) < xs:dateTime('{_time(end, random)}')]"
        ),
    }
    rows: list[list[Cell]] = []
    costs = []
    for name, write in forms.items():
        subscribed = loaded(numbered(write(*span) for span in spans))
        for document, seconds in islice(zip(documents, times, strict=True), 5):
            inside = {f"s{at}" for at, (start, end) in enumerate(spans) for each in seconds if start <= each < end}
            expect(name, set(subscribed.match(document)), inside)
        costs.append(cost_in_parses(subscribed.match, [documents[turn::ROUNDS] for turn in range(ROUNDS)]).parses)
        rows.append(
            [name, write(0, 60), sum(len(subscribed.match(each)) for each in documents) / len(times), costs[-1]]
        )
    return Result(
        [Figure(f"{len(spans):,} time windows against numeric bands", costs[1] / costs[0], "×", at_most=2)],
        [Table("", ["Kind", "Query", "Matches a document", "Parses"], rows)],
        notes=[f"{len(spans):,} windows of a minute in one year, on logs of 20 events. Times are in 17 zones."],
    )


def _stream_log(path: Path, xpath: str) -> tuple[int, float, float]:
    """The nodes, MB a second, and MB above the idle process at the peak."""
    idle = resident_bytes()
    subscribed = loaded(numbered([xpath]))
    nodes, seconds = timed(lambda: sum(1 for _ in subscribed.stream(path)))
    return nodes, path.stat().st_size / MB / seconds, max(0, peak_resident_bytes() - idle) / MB


def dated_log(run: Run) -> Result:
    random, size, path = Random(run.seed), run.count(100 * MB, MB // 10), run.scratch / "log.xml"
    seconds = [random.randrange(_YEAR) for _ in range(size // 1500)]
    block = _events(seconds, random).encode()
    repeats, since = round(size / len(block)), _YEAR * 99 // 100
    with path.open("wb") as file:
        file.writelines([b"<log>\n", *[block] * repeats, b"</log>\n"])
    xpath = f"//event[xs:dateTime(@at) >= xs:dateTime('{_time(since, random)}')]/message"
    nodes, rate, memory = _stream_log(path, xpath) if run.tiny else in_fresh_process(_stream_log, path, xpath)
    expect(xpath, nodes, repeats * sum(second >= since for second in seconds))
    return Result(
        [
            Figure(f"Memory for a date test on {size / MB:g} MB", memory, "MB", at_most=40),
            Figure("`stream`", rate, "MB a second", detail=True),
        ],
        notes=[f"`{xpath}` selects {nodes:,} nodes of a log of {path.stat().st_size / MB:.0f} MB."],
    )


def new_forms(run: Run) -> Result:
    mixed = feeds_workload(run, run.count(10_000, 100)).subscriptions
    distinct = list({re.sub(r"'[^']*'|\"[^\"]*\"|(?<![\w:])[\d.]+", "", one.xpath): one for one in mixed}.values())

    def turn() -> tuple[float, float]:
        subscribed, compiled = Filter(), list[etree.XPath]()
        adding = seconds_over(lambda one: one.add_to(subscribed), distinct)
        compiling = seconds_over(
            lambda one: compiled.append(etree.XPath(one.xpath, namespaces=one.namespaces, regexp=False)), distinct
        )
        return adding / compiling, adding / len(distinct) * 1e6

    ratios, microseconds = zip(*(turn() for _ in range(5)), strict=True)
    return Result(
        [
            Figure("An `add` of a new form of query", median(ratios), "lxml compiles", at_most=8),
            Figure("The same", median(microseconds), "µs", detail=True),
        ],
        notes=[f"{len(distinct):,} mixed subscriptions, no two of which differ only in their constants."],
    )
