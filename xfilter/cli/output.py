"""The formats of `xfilter match`."""

import io
import json
import re
import sys

from xfilter.results import Node

_LINE_BREAK = re.compile(r"[\n\r\x85\u2028\u2029]")
_to_json = json.JSONEncoder(ensure_ascii=False).encode


class Printer:
    """Like grep, names the file and the subscription only when there is more than one."""

    def __init__(self, format: str, several_sources: bool, several_subscriptions: bool) -> None:
        self._format = format
        self._several_sources = several_sources
        self._several_subscriptions = several_subscriptions
        if format != "text" and isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")

    def node(self, source: str, id: str, node: Node) -> None:
        if self._format == "text":
            line = self._labels(source, id) + one_line(node.text)
        elif self._format == "xml":
            line = node.xml
        else:
            fields = {"kind": node.kind, "name": node.name, "text": node.text, "xml": node.xml, "line": node.line}
            line = _json_line({"subscription": id, "source": source, **fields})
        sys.stdout.write(line + "\n")

    def count(self, source: str, id: str, count: int) -> None:
        if self._format == "jsonl":
            sys.stdout.write(_json_line({"subscription": id, "source": source, "count": count}) + "\n")
        else:
            sys.stdout.write(f"{self._labels(source, id)}{count}\n")

    def _labels(self, source: str, id: str) -> str:
        labels = f"{one_line(source)}\t" if self._several_sources else ""
        return f"{labels}{one_line(id)}\t" if self._several_subscriptions else labels


def one_line(text: str) -> str:
    """Each line break, with the indentation round it, becomes one space."""
    if text.isprintable() or len(lines := _LINE_BREAK.split(text)) == 1:
        return text
    return " ".join(filter(None, (line.strip(" \t") for line in lines)))


def _json_line(fields: dict[str, object]) -> str:
    # JSON leaves these three as they are, and many readers of lines would split at them.
    return _to_json(fields).replace("\x85", "\\u0085").replace("\u2028", "\\u2028").replace("\u2029", "\\u2029")
