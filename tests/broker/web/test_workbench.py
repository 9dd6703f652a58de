import pytest
from lxml import etree

from broker.web.workbench import outline
from broker.web.workbench.outline import Outline, spot_of
from broker.web.workbench.prefixes import choose_prefixes, used_by
from broker.web.workbench.proposals import propose
from broker.web.workbench.trials import Query, Sample, draw, propose_for, try_query
from xfilter import Limits
from xfilter.xpath.parser import parse
from xfilter.xpath.render import render

AWKWARD = """<?style kind?><!-- before -->
<shop xmlns="urn:shop" xmlns:p="urn:price" xml:lang="en">
  <book id="b'1&quot;" p:tax="0.2"><title>It's "new"</title><p:net> 12.50 </p:net>
    <tag>sea</tag><tag>high  tide</tag></book>
  <note xmlns="">plain <b>bold</b> tail<!-- inside --></note>
  <p:net xmlns:p="urn:other">3</p:net>
  <shop xmlns="urn:inner"><größe>\u00a0XL</größe><and/></shop>
  <guid xmlns="{0A1B-2C3D}" xmlns:g="{4E5F}" g:kind="odd">7</guid>
</shop><?after?>"""


def sample(document):
    return Sample(document, lenient=False, limits=Limits())


def trial(document, xpath, **namespaces):
    return try_query(sample(document), Query(xpath, namespaces, ignore_namespaces=False))


def assert_proposals_select_what_was_clicked(root, every=1):
    prefixes = choose_prefixes(root)
    for spot in list(Outline(root).places)[::every]:
        plain, anywhere, *tests = [
            {spot_of(node) for node in root.xpath(query.text, namespaces=query.namespaces)}
            for query in (render(parse(each.xpath, namespaces=each.namespaces)) for each in propose(spot, prefixes))
        ]
        assert plain <= anywhere
        assert spot in plain or (spot.part == "text" and (spot.node, "") in plain)
        for selected in tests:
            assert (spot.node, "") in selected or (spot.node.getparent(), "") in selected


def test_every_proposal_selects_what_was_clicked():
    assert_proposals_select_what_was_clicked(sample(AWKWARD).parse())
    assert_proposals_select_what_was_clicked(sample("<alone>one word</alone>").parse())


def test_proposals_on_real_documents(corpus):
    for kind in sorted((corpus / "feeds").iterdir()):
        root = sample(min(kind.iterdir(), key=lambda path: abs(path.stat().st_size - 8000)).read_bytes()).parse()
        assert_proposals_select_what_was_clicked(root, every=7)


def test_a_proposal_has_just_its_namespaces_under_customary_prefixes():
    document = (
        '<feed xmlns="http://www.w3.org/2005/Atom" xmlns:x="urn:x"><entry><title>Big storm</title></entry></feed>'
    )
    proposals = propose_for(sample(document), "2")
    assert [proposal.xpath for proposal in proposals] == [
        "/atom:feed/atom:entry/atom:title",
        "//atom:title",
        "/atom:feed/atom:entry[atom:title = 'Big storm']",
        "/atom:feed/atom:entry[contains(atom:title, 'storm')]",
    ]
    assert all(proposal.namespaces == {"atom": "http://www.w3.org/2005/Atom"} for proposal in proposals)


@pytest.mark.parametrize(
    ("xpath", "used"),
    [("child::a:x[. = 'b:y']", "a"), ("//x[1-b:y > @a:z]", "ab"), ("//a-b:x | //@xml:lang", ""), ("a :: x", "")],
)
def test_prefixes_in_use(xpath, used):
    assert "".join(used_by(xpath, {"xml": "x", "a": "1", "b": "2", "child": "3"})) == used


def test_rows_follow_the_document():
    rows = draw(sample('<!--c--><a xmlns:p="urn:p" p:k="v">x<b>y</b> <c/>z</a><?p q?>')).rows
    assert [(row.kind, row.depth, row.name, row.text) for row in rows] == [
        ("comment", 0, "", "c"),
        ("start", 0, "a", ""),
        ("text", 1, "", "x"),
        ("leaf", 1, "b", "y"),
        ("leaf", 1, "c", ""),
        ("text", 1, "", "z"),
        ("end", 0, "a", ""),
        ("processing-instruction", 0, "p", "q"),
    ]
    assert (rows[1].declarations, rows[1].attributes) == ([("xmlns:p", "urn:p")], [("p:k", "v")])


@pytest.mark.parametrize(
    ("xpath", "count", "places"),
    [
        ("a/b", 2, ["2", "3"]),
        ("//b[2]/@m", 1, ["3/@1"]),
        ("//text()", 3, ["1", "2/text", "4"]),
        ("/", 1, []),
        ("count(//b) = 2", 1, None),
        ("/a/namespace::*", 1, []),
    ],
)
def test_selected_nodes_are_found_among_the_rows(xpath, count, places):
    outcome = trial('<a>x<b>y</b><b k="1" m="2"/>z</a>', xpath)
    assert (outcome.count, outcome.places) == (count, places)


def test_the_users_bindings_outrank_the_documents():
    assert trial(AWKWARD, "//shop:book/p:net").namespaces == {"shop": "urn:shop", "p": "urn:price"}
    assert trial(AWKWARD, "//p:net", p="urn:other").preview == [("element", "p:net", "3")]


def test_a_miss_comes_with_a_fix_that_works():
    fix = trial(AWKWARD, "//book/title").diagnosis["fix"]
    assert try_query(sample(AWKWARD), Query(fix["xpath"], fix["namespaces"], fix["ignore_namespaces"])).count == 1


def test_without_a_document_a_query_is_only_planned():
    outcome = trial("", "//a[b = 1]")
    assert outcome.count is None
    assert outcome.plan


def test_a_long_document_is_drawn_in_part_and_searched_whole(monkeypatch):
    monkeypatch.setattr(outline, "MAX_ROWS", 10)
    document = "<a>" + "<b/>" * 50 + "</a>"
    drawing, outcome = draw(sample(document)), trial(document, "//b")
    assert (len(drawing.rows), drawing.complete, outcome.count, len(outcome.places)) == (10, False, 50, 9)


def test_depth_is_no_obstacle():
    deep = sample("<a>" * 2000 + "</a>" * 2000)
    assert len(draw(deep).rows) == 3999
    assert propose_for(deep, "1999")[0].xpath == "/a" * 2000


def test_a_prefix_that_is_bound_twice_gets_a_second_name():
    root = etree.fromstring('<p:a xmlns:p="urn:1"><p:b xmlns:p="urn:2"/><c xmlns="urn:1"/></p:a>')
    assert list(choose_prefixes(root).items())[1:] == [("p", "urn:1"), ("p2", "urn:2")]
