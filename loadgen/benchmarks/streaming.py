"""Large files through the streaming engine. Each pass has a process of its own, so that its peak memory is its own."""

import io
import time
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from lxml import etree

from loadgen.benchmarks.run import Run
from loadgen.documents.auctions import auctions
from loadgen.documents.logs import stock_log
from loadgen.measure.memory import MB, in_fresh_process, peak_resident_bytes, resident_bytes
from loadgen.measure.oracle import expect
from loadgen.measure.timing import median_seconds, parse_seconds, seconds_over, timed
from loadgen.progress import track
from loadgen.queries.templates import stock_query
from loadgen.results import Cell, Figure, Result, Table
from loadgen.subscriptions import Subscription, loaded
from xfilter import Filter

Found = tuple[str, str]
"""A subscription's id, and the text of a node that it selects."""

# Figures 4 to 9 of Peng and Chawathe, "Optimal Buffering for Streaming XPath Evaluation".
_AUCTION_QUERIES = (
    ("4, 5", "//regions/samerica[.//payment and .//mailbox[.//from]]//item[quantity >= 2 or shipping]/name"),
    ("6", "//listitem[ancestor::item[descendant::price > 10 or descendant::quantity = 1] "
          "or ancestor::annotation[happiness > 8]]"),
    ("7", "/site/regions/samerica/item/name"),
    ("7", "//site//regions//samerica//item//name"),
    ("7", "//regions//samerica//item//name"),
    ("7", "//regions//item//name"),
    ("7", "//regions//name"),
    ("7", "//name"),
    ("8, 9", "//text"),
    ("8, 9", "//listitem/ancestor::parlist/ancestor::site//text"),
    ("8, 9", "//listitem/ancestor::parlist/ancestor::description/ancestor::site//text"),
    ("8, 9", "//listitem/ancestor::parlist/ancestor::description/ancestor::item/ancestor::site//text"),
    ("8, 9", "//listitem/ancestor::parlist/ancestor::description/ancestor::item/ancestor::regions"
             "/ancestor::site//text"),
)  # fmt: skip


@dataclass(frozen=True)
class _Pass:
    answer: tuple[int, int]
    rate: float
    """MB a second."""
    memory: float
    """MB above the idle process, at the peak."""


def _digest(found: Iterable[Found]) -> tuple[int, int]:
    """The number of nodes, and a checksum that does not depend on their order."""
    nodes = checksum = 0
    for id, text in found:
        nodes += 1
        checksum += zlib.crc32(f"{id} {text}".encode())
    return nodes, checksum


def _measure(path: Path, idle: int, found: Callable[[], Iterable[Found]]) -> _Pass:
    answer, seconds = timed(lambda: _digest(found()))
    return _Pass(answer, path.stat().st_size / MB / seconds, max(0, peak_resident_bytes() - idle) / MB)


def _stream(path: Path, subscriptions: Sequence[Subscription]) -> _Pass:
    idle = resident_bytes()
    subscribed = loaded(subscriptions)
    return _measure(path, idle, lambda: ((id, node.text) for id, node in subscribed.stream(path)))


def _apart(run: Run, measure: Callable[..., _Pass], *arguments: object) -> _Pass:
    # Starting a process would take far longer than a tiny pass does.
    return measure(*arguments) if run.tiny else in_fresh_process(measure, *arguments)


def _write(path: Path, chunks: Iterable[bytes]) -> Path:
    with path.open("wb") as file:
        file.writelines(track(chunks, "Writing the document"))
    return path


def _parse_rate(path: Path) -> float:
    return path.stat().st_size / MB / parse_seconds([path.read_bytes()])


def _by_xpath(root: etree._Element, subscriptions: Iterable[Subscription]) -> Iterator[Found]:
    for subscription in subscriptions:
        for element in root.xpath(subscription.xpath):
            yield subscription.id, "".join(element.itertext())


def _by_hand(source: Path, skus: set[str]) -> Iterator[Found]:
    """The loop that a careful programmer would write for `stock_query` alone: one look-up an item, then free it."""
    for _, item in etree.iterparse(source, tag="item"):
        sku = item[0].text
        if sku in skus and item.find("void") is None and any("live" in log.attrib for log in item.iterancestors("log")):
            yield sku, item.findtext("qty", "")
        item.clear()
        while (done := item.getprevious()) is not None and (parent := item.getparent()) is not None:
            parent.remove(done)


def _iterparse(path: Path, skus: set[str]) -> _Pass:
    return _measure(path, resident_bytes(), lambda: _by_hand(path, skus))


class _TakingTurns(io.FileIO):
    """A file whose reader takes turns with lxml's parse of a sample, so that a slow spell of the machine slows both."""

    def __init__(self, path: Path, sample: bytes) -> None:
        super().__init__(path)
        self._sample, self._due = sample, 0
        self.parses: list[float] = []
        self.paused = 0.0

    def read(self, size: int | None = -1, /) -> bytes:
        if self.tell() >= self._due:
            start = time.process_time()
            self.parses.append(seconds_over(etree.fromstring, [self._sample]))
            self._due += len(self._sample)
            self.paused += time.process_time() - start
        return super().read(size)


def _cost(path: Path, sample: bytes, subscribed: Filter) -> tuple[float, float]:
    """MB a second, and parses."""
    with _TakingTurns(path, sample) as file:
        seconds = timed(lambda: sum(1 for _ in subscribed.stream(file)))[1] - file.paused
    rate = path.stat().st_size / seconds
    return rate / MB, len(sample) / fmean(file.parses) / rate


