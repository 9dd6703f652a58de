"""Other XPath engines, used as a careful programmer would: one parse, then a loop over compiled queries."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, Protocol
from xml.sax.saxutils import quoteattr

from lxml import etree

from loadgen.measure.oracle import sample_of
from loadgen.measure.timing import cost_in_parses, parse_seconds, seconds_over
from loadgen.progress import track
from loadgen.subscriptions import Subscription, Workload

Query = tuple[str, dict[str, str]]
"""An expression whose value is a number, and its prefixes."""


class Peer(Protocol):
    def __init__(self, queries: Sequence[Query]) -> None: ...

    def parse(self, document: bytes) -> Any: ...

    def evaluate(self, tree: Any) -> list[float]: ...


class Lxml:
    def __init__(self, queries: Sequence[Query]) -> None:
        self._queries = [etree.XPath(xpath, namespaces=namespaces) for xpath, namespaces in queries]

    def parse(self, document: bytes) -> Any:
        return etree.fromstring(document)

    def evaluate(self, tree: Any) -> list[float]:
        return [query(tree) for query in self._queries]


class Pugixml:
    """It knows no namespaces, and compares prefixes as text."""

    def __init__(self, queries: Sequence[Query]) -> None:
        from pugixml import pugi

        self._pugi = pugi
        self._queries = [pugi.XPathQuery(xpath) for xpath, _ in queries]

    def parse(self, document: bytes) -> Any:
        tree = self._pugi.XMLDocument()
        tree.load_buffer(document, len(document), self._pugi.PARSE_DEFAULT | self._pugi.PARSE_WS_PCDATA)
        return tree

    def evaluate(self, tree: Any) -> list[float]:
        return [query.evaluate_number(tree) for query in self._queries]


class Saxon:
    """Its Python API keeps no compiled XPath, so the queries are compiled as one stylesheet, in XPath 1.0 mode."""

    VERSION = "1.0"

    def __init__(self, queries: Sequence[Query]) -> None:
        from saxonche import PySaxonProcessor

        self._processor = PySaxonProcessor(license=False)
        self._stylesheet = self._processor.new_xslt30_processor().compile_stylesheet(
            stylesheet_text=f'<xsl:transform version="{self.VERSION}" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">'
            f'<xsl:output method="text"/><xsl:template match="/">{"".join(map(self._instruction, queries))}'
            "</xsl:template></xsl:transform>"
        )

    @staticmethod
    def _instruction(query: Query) -> str:
        xpath, namespaces = query
        bindings = "".join(f" xmlns:{prefix}={quoteattr(uri)}" for prefix, uri in namespaces.items())
        return f"<xsl:value-of{bindings} select={quoteattr(xpath)}/><xsl:text> </xsl:text>"

    def parse(self, document: bytes) -> Any:
        return self._processor.parse_xml(xml_text=document.decode(), encoding="utf-8")

    def evaluate(self, tree: Any) -> list[float]:
        return [float(number) for number in self._stylesheet.transform_to_string(xdm_node=tree).split()]


PUGIXML, LXML, SAXON = "pugixml loop", "lxml loop", "Saxon"
_PEERS: dict[str, tuple[str, type[Peer]]] = {
    PUGIXML: ("pugixml", Pugixml),
    LXML: ("lxml", Lxml),
    SAXON: ("saxonche", Saxon),
}
_REPEATED_SECONDS = 1
"""A whole loop is run again and again for about so long."""
_MOST_ROUNDS = 9


@dataclass(frozen=True)
class Loop:
    """A peer on all of a workload's queries, with nothing scaled."""

    parses: float
    differing: int
    """How many queries it answers wrongly on some document. They are timed with the rest."""


def whole_loop(
    name: str, workload: Workload, answers: Sequence[Mapping[str, int]], counting: bool = False
) -> Loop | None:
    """Timed as xfilter is. `answers` has each document's matches, as counts or else as 1. None if not installed."""
    module, kind = _PEERS[name]
    if find_spec(module) is None:
        return None
    queries = _queries(workload.subscriptions, counting)
    peer, documents = kind(queries), workload.documents
    respelled = dict(zip(documents, _respelled_for(queries, documents), strict=True))
    found: dict[bytes, list[float]] = {}

    def evaluate(document: bytes) -> None:
        found[document] = peer.evaluate(peer.parse(respelled[document]))

    cost = cost_in_parses(evaluate, [documents])
    if rounds := min(_MOST_ROUNDS, int(_REPEATED_SECONDS / (cost.seconds * len(documents)))):
        cost = cost_in_parses(evaluate, [documents] * rounds)
    differing = {
        subscription.id
        for document, right in zip(documents, answers, strict=True)
        for subscription, theirs in zip(workload.subscriptions, found[document], strict=True)
        if theirs != right.get(subscription.id, 0)
    }
    return Loop(cost.parses, len(differing))


