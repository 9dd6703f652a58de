"""The formats of `xfilter match` and `xfilter subscribe`. None passes a document's control characters to a terminal."""

import io
import json
import re
import sys
from collections.abc import Iterable, Sequence

from xfilter.results import Match, Node

_LINE_BREAK = re.compile(r"[\n\r\x85\u2028\u2029]")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")
# JSON allows these as they are, but a terminal obeys some, and many readers of lines would split at the rest.
_UNSAFE_IN_JSON = re.compile(r"[\x7f-\x9f\u2028\u2029]")
_FORMULA = re.compile(r"[\t\r]|\s*[-=+@＝＋－＠]")
_NUMBER = re.compile(r"[-+](?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_to_json = json.JSONEncoder(ensure_ascii=False).encode


class Printer:
    """Like grep, names the file and the subscription only when there is more than one.

    `fields` are the columns of a CSV table, after one for the node's text if `has_text`.
    """

    def __init__(
        self,
        format: str,
        several_sources: bool = False,
        several_subscriptions: bool = False,
        fields: Sequence[str] = (),
        has_text: bool = True,
    ) -> None:
        self._format = format
        self._several_sources = several_sources
        self._several_subscriptions = several_subscriptions
        self._fields, self._has_text = fields, has_text
        self.shows_lines = format == "jsonl"
        if format != "text" and isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")

    def header(self, counts: bool = False) -> None:
        if self._format == "csv":
            columns = ["count"] if counts else [*["text"] * self._has_text, *self._fields]
            sys.stdout.write(self._row("source", "subscription", columns) + "\n")

    def node(self, source: str, id: str, node: Node, lines_before: int = 0) -> None:
        sys.stdout.write(self.line(source, id, node, lines_before) + "\n")

    def nodes(self, source: str, matches: Iterable[Match]) -> None:
        line = self.line
        sys.stdout.write("\n".join([line(source, id, node) for id, node in matches]) + "\n")

    def line(self, source: str, id: str, node: Node, lines_before: int = 0) -> str:
        """`lines_before` are those of the file before the node's record."""
        if self._format == "text":
            if not node.fields:
                return self._labels(source, id) + one_line(node.text)
            values = (one_line(value or "").replace("\t", " ") for value in node.fields.values())
            return self._labels(source, id) + "\t".join(values)
        if self._format == "xml":
            return _CONTROL.sub(lambda found: f"&#{ord(found[0])};", node.xml)
        if self._format == "csv":
            text = [None if node.fields else node.text] * self._has_text
            return self._row(source, id, [*text, *map(node.fields.get, self._fields)])
        facts: dict[str, object] = {"subscription": id, "source": source, "kind": node.kind, "name": node.name}
        facts |= {"text": node.text, "xml": node.xml, "line": node.line and node.line + lines_before}
        return json_line(facts | {"fields": node.fields} if node.fields else facts)

    def count(self, source: str, id: str, count: int) -> None:
        if self._format == "jsonl":
            line = json_line({"subscription": id, "source": source, "count": count})
        elif self._format == "csv":
            line = self._row(source, id, [str(count)])
        else:
            line = f"{self._labels(source, id)}{count}"
        sys.stdout.write(line + "\n")

    def _labels(self, source: str, id: str) -> str:
        labels = f"{one_line(source)}\t" if self._several_sources else ""
        return f"{labels}{one_line(id)}\t" if self._several_subscriptions else labels

    def _row(self, source: str, id: str, values: Iterable[str | None]) -> str:
        cells = [*[source] * self._several_sources, *[id] * self._several_subscriptions, *values]
        # Readers skip an empty line.
        return ",".join(_cell(cell or "") for cell in cells) or '""'


def one_line(text: str) -> str:
    """Each line break, with the indentation round it, becomes one space."""
    if text.isprintable():
        return text
    if len(lines := _LINE_BREAK.split(text)) > 1:
        text = " ".join(filter(None, (line.strip(" \t") for line in lines)))
    return printable(text)


def printable(text: str) -> str:
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def json_line(facts: dict[str, object]) -> str:
    return _UNSAFE_IN_JSON.sub(lambda found: f"\\u{ord(found[0]):04x}", _to_json(facts))


def _cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula. Where lists are split at `;`, so do quotes."""
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    text = printable(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
