"""OptGeoMatching on chosen cases: the paper's, and those where XPath differs from it."""

import pytest

from tests.xfilter.archive.cases import candidates, fill, found, lxml_matches
from xfilter.archive.query.sequence import query_sequence
from xfilter.archive.query.translation import translate
from xfilter.archive.sequences.encoding import encode
from xfilter.archive.sequences.matching import OptGeoMatching
from xfilter.archive.sequences.shape import Shape
from xfilter.archive.sequences.symbols import Symbols
from xfilter.document.reader import Reader

FIGURE_1 = "<A><B><D>v1</D><E>v2</E><F>v3</F></B><B><D>v4</D><K>v5</K></B><J>v6</J></A>"
Q1, Q2, Q3 = "/A[B/D][.//K]", "/A/B[./E][./K]", "/A/B[E]/following-sibling::B/K"

CASES = {
    "ViST's non-existence false": (FIGURE_1, Q2, False),
    "ViST's non-equivalence false, Q3 alone": (FIGURE_1, Q3, True),
    "ViST's non-equivalence false, Q2 alone": ("<A><B><E/><K/></B></A>", Q2, True),
    "ViST's non-equivalence false, not Q3": ("<A><B><E/><K/></B></A>", Q3, False),
    "ViST's semantic false": ("<A><B><K><C></C></K></B></A>", "/A[./B//C][.//K]", True),
    "the paper's Q1": (FIGURE_1, Q1, True),
    "values in different parents": (FIGURE_1, "/A/B[D = 'v1'][K = 'v5']", False),
    "branches in another order": ("<A><B><K/><E/></B></A>", Q2, True),
    "one node for two branches": ("<a><b>x</b></a>", "/a[b][b = 'x'][* = 'x']", True),
    "siblings keep their order": ("<A><B><K/></B><B><E/></B></A>", Q3, False),
    "a node is not its own sibling": ("<a><b/></a>", "//b/following-sibling::b", False),
    "a cousin is not a sibling": ("<r><a><b/></a><a><c/></a></r>", "//b/following-sibling::c", False),
    "a node is not its own descendant": ("<r><a/></r>", "//a//a", False),
    "the nearest ancestor fails and a further one holds": ("<a><k/><a><b>x</b></a></a>", "//a[k]//b[. = 'x']", True),
    "an attribute is not a child": ("<a b='x'/>", "/a[b = 'x']", False),
    "an attribute has no siblings": ("<a b='x'><c/></a>", "//@b/following-sibling::c", False),
    "a string-value joins mixed content": ("<a>x<b>y</b><!--c-->z</a>", "/a[. = 'xyz']", True),
    "a text is not its element's value": ("<a>x<b>y</b></a>", "/a[. = 'x']", False),
    "a string-value is not a text": ("<a>x<b>y</b></a>", "/a[text() = 'xy']", False),
    "CDATA joins its neighbours": ("<a>x<![CDATA[<y>]]>z</a>", "/a[text() = 'x<y>z']", True),
    "an empty element": ("<a><b/></a>", "/a[b = '']", True),
    "the document's own value": ("<a>x<b>y</b></a>", "/self::node()[. = 'xy']", True),
    "a number in other digits": ("<a><n> 05.50 </n></a>", "/a[n = 5.5]", True),
    "a text is not a number": ("<a><n>5.0</n></a>", "/a[n = '5']", False),
    "a number across elements": ("<a><n>1<i>2</i></n></a>", "/a[n = 12]", True),
    "a negative number": ("<a n='-3'/>", "/a[@n = -3]", True),
    "a whole number too long to be exact": ("<a n='9007199254740993'/>", "/a[@n = 9007199254740992]", True),
    "long values that differ at the end": (f"<a>{'x' * 5000}1</a>", f"/a[. = '{'x' * 5000}2']", False),
    "a count that only asks for presence": ("<a><b/></a>", "/a[count(b) > 0][count(c) = 0]", True),
    "a local name": ("<q:a xmlns:q='urn:q'/>", "/*[local-name() = 'a']", True),
    "a value that differs": ("<a><b>x</b><b>y</b></a>", "/a[b != 'x']", True),
    "a condition that is never true": ("<a/>", "/a[not(.)]", False),
    "a default namespace": ("<a xmlns='urn:p'/>", "/a", False),
    "another prefix for the namespace": ("<q:a xmlns:q='urn:p'/>", "/p:a", True),
    "a DTD is not a node": ("<!DOCTYPE a [<!--c-->]><a/>", "/*/preceding-sibling::node()", False),
}


@pytest.mark.parametrize(("xml", "xpath", "matches"), CASES.values(), ids=CASES)
def test_the_index_alone_decides(store, opened, xml, xpath, matches):
    roots = fill(store, [xml.encode()])
    opened.clear()
    assert found(store, xpath) == lxml_matches(xpath, roots) == [1] * matches
    assert opened == []


