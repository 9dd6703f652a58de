"""The workbench's questions and answers. Arguments and results cross a process boundary, so they are plain data."""

from dataclasses import asdict, dataclass
from typing import Any

from lxml import etree

from broker.errors import Refused
from broker.web.workbench.outline import Outline, Row, shorten, spot_of
from broker.web.workbench.prefixes import choose_prefixes, used_by
from broker.web.workbench.proposals import Proposal, propose
from xfilter.diagnosis import diagnose
from xfilter.document.reader import Reader
from xfilter.limits import Limits
from xfilter.matcher import Matcher
from xfilter.xpath.parser import parse
from xfilter.xpath.render import render

PREVIEW_NODES = 5
PREVIEW_CHARACTERS = 100_000
_ID = "trial"


@dataclass(frozen=True, slots=True)
class Sample:
    """The document on the bench, and how the service would read it."""

    document: str | bytes
    lenient: bool
    limits: Limits

    def parse(self, repairs: list[str] | None = None) -> etree._Element:
        return Reader(lenient=self.lenient, limits=self.limits).parse(self.document, repairs)


@dataclass(frozen=True, slots=True)
class Query:
    xpath: str
    namespaces: dict[str, str]
    ignore_namespaces: bool


@dataclass(frozen=True, slots=True)
class Drawing:
    rows: list[Row]
    complete: bool
    repairs: list[str]


@dataclass(slots=True)
class Outcome:
    namespaces: dict[str, str]
    """What a subscription must carry: each prefix in the query, as the user binds it or else as the document does."""
    plan: str
    count: int | None = None
    """None when there is no document."""
    preview: list[tuple[str, str, str]] | None = None
    """The kind, name and text of the first nodes."""
    places: list[str] | None = None
    diagnosis: dict[str, Any] | None = None


def as_text(sample: Sample) -> str:
    """A file in any encoding that the service reads, as text to edit."""
    root = sample.parse()
    return "\n".join(etree.tostring(node, encoding="unicode") for node in root.xpath("/node()"))


def draw(sample: Sample) -> Drawing:
    repairs: list[str] = []
    outline = Outline(sample.parse(repairs))
    return Drawing(outline.rows, outline.complete, [str(repair) for repair in repairs])


def propose_for(sample: Sample, place: str) -> list[Proposal]:
    root = sample.parse()
    spot = Outline(root).spot(place)
    if spot is None:
        raise Refused("the document has no node at that place")
    return propose(spot, choose_prefixes(root))


def try_query(sample: Sample, query: Query) -> Outcome:
    """With no document, the query is only checked and planned."""
    root = sample.parse() if sample.document else None
    namespaces = used_by(query.xpath, ({} if root is None else choose_prefixes(root)) | query.namespaces)
    options: dict[str, Any] = {"namespaces": namespaces, "ignore_namespaces": query.ignore_namespaces}
    matcher = Matcher(lenient=sample.lenient, limits=sample.limits)
    matcher.add(_ID, query.xpath, **options)
    outcome = Outcome(namespaces, str(matcher.explain(_ID)))
    if root is None:
        return outcome

    answer = matcher.route(sample.document, budget=lambda _: PREVIEW_CHARACTERS).answers.get(_ID)
    if answer is None:
        outcome.count = 0
        outcome.diagnosis = asdict(diagnose(query.xpath, root, **options))
        return outcome
    outcome.count = answer.count
    outcome.preview = [(node.kind, node.name, shorten(node.text)) for node in answer.nodes[:PREVIEW_NODES]]
    # The engines' nodes are copies. Which rows they came from is asked of lxml, whose answers are the same.
    text, bindings = render(parse(query.xpath, limits=sample.limits, **options))
    selected = root.xpath(text, namespaces=bindings)
    if isinstance(selected, list):
        places = Outline(root).places
        outcome.places = [places[spot] for spot in map(spot_of, selected) if spot is not None and spot in places]
    return outcome
