"""lxml's answers, in a form that ours can be compared with. It uses none of xfilter's code."""

import re

from lxml import etree

from xfilter import Filter, UnsupportedQuery

ENGINES = ("auto", "joins", "stream", "tree")
_MAY_SELECT_DOCUMENT = re.compile(r"node\(\)|\.|/ *($|[|)])")


def summary(node):
    return node.kind, node.name.rpartition(":")[2], node.text, node.line


def _summary_of(item):
    if isinstance(item, etree._Comment):
        return "comment", "", item.text, item.sourceline
    if isinstance(item, etree._ProcessingInstruction):
        return "processing-instruction", item.target, item.text or "", item.sourceline
    if isinstance(item, etree._Element):
        return "element", etree.QName(item).localname, item.xpath("string()"), item.sourceline
    if isinstance(item, tuple):
        return "namespace", item[0] or "", item[1], None
    element = item.getparent().getparent() if item.is_tail else item.getparent()
    if item.is_attribute:
        return "attribute", etree.QName(item.attrname).localname, str(item), element.sourceline
    return "text", "", str(item), element.sourceline


class Oracle:
    """For a query that does not depend on its context, since lxml's is the root element."""

    def __init__(self, xpath, namespaces=None):
        self.xpath, self.namespaces = xpath, namespaces
        self.compiled = etree.XPath(xpath, namespaces=namespaces)

    def __call__(self, root):
        found = self.compiled(root)
        if not isinstance(found, list):
            return [("value", "", self.ask("string", root), None)] if self.ask("boolean", root) else []
        nodes = [_summary_of(item) for item in found]
        # lxml counts the document node, but leaves it out of results.
        if _MAY_SELECT_DOCUMENT.search(self.xpath):
            nodes[:0] = [("document", "", root.xpath("string(/)"), 1)] * (int(self.ask("count", root)) - len(nodes))
        return nodes

    def ask(self, function, root):
        return root.xpath(f"{function}({self.xpath})", namespaces=self.namespaces)


def filter_of(xpaths, namespaces=None, **options):
    """Each query is its own id."""
    subscriptions = Filter(**options)
    for xpath in xpaths:
        subscriptions.add(xpath, xpath, namespaces=namespaces)
    return subscriptions


def engines_for(xpath, **options):
    """The engines that take this query."""
    yield from ("auto", "tree")
    for engine in ("joins", "stream"):
        try:
            Filter(engine=engine).add("id", xpath, **options)
        except UnsupportedQuery:
            continue
        yield engine


def expected_answers(oracles, document):
    root = etree.fromstring(document, etree.XMLParser(huge_tree=True))
    return {oracle.xpath: nodes for oracle in oracles if (nodes := oracle(root))}


def assert_same(found, expected, document):
    """Reports the shortest query that differs."""
    found = {id: [summary(node) for node in nodes] for id, nodes in found.items()}
    if wrong := [id for id in found.keys() | expected.keys() if found.get(id) != expected.get(id)]:
        id = min(wrong, key=len)
        assert found.get(id) == expected.get(id), f"{len(wrong)} differ, such as {id} on {document!r}"


def assert_agrees(subscriptions, oracles, document):
    """select, count and match against lxml. Gives the number of queries that match."""
    expected = expected_answers(oracles, document)
    assert_same(subscriptions.select(document), expected, document)
    assert subscriptions.count(document) == {id: len(nodes) for id, nodes in expected.items()}
    assert sorted(subscriptions.match(document)) == sorted(expected)
    return len(expected)
