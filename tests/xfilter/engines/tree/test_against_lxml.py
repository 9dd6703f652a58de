"""The tree engine alone gives lxml's answers to XPath 1.0."""

from random import Random

import pytest
from lxml import etree

from tests.xfilter import generators
from tests.xfilter.engines.tree.alone import Alone
from tests.xfilter.expressions import SEEDS, XPATH_1, sample
from tests.xfilter.oracle import Oracle, summary


def assert_agrees(xpaths, document):
    """From the root element, as lxml evaluates. Gives how many select something."""
    alone, root = Alone(document, generators.NAMESPACES), etree.fromstring(document)
    (context,) = (row for row, _, _ in alone.queries.select(alone.add("/*")))
    programs = {xpath: alone.add(xpath, "1.0") for xpath in sorted(xpaths, key=len)}
    selecting = 0
    for xpath, program in programs.items():
        expected = Oracle(xpath, generators.NAMESPACES)(root)
        assert [summary(node) for node in alone.nodes(program, [context])] == expected, (xpath, document)
        selecting += bool(expected)
    return selecting


@pytest.mark.parametrize("size", [30, 120])
@pytest.mark.parametrize("seed", SEEDS)
def test_random_expressions(seed, size):
    random = Random(seed)
    paths = generators.Queries(random, generators.EVERY_AXIS, True, "all", functions=True, extras=True)
    xpaths = sample(XPATH_1, seed, 500) + paths.distinct(200)
    assert assert_agrees(xpaths, generators.document(random, size)) > len(xpaths) / 5


def test_what_is_remembered_for_a_wide_parent_and_looked_up_in_sets():
    random = Random(0)
    items = (f'<a x="{random.choice(generators.VALUES)}"><b>{random.randrange(60)}</b></a>' for _ in range(45))
    document = f"<r><c>{''.join(next(items) for _ in range(33))}<c>3</c></c><c>{''.join(items)}</c></r>".encode()
    sides = ["b", "@x", "number(b)", "string(b)", "../a/b", "../a[b > 50]/@x", "//a[@x = 1]/b", "count(../a)", "../c"]
    tests = [f"{left} {operator} {right}" for left in sides for right in sides for operator in generators.OPERATORS]
    assert assert_agrees([f"count(//a[{test}])" for test in tests], document) > len(tests) / 2


@pytest.mark.parametrize("prolog", ["", "<!--first-->", "<!DOCTYPE a [<!ATTLIST b k ID #IMPLIED>]>"])
@pytest.mark.parametrize("content", ["", '<b k="i" xml:lang="DE-at" xmlns="urn:d">j i<c xml:id="j" xmlns=""/></b>t'])
def test_corners_of_the_data_model(prolog, content):
    document = f'{prolog}<a xmlns:n="urn:n" x="1">{content}</a><!--after--><?p q?>'.encode()
    contexts = ["//node()", "//@*", "/comment()", "//processing-instruction('p')", "//namespace::n", "/*/namespace::*"]
    steps = [f"{axis}node()" for axis in generators.EVERY_AXIS if axis] + ["namespace::*", "@*", "*", "self::*"]
    xpaths = [f"count({context}/{step}[not(name() = 'a' and self::text())])" for context in contexts for step in steps]
    xpaths += [f"{name}({context})" for context in contexts for name in ("name", "local-name", "namespace-uri")]
    xpaths += ["id('j')", "id(//*)", "id('i  j ')/..", "//node()[lang('de')]", "//@*[lang('de-AT')]", "//*[lang('d')]"]
    if "DOCTYPE" in prolog:
        # lxml would show the declarations as nodes.
        xpaths = [xpath for xpath in xpaths if not xpath.startswith("count")] + ["/comment()/preceding::*"]
    assert assert_agrees(xpaths, document) > 5


def test_numbers_as_text():
    random = Random(0)
    numbers = [f"{random.choice((1, 5, 9.99999999999999, random.random() * 10))}e{power}" for power in range(-25, 25)]
    numbers += ["2147483646", "2147483647", "2147483648", "1000000000.5", "999999999.9999999", "1e-5", "0.1 + 0.2"]
    assert_agrees([f"string({sign}({number}))" for number in numbers for sign in ("", "-")], b"<a/>")