@dataclass(frozen=True)
class PeerCost:
    """A loop costs its parse, and the same again for each query, so a sample tells its cost at any number."""

    name: str
    method: str
    total: int = 0
    timed: int = 0
    """How many of the `total` queries were timed; none if the peer could not run."""
    parsing: float = 0
    each_query: float = 0
    unit: float = 0
    """These three are seconds for the average document. The unit is lxml's parse."""

    def seconds_at(self, queries: int) -> float:
        return self.parsing + queries * self.each_query

    def parses_at(self, queries: int) -> float:
        return self.seconds_at(queries) / self.unit


def peer_costs(workload: Workload, sample: int) -> list[PeerCost]:
    """Time each peer on a sample of the queries: those on which it gives lxml's answers."""
    if not sample:
        return []
    queries = _queries(sample_of(workload.subscriptions, sample), counting=False)
    expected, *lxml_seconds = _run(Lxml(queries), workload.documents)
    total, documents = len(workload.subscriptions), len(workload.documents)
    unit = parse_seconds(workload.documents) / documents
    respelled = _respelled_for(queries, workload.documents)

    def cost(name: str, timed: int, parsing: float, evaluating: float) -> PeerCost:
        method = "all queries" if timed == total else f"scaled from a sample of {timed:,} queries"
        if timed < len(queries):
            method += f"; it differs from lxml on {len(queries) - timed} more"
        return PeerCost(name, method, total, timed, parsing / documents, evaluating / documents / timed, unit)

    def measure(name: str, module: str, peer: type[Peer]) -> PeerCost:
        if find_spec(module) is None:
            return PeerCost(name, "not installed: it is in the `peers` extra")
        try:
            answers, *seconds = _run(peer(queries), respelled)
        # The peers' bindings share no base class for their errors.
        except Exception as error:
            return PeerCost(name, f"it refuses this workload: {' '.join(str(error).split()):.200}")
        agreed = [query for query, theirs, right in zip(queries, answers, expected, strict=True) if theirs == right]
        if not agreed:
            return PeerCost(name, "it differs from lxml on every query")
        if len(agreed) < len(queries):
            _, *seconds = _run(peer(agreed), respelled)
        return cost(name, len(agreed), *seconds)

    return [
        cost(LXML, len(queries), *lxml_seconds),
        *(measure(name, *_PEERS[name]) for name in track((PUGIXML, SAXON), "Timing peers")),
    ]


def _queries(subscriptions: Sequence[Subscription], counting: bool) -> list[Query]:
    form = "count({})" if counting else "number(boolean({}))"
    return [(form.format(xpath), namespaces) for xpath, namespaces in map(Subscription.plain, subscriptions)]


def _run(peer: Peer, documents: Sequence[bytes]) -> tuple[list[tuple[float, ...]], float, float]:
    """Each query's answers over the documents, then the seconds spent parsing and evaluating."""
    trees: list[Any] = []
    answers: list[list[float]] = []
    parsing = evaluating = 0.0
    for document in documents:
        parsing += seconds_over(lambda data: trees.append(peer.parse(data)), [document])
        evaluating += seconds_over(lambda tree: answers.append(peer.evaluate(tree)), [trees.pop()])
    return list(zip(*answers, strict=True)), parsing, evaluating


def _respelled_for(queries: Sequence[Query], documents: Sequence[bytes]) -> list[bytes]:
    prefixes = {uri: prefix for _, namespaces in queries for prefix, uri in namespaces.items()}
    return [_respelled(document, prefixes) for document in documents]


def _respelled(document: bytes, prefixes: dict[str, str]) -> bytes:
    """The same tree in UTF-8, with the queries' prefixes for pugixml, and with no DTD that Saxon would fetch."""
    root = etree.fromstring(document)
    used = {uri for element in root.iter(etree.Element) for uri in element.nsmap.values() if uri}
    if not used:
        return etree.tostring(root, encoding="utf-8")
    nsmap = {prefixes.get(uri, f"other{number}"): uri for number, uri in enumerate(sorted(used))}
    copy = etree.Element(root.tag, dict(root.attrib), nsmap=nsmap)
    copy.text = root.text
    # A moved element takes up the declarations of its new ancestors, and drops its own.
    copy.extend(list(root))
    return etree.tostring(copy, encoding="utf-8")
