"""The tree engine without the index."""

from tests.xfilter.saxon import FAILED, as_saxon_shows
from xfilter import Node, QueryError
from xfilter.document.reader import Reader
from xfilter.engines.tree.query import EvaluationError, TreeQueries

NOW = 1772530200.0  # 2026-03-03T09:30:00Z


class Alone:
    def __init__(self, document=b"<a/>", namespaces=None):
        self.queries, self.namespaces = TreeQueries(), namespaces
        self.read(document)

    def read(self, document, now=NOW):
        self.tape = Reader().parse(document)
        self.queries.begin(self.tape, now)

    def add(self, xpath, version=None):
        return self.queries.add(xpath, self.namespaces, version=version)

    def nodes(self, program, rows=(0,)):
        return [
            self.tape.node(row)
            if text is None
            else Node("value" if row is None else "namespace", name or "", text, "", None)
            for row, name, text in self.queries.select(program, rows)
        ]

    def texts(self, xpath, version=None):
        return [node.text for node in self.nodes(self.add(xpath, version))]

    def like_saxon(self, xpath):
        try:
            return as_saxon_shows(self.nodes(self.add(xpath, "2.0")))
        except (EvaluationError, QueryError):
            return FAILED
