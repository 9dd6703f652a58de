"""The worked examples of the three join papers, on the join engine.

The documents of their figures are rebuilt from what the text says of them. An `n` attribute is an element's subscript.
"""

import re

import pytest
from lxml import etree

from loadgen.documents.bookstores import bookstores
from loadgen.documents.random_twigs import random_twigs
from tests.xfilter.oracle import Oracle, assert_agrees, filter_of


def figure(outline):
    """`a1(b1 c1)` is an `a` that holds a `b` and a `c`."""
    element = root = etree.Element("r")
    for name, number, bracket in re.findall(r"(\w+?)(\d+)|([()])", outline):
        if name:
            etree.SubElement(element, name, n=number)
        else:
            element = element[-1] if bracket == "(" else element.getparent()
    return etree.tostring(root)


def run(xpath, outline):
    """The selected elements as the papers name them, and the work."""
    subscriptions = filter_of([xpath], engine="joins")
    nodes = subscriptions.select(figure(outline)).get(xpath, [])
    work = subscriptions._matcher.work
    assert_agrees(subscriptions, [Oracle(xpath)], figure(outline))
    return " ".join(node.name + etree.fromstring(node.xml).get("n") for node in nodes), work


def many(outline, count=100):
    return " ".join([outline] * count)


def assert_all_match(xpaths, document):
    assert assert_agrees(filter_of(xpaths, engine="joins"), list(map(Oracle, xpaths)), document) == len(xpaths)


class TestQuickStack:
    """Batal and Labrinidis. The index alone answers a bare path, so each `a` is asked for its subscript."""

    def test_example_1(self):
        outline = "a1(b1) b2 c1 a2(b3(c2)) b4(c3 c4) c5 b5"
        assert run("//a//b//c", outline)[0] == run("//a[@n > 0]//b//c", outline)[0] == "c2"

    def test_example_2_ends_quickly(self):
        found, work = run("//a[@n = 1]//b//c", f"a1(b1(c1)) a2({many('b2(c2)')})")
        assert found == "c1"
        assert work.examined <= 4 < 200 < work.stream_elements

    def test_example_3_skips_ancestors(self):
        found, work = run("//a[@n > 0]//b//c//d", f"{many('a1(b1(c1))')} a0(b6(c5(d1))) a5(b7(c6))")
        assert found == ""
        assert work.examined <= 20 < 300 < work.stream_elements

    def test_example_4_skips_descendants(self):
        found, work = run("//a[@n = 1]//b//c", f"a0({many('b1(c1 c2)')}) a1(b5(c10))")
        assert found == "c10"
        assert work.examined <= 5 < 300 < work.stream_elements

    @pytest.mark.parametrize(("xpath", "expected"), [("//a[b][c]", "a4"), ("//a[c]/b", "b9 b10"), ("//a[b]/c", "c1")])
    def test_tqs_takes_the_most_selective_path_first(self, xpath, expected):
        found, work = run(xpath, f"{many('a1(b1 b2)')} a4(b9 c1 b10) {many('a5(b11)')}")
        assert found == expected
        assert "TQS" in work.runs
        assert work.examined <= 15 < 500 < work.stream_elements

    def test_a_later_path_disqualifies_what_an_earlier_one_used(self):
        assert run("//a[b]/c", "a1(c1) a2(b1 b2 b3 c2)")[0] == "c2"

    def test_an_element_in_two_streams_is_not_its_own_ancestor(self):
        assert run("//a[@n > 0]//a", "a1(a2) a3")[0] == "a2"

    def test_the_queries_of_the_generalized_index(self):
        xpaths = [
            "//bookstore[num = 1]/book[price < 50]/title",
            "//bookstore[num = 50]/book[price < 30]/chapter/title",
            "//bookstore[num > 10 and num < 20]/book[title='XML tutorial' and price < 20 and price > 80]/chapter/title",
        ]
        book = "<book><title>XML tutorial</title>{}<chapter><title/></chapter></book>"
        books = "".join(book.format(f"<price>{prices}</price>") for prices in ("25", "60", "10</price><price>90"))
        stores = "".join(f"<bookstore><num>{number}</num>{books}</bookstore>" for number in (1, 15, 20, 50))
        assert filter_of(xpaths, engine="joins").count(f"<r>{stores}</r>") == dict(zip(xpaths, (2, 2, 1), strict=True))

    def test_table_2_on_five_stores(self):
        xpaths = [
            "/*/bookstore[num = 1]/book/price",
            "//bookstore[num > 2 and num < 4]/book/chapter/title",
            "//bookstore[num = 1 or num = 4]/book/chapter/num_of_pages",
            "//bookstore[num = 2]/book[price >= 20 and price <= 30]/chapter/title",
            "//bookstore/book[title = 'book185']/chapter/title",
            "//bookstore[@state = 'MA']/book[price < 30]/chapter[title = 'chapter4']/num_of_pages",
            "//bookstore/book/chapter/title",
        ]
        assert_all_match(xpaths, b"".join(bookstores(5, seed=1)))

    def test_table_9(self):
        xpaths = ["//a[b/x]/e", "//a[b]/c", "//a[b][c]/d", "//a[b][c/x]/d", "//a[b/xb][c/xc]/d/xd", "//r[s]/a[b]/d/x"]
        assert_all_match(xpaths, b"".join(random_twigs(500, seed=1)))


