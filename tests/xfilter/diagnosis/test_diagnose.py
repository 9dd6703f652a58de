import dataclasses
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xfilter import Filter, QueryError
from xfilter.diagnosis import diagnose
from xfilter.document.reader import Reader

ATOM = "http://www.w3.org/2005/Atom"
NEWS = b"""<rss xmlns:dc="urn:dc"><channel><title>News</title>
<item id="1" dc:lang="en"><title>Storm warning</title><category>eu</category><category>weather</category>
  <dc:creator>Ann</dc:creator><price>12.5</price><status> open </status></item>
<item id="2"><title>Markets</title><category>us</category><price>40</price><date>2026-01-31</date></item>
</channel></rss>"""
FEED = f'<feed xmlns="{ATOM}" xmlns:m="urn:m"><entry><title>One</title><m:size>3</m:size></entry></feed>'


def why(xpath, document=NEWS, **options):
    return diagnose(xpath, Reader().parse(document), **options)


def test_a_match_shows_the_nodes_left_after_each_part():
    found = why("/rss//item[price < 30][@id]/title")
    assert (found.matched, found.count, found.stop, found.fix) == (True, 1, None, None)
    assert [(stage.text, stage.count) for stage in found.steps] == [
        ("/rss", 1),
        ("//item", 2),
        ("[price < 30]", 1),
        ("[@id]", 1),
        ("/title", 1),
    ]


@pytest.mark.parametrize(
    ("xpath", "stop", "reason", "fix"),
    [
        ("/rss/channel/itme/title", "itme", "Did you mean item?", "/rss/channel/item/title"),
        ("//Item", "Item", "Did you mean item?", "//item"),
        ("/feed", "feed", "no root element named feed here. What is here: rss.", None),
        ("/rss/item", "item", "deeper, at /rss/channel/item", "/rss//item"),
        ("channel", "channel", "deeper, at /rss/channel", "//channel"),
        ("//channel[price]", "price", "deeper", "//channel[.//price]"),
        ("//item/channel", "channel", "elsewhere, at /rss/channel", None),
        ("//item[id = 2]", "id", "It is an attribute", "//item[@id = 2]"),
        ("//item/@price", "@price", "It is an element", "//item/price"),
        ("//item/ancestor::chanel", "ancestor::chanel", "no ancestor named", "//item/ancestor::channel"),
        ("//title/text", "text", "write text()", "//title/text()"),
        ("//title/*", "*", "no child here", None),
        ("//title/comment()", "comment()", "no such comment node", None),
        ("//item[creator]", "creator", "<dc:creator> is here, but in the namespace urn:dc", "//item[*:creator]"),
        ("//item/@lang", "@lang", "@dc:lang is here", "//item/@*:lang"),
        ("//item[price > 100]", "price > 100", "price runs from 12.5 to 40", None),
        ("//item[100 < price]", "100 < price", "price runs from 12.5 to 40", None),
        ("//item[title > 1]", "title > 1", "not a number, but 'Storm warning'", None),
        ("//item[title > 'N']", "title > 'N'", "orders only numbers", "//item[title[compare(., 'N') > 0]]"),
        ("//title[ends-with(., 'KETS')]", "ends-with(., 'KETS')", "case", "//title[ends-with(., 'kets')]"),
        ("//item[@id eq '3']", "@id eq '3'", "@id has the values '1', '2'", None),
        ("//item[category = ('a', 'b')]", "category = ('a', 'b')", "'eu', 'weather', 'us'", None),
        ("//date[contains(.., 'Storm')]", "contains(.., 'Storm')", "Here .. is 'Markets", None),
        ("//item[exists(prize)]", "prize", "Did you mean price?", "//item[exists(price)]"),
        ("//item/(cost | fee)", "cost | fee", "None of the 2 alternatives", None),
        ("//item[some $c in tag satisfies $c = 'eu']", "tag", "no child named tag", None),
        (
            "//item[date and xs:date(date) < xs:date('2020-01-01')]",
            "xs:date(date) < xs:date('2020-01-01')",
            "2026",
            None,
        ),
        ("//item[title = 'Market']", "title = 'Market'", "values 'Markets', 'Storm warning'", None),
        ("//item[status='open']", "status='open'", "White space", "//item[normalize-space(status)='open']"),
        ("//title[contains(., 'storm')]", "contains(., 'storm')", "case", "//title[contains(., 'Storm')]"),
        ("//*[contains(category, 'w')]", "contains(category, 'w')", "first node", "//*[category[contains(., 'w')]]"),
        ("//item[category = 'eu' and price > 20]", "price > 20", "tests before it. Here price is 12.5", None),
        ("//item[@id and date and cost]", "cost", "no child named cost", None),
        ("//item[cost or @id = 3]", "cost or @id = 3", "@id = 3: Here @id runs from 1 to 2", None),
        ("//item[not(title)]", "not(title)", "title exists for all 2 nodes", None),
        ("//category[3]", "3", "from 1 to 2", None),
        ("(//category)[position() > 3]", "position() > 3", "from 1 to 3", None),
        ("//item[count(category) > 2]", "count(category) > 2", "count(category) runs from 1 to 2", None),
        ("count(//item) > 3", "count(//item) > 3", "count(//item) is 2", None),
        ("count(//items) > 1", "items", "Did you mean item?", "count(//item) > 1"),
        ("//channel[item[price > 50]]", "price > 50", "12.5 to 40", None),
        ("/rss/item/titel", "item", "deeper", "/rss//item/title"),
        ("//item[lang('fr')]", "lang('fr')", "is false here", None),
    ],
)
def test_it_finds_the_part_at_fault(xpath, stop, reason, fix):
    found = why(xpath)
    assert (found.matched, found.stop.text, found.fix and found.fix.xpath) == (False, stop, fix)
    assert xpath[found.stop.start : found.stop.end] == stop
    assert reason in found.reason


