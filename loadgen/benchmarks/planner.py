"""The joins beside the streaming engine, as the document and the number of paths in the index grow."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from lxml import etree

from loadgen import workloads
from loadgen.benchmarks.reach import feeds_workload
from loadgen.benchmarks.run import Run
from loadgen.measure.memory import MB
from loadgen.measure.oracle import expect
from loadgen.measure.timing import cost_in_parses
from loadgen.results import Figure, Result, Table
from loadgen.subscriptions import Subscription
from xfilter import UnsupportedQuery
from xfilter.matcher import Matcher


class _Row(NamedTuple):
    document: str
    megabytes: float
    places: int
    joins: float
    stream: float


def planner(run: Run) -> Result:
    rows = []
    for stores in (2, run.count(30, 2), run.count(120, 2)):
        books = workloads.bookstore_queries(140, stores, seed=run.seed)
        rows += [_row("Bookstores", books.subscriptions[:count], books.documents[0]) for count in (1, 140)]
    for count in (run.count(2000, 20), run.count(10_000, 40)):
        feeds = feeds_workload(run, count)
        roots = b"".join(etree.tostring(etree.fromstring(document)) for document in feeds.documents)
        nested = [one if one.xpath[1] == "/" else one._replace(xpath=f"/all{one.xpath}") for one in feeds.subscriptions]
        rows.append(_row("The feeds under one root", nested, b"<all>%b</all>" % roots))
    return Result(
        [_figure(rows[-4]), _figure(rows[-1])],
        [
            Table(
                "",
                ["Document", "MB", "Paths in the index", "Joins, parses", "Stream, parses"],
                [list(row) for row in rows],
            )
        ],
        notes=["`count`, with the queries that both engines can run. The two engines' answers are compared."],
    )


def _figure(row: _Row) -> Figure:
    name = f"Streamed against whole: {row.places:,} paths, {row.megabytes:.0f} MB"
    return Figure(name, row.stream / row.joins, "×")


def _row(name: str, subscriptions: Sequence[Subscription], document: bytes) -> _Row:
    joins, stream = Matcher(engine="joins"), Matcher(engine="stream")
    for id, xpath, namespaces, _ in subscriptions:
        with suppress(UnsupportedQuery):
            stream.add(id, xpath, namespaces=namespaces)
            joins.add(id, xpath, namespaces=namespaces)
    expect(name, stream.count(document), joins.count(document))
    costs = [cost_in_parses(matcher.count, [[document]] * 3).parses for matcher in (joins, stream)]
    return _Row(name, len(document) / MB, joins.census()["places"], *costs)
