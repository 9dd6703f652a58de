"""A document as rows to draw, and the place of each node among them.

    0  <item>                           An element with children has a row for each tag.
    1    <title lang="en">Hi</title>    One without has one row. The places here are "1", "1/@0" and "1/text".
    2  </item>

The rows are data, never markup, so the console has nothing to escape.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from lxml import etree

from broker.web.workbench.prefixes import split_name
from xfilter.xpath.namespaces import XML_NAMESPACE

MAX_ROWS = 5000
MAX_TEXT = 1000

RowKind = Literal["leaf", "start", "end", "text", "comment", "processing-instruction"]


@dataclass(slots=True)
class Row:
    kind: RowKind
    depth: int
    name: str = ""
    text: str = ""
    declarations: list[tuple[str, str]] = field(default_factory=list)
    attributes: list[tuple[str, str]] = field(default_factory=list)


class Spot(NamedTuple):
    """A node as lxml holds it. `part` is empty for `node` itself, else "text", "tail", or "@" and a name."""

    node: etree._Element
    part: str = ""


class Outline:
    def __init__(self, root: etree._Element) -> None:
        self.rows: list[Row] = []
        self.places: dict[Spot, str] = {}
        self.complete = True
        # A stack, since documents may nest deeper than Python recurses.
        pending = [(node, 0, False) for node in reversed(root.xpath("/node()"))]
        while pending:
            node, depth, closing = pending.pop()
            if len(self.rows) >= MAX_ROWS:
                self.complete = False
                break
            if closing:
                self.rows.append(Row("end", depth, _written_name(node)))
            elif not isinstance(node.tag, str):
                self._add_aside(node, depth)
            elif len(node) == 0:
                self._add_element(node, "leaf", depth)
            else:
                self._add_element(node, "start", depth)
                self._add_text(Spot(node, "text"), node.text, depth + 1)
                pending.append((node, depth, True))
                pending += [(child, depth + 1, False) for child in reversed(node)]
                continue
            self._add_text(Spot(node, "tail"), node.tail, depth)

    def spot(self, place: str) -> Spot | None:
        return next((spot for spot, found in self.places.items() if found == place), None)

    def _add(self, spot: Spot, row: Row) -> str:
        place = self.places[spot] = str(len(self.rows))
        self.rows.append(row)
        return place

    def _add_element(self, element: etree._Element, kind: RowKind, depth: int) -> None:
        row = Row(kind, depth, _written_name(element), declarations=_declarations(element))
        place = self._add(Spot(element), row)
        for number, (name, value) in enumerate(element.items()):
            row.attributes.append((_written_attribute(element, name), shorten(value)))
            self.places[Spot(element, f"@{name}")] = f"{place}/@{number}"
        if kind == "leaf" and element.text:
            row.text = shorten(element.text)
            self.places[Spot(element, "text")] = f"{place}/text"

    def _add_aside(self, node: etree._Element, depth: int) -> None:
        text = shorten(node.text or "")
        if isinstance(node, etree._ProcessingInstruction):
            self._add(Spot(node), Row("processing-instruction", depth, node.target, text))
        else:
            self._add(Spot(node), Row("comment", depth, text=text))

    def _add_text(self, spot: Spot, text: str | None, depth: int) -> None:
        if text and not text.isspace():
            self._add(spot, Row("text", depth, text=shorten(text)))


def spot_of(result: object) -> Spot | None:
    """The node behind an item of an lxml XPath result. None for a namespace node."""
    if isinstance(result, etree._Element):
        return Spot(result)
    if isinstance(result, etree._ElementUnicodeResult) and (parent := result.getparent()) is not None:
        return Spot(parent, f"@{result.attrname}" if result.is_attribute else "tail" if result.is_tail else "text")
    return None


def shorten(text: str) -> str:
    text = text.strip()
    return text if len(text) <= MAX_TEXT else text[:MAX_TEXT] + "…"


def _written_name(element: etree._Element) -> str:
    local = split_name(str(element.tag))[1]
    return f"{element.prefix}:{local}" if element.prefix else local


def _written_attribute(element: etree._Element, attribute: str) -> str:
    namespace, local = split_name(attribute)
    if not namespace:
        return local
    bindings = {"xml": XML_NAMESPACE, **element.nsmap}
    prefix = next(prefix for prefix, uri in bindings.items() if prefix and uri == namespace)
    return f"{prefix}:{local}"


def _declarations(element: etree._Element) -> list[tuple[str, str]]:
    parent = element.getparent()
    inherited = {} if parent is None else parent.nsmap
    new = [(prefix, uri) for prefix, uri in element.nsmap.items() if inherited.get(prefix) != uri]
    return [(f"xmlns:{prefix}" if prefix else "xmlns", uri) for prefix, uri in new]