@pytest.mark.parametrize(
    ("typed", "published", "reason"),
    [("Zoe\u0308", "Zoë", "(NFC)"), ("Zoë", "Zoe\u0308", "(NFD)"), ("5 kg", "5\xa0kg", "U+00A0")],
)
def test_text_that_only_looks_the_same(typed, published, reason):
    found = why(f"/a[. = '{typed}']", f"<a>{published}</a>")
    assert reason in found.reason
    assert found.fix.count == 1


def selected(fix, document):
    subscriptions = Filter()
    subscriptions.add("fix", fix.xpath, namespaces=fix.namespaces, ignore_namespaces=fix.ignore_namespaces)
    return [node.text for node in subscriptions.select(document)["fix"]]


@pytest.mark.parametrize(
    ("xpath", "texts"),
    [
        ("*[System[ID = 2]]", ["2two"]),
        ("/*[System/ID = 2]/System/Host", ["two"]),
        ("/Events[System/ID = 2]/System/Host", ["two"]),
        ("/Event[System/ID = 2]/System/Host", ["two"]),
        ("/Event[System/ID = 1]//Host | /Event[System/ID = 3]//Host", ["one", "three"]),
    ],
)
@pytest.mark.parametrize("namespace", ["", "urn:events"])
def test_records_under_a_wrapper_are_still_chosen_one_by_one(xpath, texts, namespace):
    record = '<Event xmlns="{}"><System><ID>{}</ID><Host>{}</Host></System></Event>'
    records = [record.format(namespace, *each) for each in enumerate(["one", "two", "three"], 1)]
    document = f"<Events>{''.join(records)}</Events>"
    assert selected(why(xpath, document).fix, document) == texts


@pytest.mark.parametrize("test", ["contains(name, 'b')", "upper-case(name) = 'B'", "starts-with(name/text(), 'b')"])
def test_a_function_is_applied_to_each_of_the_deeper_nodes(test):
    document = "<r><o><l><name>b</name></l></o><o><l><name>a</name></l><l><name>b</name></l></o></r>"
    assert selected(why(f"//o[{test}]", document).fix, document) == ["b", "ab"]


@pytest.mark.parametrize(
    ("xpath", "fix"),
    [
        ("//order/sku", "//*:submit[contains(., '<order')]"),
        ("//order[sku = 's17']", "//*:submit[contains(., '<order') and contains(., 's17')]"),
        ("/Body/*:submit/order", "//*:submit[contains(., '<order')]"),
        ("/Body[*:submit/order/sku]", "/Body[*:submit[contains(., '<order')]]"),
        ("//*:submit[order]", "//*:submit[self::*[contains(., '<order')]]"),
    ],
)
@pytest.mark.parametrize("inside", ["<![CDATA[<order><sku>s17</sku></order>]]>", "&lt;order n='1'>s17&lt;/order>"])
def test_an_element_that_is_only_text_in_another(xpath, fix, inside):
    found = why(xpath, f"<Body><note>&lt;orders/></note><s:submit xmlns:s='urn:s'>{inside}</s:submit></Body>")
    assert "<order> is only text inside <s:submit>" in found.reason
    assert found.fix.xpath == fix