def stream_log(run: Run) -> Result:
    subscriptions = [Subscription(f"s{number}", stock_query(f"s{number}")) for number in range(run.size(10_000, 100))]
    skus = {subscription.id for subscription in subscriptions}
    # lxml's XPath cannot answer so many queries on so much. It vouches for the loop, and the loop for the stream.
    probe = _write(run.scratch / "probe.xml", stock_log(100_000, run.seed, skus=200))
    by_xpath = _digest(_by_xpath(etree.parse(probe).getroot(), subscriptions[:200]))
    expect("the iterparse loop", _digest(_by_hand(probe, skus)), by_xpath)
    large = run.count(400 * MB, MB // 2)
    rows: list[list[Cell]] = []
    sample, subscribed = b"".join(stock_log(large // 40, run.seed, len(skus))), loaded(subscriptions)
    memory, costs = [], []
    for size, skus_in_log in ((large // 10, 10 * len(skus)), (large, 10 * len(skus)), (large // 10, len(skus))):
        path = _write(run.scratch / "log.xml", stock_log(size, run.seed, skus_in_log))
        by_hand, ours = _apart(run, _iterparse, path, skus), _apart(run, _stream, path, subscriptions)
        log = f"{size / MB:g} MB" + (", dense" if skus_in_log == len(skus) else "")
        expect(f"the log of {log}", ours.answer, by_hand.answer)
        rate, parses = _cost(path, sample, subscribed)
        rows.append([log, ours.answer[0], parses, rate, ours.memory, by_hand.rate, by_hand.memory])
        memory.append(ours.memory)
        costs.append(parses)
    columns = ["Input", "Nodes", "Parses", "MB a second", "MB above idle", "`iterparse` loop, MB a second", "Its MB"]
    return Result(
        [
            Figure(f"`stream` of {large / MB:g} MB with {len(subscriptions):,} subscriptions", costs[1], "parses", 0.8),
            Figure("Its memory, subscriptions included", memory[1], "MB", at_most=20),
            Figure("The same at a tenth of the length", memory[0], "MB", at_most=20, detail=True),
            Figure("A tenth as long, with nine items in ten matching", costs[2], "parses"),
        ],
        [Table("", columns, rows)],
        notes=[
            f"{len(subscriptions):,} subscriptions such as `{stock_query('s17')}`.",
            "One item in eleven matches. In the dense log every `sku` has a subscriber, and nine in ten match.",
            f"A parse is `etree.fromstring` on {len(sample) / MB:.0f} MB of log, in turns with the reader.",
            "Memory includes the subscriptions. The loop is written by hand for this one form of query.",
        ],
    )


def _count_rate(path: Path, subscription: Subscription, nodes: int, repeats: int) -> float:
    subscribed = loaded([subscription], "stream")
    expect(subscription.xpath, subscribed.count(path).get(subscription.id, 0), nodes)
    return path.stat().st_size / MB / median_seconds(lambda: subscribed.count(path), repeats)


def _peak_over(path: Path, subscriptions: Sequence[Subscription]) -> _Pass:
    """Each in turn, alone in its `Filter`."""
    return _measure(
        path,
        resident_bytes(),
        lambda: ((id, node.text) for one in subscriptions for id, node in loaded([one], "stream").stream(path)),
    )


def stream_auctions(run: Run) -> Result:
    size = run.count(5_700_000, 30_000)
    small, large = (_write(run.scratch / f"{times}.xml", auctions(times * size, run.seed)) for times in (1, 10))
    queries = [Subscription(f"Q{number}", xpath) for number, (_, xpath) in enumerate(_AUCTION_QUERIES, 1)]
    one, ten = (_apart(run, _peak_over, path, queries) for path in (small, large))
    by_lxml = list(_by_xpath(etree.parse(small).getroot(), queries))
    expect("the auctions", one.answer, _digest(by_lxml))
    # lxml takes too long on the larger, so there the joins vouch for the answers.
    few, many = Counter(id for id, _ in by_lxml), loaded(queries, "joins").count(large)
    expect("the larger auctions", ten.answer[0], sum(many.values()))
    rates = [
        (_count_rate(small, query, few[query.id], 5), _count_rate(large, query, many.get(query.id, 0), 1))
        for query in track(queries, "Queries")
    ]
    rows: list[list[Cell]] = [
        [figure, xpath, many.get(query.id, 0), *pair]
        for (figure, xpath), query, pair in zip(_AUCTION_QUERIES, queries, rates, strict=True)
    ]
    on_small, on_large = zip(*rates, strict=True)
    return Result(
        [
            Figure("`count`'s rate at ten times the data", sum(on_large) / sum(on_small), "×", at_least=0.8),
            Figure("Its rate, the slowest query against the fastest", min(on_large) / max(on_large), "×"),
            Figure("The slowest query", _parse_rate(large) / min(on_large), "parses"),
            Figure("Growth in `stream`'s peak memory at ten times the data", ten.memory - one.memory, "MB", at_most=5),
        ],
        [Table("", ["Figure", "Query", "Nodes at 10×", "`count`, MB a second", "at 10×"], rows, detail=True)],
        notes=[f'`engine="stream"` on XMark-shaped auctions of {size / MB:g} MB, and of ten times that.'],
    )