@pytest.mark.parametrize("xpath", ["//a[n = 7]", "//a[not(n = 7)]"])
def test_a_number_too_long_for_the_index_is_left_to_an_engine(store, xpath):
    padded = [f"<a><n>{' ' * 300}<i>{number}</i></n></a>".encode() for number in (7, 8)]
    roots = fill(store, [*padded, b"<a><n>7</n></a>", b"<a><n>8</n></a>"])
    assert found(store, xpath) == lxml_matches(xpath, roots)


@pytest.mark.parametrize(
    ("xpath", "narrowed"),
    [
        ("//item[kind = 'b' and price > 5]", [2, 3]),
        ("//item[contains(title, 'storm')]", [1]),
        ("//item[kind = 'a' or kind = 'c'][2]", [1, 4]),
        ("//item[kind = 'b'][not(price > 5)]", [2, 3]),
        ("count(//title) > 1 or count(//note) = 1", [1, 4]),
        ("(//title | //note)[1]", [1, 4]),
        ("//item[normalize-space(note) = 'n']", [4]),
        ("//kind[. = 'c']/following::note", [4]),
        ("count(//title) < 2", [1, 2, 3, 4]),
    ],
)
def test_other_queries_are_narrowed_by_what_they_require(store, opened, xpath, narrowed):
    parts = ["a</kind><title>storm</title>", "b</kind><price>3</price>", "b</kind><price>9</price>", "c</kind><note/>"]
    roots = fill(store, [f"<item><kind>{part}</item>".encode() for part in parts])
    assert candidates(store, xpath) == narrowed
    assert found(store, xpath) == lxml_matches(xpath, roots)
    assert opened.count("match") == len(narrowed)


@pytest.mark.parametrize(
    ("xpath", "version", "narrowed", "ids"),
    [
        ("/a[kind = ('x', 'z')]", None, [1, 3], [1, 3]),
        ("/a[flag = true()]", "1.0", [1, 2], [1, 2]),
        ("/a[flag = true()]", "2.0", [1, 2, 3], [1]),
        ("/a[n = 5]", "1.0", [2, 3], [2, 3]),
        ("/a[n = 5]", "2.0", [1, 2, 3], [1, 2]),
        ("/a[kind = 'y' or n[2] = 5]", "2.0", [1, 2, 3], [2, 3]),
        ("/a[xs:dateTime(@t) < xs:dateTime('2026-03-03T00:00:00Z')]", None, [1, 2], [1]),
        ("/a[contains-word(note, 'storm')]", None, [3], [3]),
        ("/a/note/substring(., 1, 5)", None, [3], [3]),
    ],
)
def test_both_versions_and_the_extensions(store, xpath, version, narrowed, ids):
    documents = [
        b"<a t='2026-03-03T01:00:00+02:00'><kind>x</kind><flag>1</flag><n>+5</n></a>",
        b"<a t='2026-03-03T01:00:00Z'><kind>y</kind><flag>false</flag><n>5</n></a>",
        b"<a><kind>z</kind><n>five</n><n>5</n><note>A Storm</note></a>",
    ]
    fill(store, documents)
    assert set(ids) <= set(candidates(store, xpath, version=version)) <= set(narrowed)
    assert found(store, xpath, version=version) == ids


def test_a_long_list_of_values_is_one_test(store):
    xpath = "//a[" + " or ".join(f"b/@k = 'v{number}'" for number in range(0, 4000, 2)) + "]"
    assert sum(bool(part.values) for part in translate(xpath).twig.walk()) == 1
    fill(store, [f"<a><b k='v{number}'/></a>".encode() for number in range(4)])
    assert found(store, xpath) == [1, 3]


@pytest.mark.parametrize(
    "xpath", ["/a" * 1500, "/a" * 1501, "//a" + "[a" * 99 + "]" * 99, "//a" + "[(a|b)" * 7 + "]" * 7]
)
def test_very_deep_queries_on_a_very_deep_document(archive, xpath):
    archive.add("<a>" * 1500 + "</a>" * 1500)
    assert list(archive.search(xpath)) == [1] * (xpath != "/a" * 1501)


@pytest.mark.parametrize(
    ("xml", "xpath"),
    [
        ("<a>" * 200 + "</a>" * 200, "/b//a//a//a//a//a//a"),
        ("<a>" * 200 + "</a>" * 200, "//a[.//a[.//a[.//a[not(self::a)]]]]"),
        ("<r>" + "<a/>" * 200 + "</r>", "//b/following-sibling::a/following-sibling::a/following-sibling::a"),
    ],
    ids=["climbing", "descending", "siblings"],
)
def test_failing_costs_no_more_than_the_query_times_the_document(xml, xpath):
    shape, twig = Shape(encode(Reader().parse(xml), Symbols(3))[0]), translate(xpath).twig
    matching = OptGeoMatching(query_sequence(twig, {}, lambda part: 0))
    assert not matching.matches(shape)
    assert 200 <= matching.examined <= len(shape) * len(list(twig.walk()))


def test_a_node_that_equals_two_of_the_values_gives_its_document_once(store):
    fill(store, [b"<a>1.0</a>"] * 4)
    assert found(store, "/a[. = 1 or . = '1.0']") == [1, 2, 3, 4]
