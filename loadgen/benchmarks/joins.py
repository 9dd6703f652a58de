"""Negation, positions and sibling axes in the join engine, one query at a time, beside lxml."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from lxml import etree

from loadgen.baselines.prepared import Prepared
from loadgen.benchmarks.library import ROUNDS
from loadgen.benchmarks.run import Run
from loadgen.documents.recursive import recursive_trees, sibling_row
from loadgen.errors import WorkloadError
from loadgen.measure.oracle import expect
from loadgen.measure.timing import cost_in_parses, parse_seconds, timed
from loadgen.progress import track
from loadgen.results import Cell, Figure, Result, Table
from xfilter import Filter
from xfilter.matcher import Matcher

_TIMED_ONCE_SECONDS = 0.2
"""Where lxml takes longer, the run that gives the right answer is the only one timed."""

# Seven levels each, as in section 5 of Jiao, Ling and Chan, with the share of elements that they skipped.
_NEGATIONS = {
    "//a//b//c//d[not(.//e//f//g)]": 6.7,
    "//a//b//c//d[not(.//e//f[not(.//g)])]": 2.4,
    "//a//b//c//d[not(.//e[not(.//f[not(.//g)])])]": 18.5,
}
# Table 1 of Vagena, Koudas, Srivastava and Tsotras.
_ON_XMARK = (
    "//incategory/following-sibling::mailbox[1]",
    "//location/following-sibling::incategory/following-sibling::mailbox[1]",
    "//location[./following-sibling::incategory]/following-sibling::mailbox[1]",
)
_ON_PLAYS = (
    "//LINE/following-sibling::STAGEDIR[2]",
    "//TITLE/following::STAGEDIR[2]",
    "//PERSONAE[./descendant::PGROUP[2]]/descendant::TITLE",
)


@dataclass(frozen=True)
class _Race:
    """Both costs are in parses, and include the parse."""

    nodes: int
    ours: float
    lxml: float


def _race(xpath: str, documents: Sequence[bytes]) -> _Race:
    subscribed = Filter()
    subscribed.add("query", xpath)
    counter = etree.XPath(f"count({xpath})")

    def by_lxml(document: bytes) -> int:
        return int(counter(etree.fromstring(document)))

    expected, seconds = timed(lambda: list(map(by_lxml, documents)))
    expect(xpath, [subscribed.count(document).get("query", 0) for document in documents], expected)
    if not any(expected):
        raise WorkloadError(f"{xpath} selects nothing, so its time would say little")
    ours = cost_in_parses(subscribed.count, [documents] * ROUNDS).parses
    if seconds > _TIMED_ONCE_SECONDS:
        return _Race(sum(expected), ours, seconds / parse_seconds(documents))
    return _Race(sum(expected), ours, cost_in_parses(by_lxml, [documents] * ROUNDS).parses)


def _join_alone(xpath: str, document: bytes) -> tuple[float, float]:
    """The seconds of the joins on a scanned document, and the share of their streams' elements that they skip."""
    matcher = Matcher(engine="joins")
    matcher.add("query", xpath)
    nodes = matcher.count(document).get("query", 0)
    skipped = 1 - matcher.work.examined / matcher.work.stream_elements
    prepared = Prepared(document, [xpath])
    expect(f"the joins of {xpath}", prepared.join_all(xpath).nodes, nodes)
    return median(prepared.join_all(xpath).seconds for _ in range(3 * ROUNDS)), skipped


def _spread(values: Sequence[float]) -> float:
    return 100 * (max(values) / min(values) - 1)


def negation(run: Run) -> Result:
    elements = run.count(50_000, 3000)
    document = b"".join(recursive_trees(elements, run.seed))
    races = [_race(xpath, [document]) for xpath in track(_NEGATIONS, "Queries")]
    joins = [_join_alone(xpath, document) for xpath in _NEGATIONS]
    rows: list[list[Cell]] = [
        [xpath, race.nodes, race.ours, race.lxml, seconds * 1000, 100 * skipped, paper]
        for (xpath, paper), race, (seconds, skipped) in zip(_NEGATIONS.items(), races, joins, strict=True)
    ]
    columns = ["Query", "Nodes", "`count`, parses", "lxml, parses", "The join alone, ms", "% skipped", "% in the paper"]
    return Result(
        [
            Figure("`count`, the dearest over the cheapest", _spread([race.ours for race in races]), "%", at_most=20),
            Figure("The same for the join alone", _spread([seconds for seconds, _ in joins]), "%", detail=True),
        ],
        [Table("", columns, rows)],
        notes=[f"{elements:,} elements of eight names, nested at random up to 35 deep."],
    )


def siblings(run: Run) -> Result:
    count = run.count(20_000, 300)
    document = sibling_row(count, run.seed)
    races = {
        n: _race(f"//a/following-sibling::b[position() <= {n}]", [document]) for n in track((1, 2, 8, 32), "Queries")
    }
    rows: list[list[Cell]] = [[n, race.nodes, race.ours, race.lxml] for n, race in races.items()]
    return Result(
        [Figure("`count` with n = 2", races[2].ours, "parses", at_most=3, detail=True)],
        [Table("", ["n", "Nodes", "`count`, parses", "lxml, parses"], rows)],
        notes=[f"`//a/following-sibling::b[position() <= n]` on {count:,} siblings, one `a` to ten `b`s."],
    )


def positions(run: Run) -> Result:
    rows: list[list[Cell]] = []
    for folder, xpaths in (("xmark", _ON_XMARK), ("shakespeare", _ON_PLAYS)):
        documents = [path.read_bytes() for path in sorted(run.corpus_path(f"classic/{folder}").glob("*.xml"))]
        for xpath in track(xpaths, "Queries"):
            race = _race(xpath, documents[: run.size(None, 1)])
            rows.append([xpath, race.nodes, race.ours, race.lxml])
    return Result(
        tables=[Table("", ["Query", "Nodes", "`count`, parses", "lxml, parses"], rows)],
        notes=["The first three run on the corpus's XMark files, and the others on its plays of Shakespeare."],
    )