class TestPathStackNot:
    """Jiao, Ling and Chan."""

    @pytest.mark.parametrize(
        ("xpath", "expected"), [("//A//B[not(.//C//D)]", "B2"), ("//A//B[not(.//C[not(.//D)])]", "")]
    )
    def test_figure_1_as_example_3_nests_it(self, xpath, expected):
        found, work = run(xpath, "A1(B1(C1(D1) E1(B2(C2))))")
        assert (found, work.runs["PathStack¬"]) == (expected, 1)

    @pytest.mark.parametrize(
        ("xpath", "expected"), [("//A/B[not(.//C//D)]", "B2"), ("//A/B[not(.//C[not(.//D)])]", "B1")]
    )
    def test_example_2(self, xpath, expected):
        assert run(xpath, "A1(B1(C1(D1) E1) B2(C2))")[0] == expected

    def test_suppliers_of_no_red_part(self):
        parts = [["red", "blue"], ["blue"], []]
        suppliers = ("".join(f"<part><color>{color}</color></part>" for color in colors) for colors in parts)
        document = "<r>" + "".join(f"<supplier>{supplier}</supplier>" for supplier in suppliers) + "</r>"
        xpath = "//supplier[not(part/color = 'red')]"
        assert [node.text for node in filter_of([xpath], engine="joins").select(document)[xpath]] == ["blue", ""]

    @pytest.mark.parametrize(
        ("xpath", "outline", "expected"),
        [
            ("//A[not(.//B//C)]", f"A1(A2(B1(C1) {many('B2(C2)')}) {many('B4(C3)')}) A3(B6)", "A3"),
            ("//A[not(B//C)]", f"A1(B1(A2(B2(C1) {many('B3(C2)')})) {many('B4(C3)')}) A3(B6)", "A3"),
            ("//A[not(B//C)]", f"A1(A2(B1(C1) {many('B2(C2)')}) B4(C3)) A3(B6)", "A3"),
        ],
        ids=["descendant edge", "child edge, all failed", "child edge, the outer one undecided"],
    )
    def test_figure_4_skips_below_elements_that_have_failed(self, xpath, outline, expected):
        found, work = run(xpath, outline)
        assert found == expected
        assert work.examined <= 12 < 200 < work.stream_elements

    def test_answers_are_in_document_order_though_decided_on_pop(self):
        assert run("//A[not(B)]", "A1(A2(A3(B1) A4)) A5")[0] == "A1 A2 A4 A5"


class TestEPPP:
    """Vagena, Koudas, Srivastava and Tsotras."""

    @pytest.mark.parametrize(
        ("xpath", "outline", "expected"),
        [
            ("//a/descendant::*[position() = 2]", "a1(f1 a2(g1 h1)) a3(i1 j1)", "a2 h1 j1"),
            ("//a/child::b[3]", "a1(b1 b2 b3(a2(b4 b5)))", "b3"),
            ("//a/child::b[4]", "a1(b1 b2 b3(a2(b4 b5)))", ""),
            ("//a/following-sibling::b[2]", "p1(a1 a2 b1(a3 b2 a4 b3 b4) a5 b5 b6)", "b3 b4 b5 b6"),
            ("//a/following-sibling::b[2]/following-sibling::d[1]", "a1 b1 d1 a2 b2 d2 b3 c1 d3 d4", "d2 d3"),
            ("//d/preceding-sibling::b[2][preceding-sibling::a]", "b1 a1 b2 d1 b3 d2 b4", "b2"),
            ("//a[1]", "p1(a1 a2) p2(a3)", "a1 a3"),
            ("(//a)[1]", "p1(a1 a2) p2(a3)", "a1"),
            ("/descendant::a[3]", "p1(a1 a2) p2(a3)", "a3"),
            ("//a[b][2]", "a1 a2(b1) a3(b2)", "a3"),
            ("//a[2][b]", "a1 a2(b1) a3(b2)", "a2"),
            ("//b/ancestor::a[1]", "a1(a2(a3(b1)))", "a3"),
            ("(//b/ancestor::a)[1]", "a1(a2(a3(b1)))", "a1"),
            ("//b/preceding::a[last() - 1]", "a1 a2(a3) a4(b1)", "a2"),
        ],
    )
    def test_positions(self, xpath, outline, expected):
        found, work = run(xpath, outline)
        assert (found, work.runs["EPPP"]) == (expected, 1)

    def test_the_introduction(self):
        authors = "//article/child::author[position() <= 2]"
        section = "//article/child::section[./child::title = 'Related Work']/following-sibling::section[1]"
        document = "<article><author>V</author><author>K</author><author>S</author>"
        document += "".join(f"<section><title>{title}</title></section>" for title in ("A", "Related Work", "B", "C"))
        found = filter_of([authors, section], engine="joins").select(document + "</article>")
        assert [[node.text for node in found[xpath]] for xpath in (authors, section)] == [["V", "K"], ["B"]]

    def test_table_1_on_xmark(self, corpus):
        xpaths = [
            "//incategory/following-sibling::mailbox[1]",
            "//location/following-sibling::incategory/following-sibling::mailbox[1]",
            "//location[./following-sibling::incategory]/following-sibling::mailbox[1]",
        ]
        assert_all_match(xpaths, (corpus / "classic/xmark/auction.xml").read_bytes())

    def test_table_1_on_shakespeare(self, corpus):
        xpaths = [
            "//LINE/following-sibling::STAGEDIR[2]",
            "//TITLE/following::STAGEDIR[2]",
            "//PERSONAE[./descendant::PGROUP[2]]/descendant::TITLE",
        ]
        assert_all_match(xpaths, (corpus / "classic/shakespeare/hamlet.xml").read_bytes())
