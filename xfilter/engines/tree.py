"""The tree engine: lxml evaluates what the others cannot, on the same parse, from the document node."""

import sys
from collections.abc import Iterator
from html import escape
from random import Random
from typing import Any

from lxml import etree

from xfilter.engines.nodes import attribute_node, document_node, element_node, hide_document_type, text_node
from xfilter.errors import LimitExceeded
from xfilter.limits import Limits
from xfilter.results import Node
from xfilter.xpath import syntax
from xfilter.xpath.functions import type_of
from xfilter.xpath.parser import parse
from xfilter.xpath.render import render

CACHED_QUERIES = 20_000
"""A compiled query takes about 3 KB."""

Source = tuple[str, dict[str, str], bool]

_ACCEPTED_ALREADY = Limits(max_query_length=sys.maxsize, max_query_depth=sys.maxsize)


class TreeQuery:
    """Each way of asking is compiled when it is first used."""

    __slots__ = ("_compiled", "_is_nodes", "_may_select_document", "_namespaces", "_text")

    def __init__(self, source: Source) -> None:
        xpath, namespaces, ignore_namespaces = source
        expr = parse(xpath, namespaces=namespaces, ignore_namespaces=ignore_namespaces, limits=_ACCEPTED_ALREADY)
        self._text, self._namespaces = render(expr)
        self._is_nodes = type_of(expr) is syntax.Type.NODE_SET
        self._may_select_document = _may_select_document(expr)
        self._compiled: dict[str, etree.XPath] = {}

    def matches(self, root: etree._Element) -> bool:
        return bool(self._evaluate("boolean", root))

    def count(self, root: etree._Element) -> int:
        return int(self._evaluate("count" if self._is_nodes else "boolean", root))

    def select(self, root: etree._Element) -> tuple[int, Iterator[Node]]:
        """How many nodes, and the nodes, built as they are asked for."""
        if not self._is_nodes:
            texts = [str(self._evaluate("string", root))] if self.matches(root) else []
            return len(texts), map(_value_node, texts)
        items = self._evaluate("", root)
        # lxml leaves the document node out of its results.
        if self._may_select_document and self.count(root) > len(items):
            items.insert(0, None)
        return len(items), (_node(item, root) for item in items)

    def _evaluate(self, function: str, root: etree._Element) -> Any:
        compiled = self._compiled.get(function)
        if compiled is None:
            text = f"{function}({self._text})"
            compiled = self._compiled[function] = etree.XPath(text, namespaces=self._namespaces, regexp=False)
        hide_document_type(root)
        try:
            return compiled(root)
        except (etree.XPathEvalError, MemoryError) as error:
            raise LimitExceeded(f"the document is too large for the tree engine to evaluate a query: {error}") from None


class TreeQueries:
    """A bounded cache. It evicts at random, since a document that wakes more queries than fit would defeat LRU."""

    def __init__(self) -> None:
        self.queries: dict[bytes, TreeQuery] = {}
        self._keys: list[bytes] = []
        self._random = Random(0)

    def add(self, key: bytes, source: Source) -> TreeQuery:
        query = self.queries[key] = TreeQuery(source)
        if len(self._keys) < CACHED_QUERIES:
            self._keys.append(key)
        else:
            evicted = self._random.randrange(CACHED_QUERIES)
            del self.queries[self._keys[evicted]]
            self._keys[evicted] = key
        return query


def _may_select_document(expr: syntax.Expr) -> bool:
    match expr:
        case syntax.Path():
            return not expr.steps or expr.steps[-1].test == syntax.ANY_NODE
        case syntax.Filtered():
            return _may_select_document(expr.nodes)
        case syntax.Union():
            return any(map(_may_select_document, expr.operands))
    return False


def _value_node(text: str) -> Node:
    return Node("value", "", text, escape(text, quote=False).replace("\r", "&#13;"), None)


def _node(item: Any, root: etree._Element) -> Node:
    if item is None:
        return document_node(root)
    if isinstance(item, etree._Element):
        return element_node(item)
    if isinstance(item, tuple):
        prefix, uri = item
        return Node("namespace", prefix or "", uri, f'xmlns{":" + prefix if prefix else ""}="{escape(uri)}"', None)
    element = item.getparent()
    if item.is_attribute:
        return attribute_node(element, element.keys().index(item.attrname))
    return text_node(element, item.is_tail)