@pytest.mark.parametrize(
    ("test", "fix"),
    [
        ("n > 1", "n[. castable as xs:double] > 1"),
        ("xs:integer(n) = 2", "xs:integer(n[. castable as xs:integer]) = 2"),
        ("lower-case(t) = 'b'", "t[lower-case(.) = 'b']"),
        ("xs:date('soon') = current-date()", None),
    ],
)
def test_an_evaluation_error_is_shown_where_it_is_raised(test, fix):
    found = why(f"/r/a[{test}]", "<r><a><n>2</n></a><a><n>soon</n><t>A</t><t>B</t></a></r>", version="2.0")
    assert (found.matched, found.stop.text, found.fix and found.fix.xpath) == (False, test, fix and f"/r/a[{fix}]")
    assert found.error in found.reason


def test_the_nearest_names_come_first():
    assert why("//item/prize").nearest[:3] == ("price", "category", "title")


@pytest.mark.parametrize(
    ("xpath", "namespaces", "fix"),
    [
        ("/feed/entry/title", {}, ({"": ATOM}, False)),
        ("/a:feed/a:entry", {"a": "urn:older"}, ({"a": ATOM}, False)),
        ("/feed/entry[size > 2]", {}, ({}, True)),
    ],
)
def test_a_namespace_in_the_way_gets_a_fix_that_keeps_the_query(xpath, namespaces, fix):
    found = why(xpath, FEED, namespaces=namespaces)
    assert found.namespace == ATOM
    assert f"default namespace {ATOM}" in found.reason
    assert dataclasses.astuple(found.fix) == (xpath, *fix, 1)


def test_a_default_namespace_that_the_document_lacks_is_taken_away():
    assert why("//item", namespaces={"": ATOM}).fix.namespaces == {"": ""}


def test_the_text_underlines_the_spot():
    assert str(why("//item[price > 100]/title")).splitlines() == [
        "It does not match.",
        "  //item         2 nodes",
        "  [price > 100]  0 nodes",
        "Matching stops here:",
        "  //item[price > 100]/title",
        "         ^^^^^^^^^^^",
        "Here price runs from 12.5 to 40.",
    ]


def test_a_documents_text_cannot_steer_the_terminal():
    assert "\x9b" not in str(why("/a[. = 'x']", "<a>\x9b2J</a>"))


def test_a_bad_query_is_a_query_error():
    with pytest.raises(QueryError):
        why("//item[")


def joined(*parts):
    return st.tuples(*(st.just(part) if isinstance(part, str) else part for part in parts)).map("".join)


STEPS = st.sampled_from(
    ["item", "title", "price", "Title", "creator", "*", "@id", "text()", "parent::*", "namespace::dc"]
)
CONSTANTS = st.sampled_from(["1", "40", "-1", "'eu'", "'markets'", "'['", "title", "last()"])


def longer(paths):
    tests = paths | joined(paths, st.sampled_from(["=", " != ", " > "]), CONSTANTS) | st.just("position() = 2")
    conditions = st.one_of(
        tests,
        CONSTANTS,
        joined(tests, st.sampled_from([" and ", " or "]), tests),
        joined(st.sampled_from(["not(", "(", "boolean("]), tests, ")"),
        joined("contains(", paths, ", ", CONSTANTS, ")"),
        joined("count(", paths, ") + 1"),
    )
    return st.one_of(
        joined(paths, st.sampled_from(["/", "//", " / "]), STEPS),
        joined(paths, "[ ", conditions, "]"),
        joined("(", paths, ")"),
        joined("(", paths, " | ", paths, ")"),
    )


@settings(max_examples=300)
@given(st.recursive(STEPS | joined("//", STEPS), longer, max_leaves=6))
def test_any_diagnosis_agrees_with_the_filter_and_its_fix_works(xpath):
    found = why(xpath)
    subscriptions = Filter()
    subscriptions.add("query", xpath)
    if fix := found.fix:
        subscriptions.add("fix", fix.xpath, namespaces=fix.namespaces, ignore_namespaces=fix.ignore_namespaces)
    counts = subscriptions.count(NEWS)
    assert (found.matched, found.count) == ("query" in counts, counts.get("query", 0))
    assert (fix and fix.count) == counts.get("fix")
    assert (found.stop is None) == found.matched
    assert found.reason in str(found)
    assert json.loads(json.dumps(dataclasses.asdict(found)))["xpath"] == xpath
