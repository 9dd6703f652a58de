"""Queries drawn from every file of the corpus of real feeds, all in one Filter, give lxml's answers."""

import re
from itertools import chain
from random import Random

import pytest
from lxml import etree

from tests.xfilter.oracle import ENGINES, Oracle, assert_same, expected_answers
from xfilter import Filter, UnsupportedQuery

XML = "http://www.w3.org/XML/1998/namespace"


class Drawer:
    """Each query selects the element that it was drawn from, or one near it."""

    def __init__(self):
        self.random = Random(0)
        self.prefixes = {XML: "xml"}

    def name(self, tag):
        name = etree.QName(tag)
        prefix = name.namespace and self.prefixes.setdefault(name.namespace, f"n{len(self.prefixes)}")
        return f"{prefix}:{name.localname}" if prefix else name.localname

    def tests(self, path, text):
        found = [path]
        if "'" not in text and len(text) < 200:
            found += [f"{path} = '{text}'", f"{path} != '{text}?'"]
        if text and "'" not in text[:20]:
            found += [f"{path}[starts-with(., '{text[:8]}')]", f"{path}[contains(., '{text[2:20]}')]"]
        if text.isascii() and text.replace(".", "", 1).isdigit():
            found += [f"{path} = {text}", f"{path} >= {text} and {path} <= {text}"] * 3
        return found

    def queries(self, root):
        if root.find("*") is None:
            return [f"/{self.name(root.tag)}", f"/{self.name(root.tag)}[not(*)]"]
        leaf = self.random.choice([each for each in root.iter(etree.Element) if each.find("*") is None])
        parent = leaf.getparent()
        own, above = self.name(leaf.tag), self.name(parent.tag)
        tests = self.tests(own, leaf.xpath("string()"))
        tests += [test for key, value in leaf.items() for test in self.tests(f"{own}/@{self.name(key)}", value)]
        first, second = self.random.choices(tests, k=2)
        return [
            "/" + "/".join(self.name(each.tag) for each in reversed([leaf, *leaf.iterancestors()])),
            f"//{above}[{first}]/{own}",
            f"//{above}[{first}][not(absent or {own}/absent) and ({second} or @absent)]/{own}/text()",
            f"//{above}[{second}]/*[last()]/preceding-sibling::*[position() <= 2]/@*",
            f"//{above}[{second} and count(*) = {len(parent.findall('*'))}]/{own}[1]",
        ]


@pytest.fixture(scope="module")
def drawn(corpus):
    """The prefixes, the queries drawn from each folder, and each file's answers to those of its folder."""
    drawer, by_folder, expected = Drawer(), {}, {}
    files = sorted(file for file in (corpus / "feeds").rglob("*") if file.is_file())
    by_file = {file: drawer.queries(etree.fromstring(file.read_bytes())) for file in files}
    namespaces = {prefix: uri for uri, prefix in drawer.prefixes.items()}
    for file, xpaths in by_file.items():
        by_folder.setdefault(file.parent, {}).update({xpath: Oracle(xpath, namespaces) for xpath in xpaths})
    for file in files:
        # libxml2 does not count a lone CR as a line.
        document = re.sub(rb"\r(?![\n\0])", b"\n", file.read_bytes())
        expected[file] = expected_answers(by_folder[file.parent].values(), document)
        assert expected[file].keys() >= set(by_file[file][:2])
    assert len(files) > 100
    return namespaces, by_folder, expected


@pytest.mark.parametrize("engine", ENGINES)
def test_every_feed(drawn, engine):
    namespaces, by_folder, expected = drawn
    subscriptions = Filter(engine=engine)
    for xpath in chain(*by_folder.values()):
        try:
            subscriptions.add(xpath, xpath, namespaces=namespaces)
        except UnsupportedQuery:
            assert "count(" in xpath or (engine == "stream" and "last()" in xpath)
    for file, answers in expected.items():
        found = {id: nodes for id, nodes in subscriptions.select(file).items() if id in by_folder[file.parent]}
        assert_same(found, {id: nodes for id, nodes in answers.items() if id in subscriptions}, file.name)
