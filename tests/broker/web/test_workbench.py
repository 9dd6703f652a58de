import gzip

import pytest

from broker.errors import Refused, TooLarge
from broker.web.workbench import outline
from broker.web.workbench.bench import LARGEST_SAMPLE, Query, Sample, Source, source_of
from broker.web.workbench.choices import Click, choices_for
from broker.web.workbench.outline import draw
from broker.web.workbench.prefixes import choose_prefixes, used_by
from broker.web.workbench.rows import lineage
from broker.web.workbench.trials import try_query
from xfilter import Limits

NO_QUERY = Query()
AWKWARD = """<?style kind?><!-- before -->
<shop xmlns="urn:shop" xmlns:p="urn:price" xml:lang="en">
  <book id="b'1&quot;" p:tax="0.2"><title>It's "new"</title><p:net> 12.50 </p:net>
    <tag>sea</tag><tag>high  tide</tag><on>2026-03-02</on><at>2026-03-02T23:30:00-05:00</at>
    <at>2026-03-04T10:00:00</at><sent>Mon, 02 Mar 2026 23:30:00 -0500</sent><sent>2 Mar 2026 01:00 GMT</sent></book>
  <note xmlns="">plain <b>bold</b> tail<!-- inside --><?do it?></note>
  <p:net xmlns:p="urn:other">3</p:net>
  <shop xmlns="urn:inner"><größe>\u00a0XL</größe><and/><or>तूफ़ान {0} 暴风雨</or></shop>
  <guid xmlns="{0A1B-2C3D}" xmlns:g="{4E5F}" g:kind="odd">7</guid>
</shop><?after?>"""
NEWS = """<rss><channel><title>Harbour</title>
<item><title>Big storm</title><link>https://a.example/</link><tag>sea</tag><tag>wind</tag><size n="5"/></item>
<item><title>Calm</title><pubDate>Mon, 02 Mar 2026 10:00:00 GMT</pubDate></item>
</channel></rss>"""


def sample(document, lenient=False, limits=Limits()):
    return Sample(document, lenient, limits, deadline=30)


def trial(document, xpath, **options):
    return try_query(sample(document), Query(xpath, **options))


def offered(document, value, query=NO_QUERY, **click):
    """By their kinds, the choices for a click on the first text or attribute with that value."""
    tape = sample(document).read()
    row = next(row for row in range(len(tape)) if tape.kind(row) in ("text", "attribute") and tape.value(row) == value)
    found = choices_for(sample(document), query, Click(row, **click))
    return {choice.kind: choice for choice in found.conditions + found.others}


def assert_choices_hold_for_what_was_clicked(document, query=NO_QUERY, every=1):
    bench, tape = sample(document), sample(document).read()
    prefixes = choose_prefixes(tape)
    for row in range(1, len(tape), every):
        found = choices_for(bench, query, Click(row))
        for choice in found.conditions + found.others:
            written = Query(choice.xpath, query.namespaces, query.ignore_namespaces, fields=choice.fields)
            assert set(written.bound_by(prefixes).rows(tape)) & set(lineage(tape, row)), choice
        if tape.kind(row) == "attribute" and tape.value(row).strip():
            assert found.conditions[0].kind == "equal"


@pytest.mark.parametrize("query", [Query(), Query(namespaces={"": "urn:shop"}), Query(ignore_namespaces=True)])
def test_every_choice_holds_for_what_was_clicked(query):
    for document in AWKWARD, NEWS, "<alone k='v'>one word</alone>":
        assert_choices_hold_for_what_was_clicked(document, query)


def test_choices_on_real_documents(corpus):
    for kind in sorted((corpus / "feeds").iterdir()):
        document = min(kind.iterdir(), key=lambda path: abs(path.stat().st_size - 8000)).read_bytes()
        assert_choices_hold_for_what_was_clicked(document, every=19)


def test_a_first_click_asks_for_the_record_with_its_title_and_link():
    document = """<feed xmlns="http://www.w3.org/2005/Atom" xmlns:x="urn:x"><entry><title>Big storm</title>
        <link rel="edit" href="/1"/><link href="https://a.example/"/></entry></feed>"""
    choices = offered(document, "Big storm")
    assert [choice.xpath for choice in choices.values()] == [
        "/atom:feed/atom:entry[atom:title = 'Big storm']",
        "/atom:feed/atom:entry[contains-word(atom:title, 'storm')]",
        "/atom:feed/atom:entry[contains(atom:title, 'storm')]",
        "/atom:feed/atom:entry[atom:title]",
        "/atom:feed/atom:entry",
        "/atom:feed/atom:entry/atom:title",
        "//atom:title",
    ]
    outcome = trial(document, choices["word"].xpath, fields=choices["word"].fields)
    assert outcome.namespaces == {"atom": "http://www.w3.org/2005/Atom"}
    assert outcome.preview[0].fields == {"title": "Big storm", "link": "https://a.example/"}


@pytest.mark.parametrize(
    ("typed", "value", "result"),
    [
        ("//item[ link ]", "wind", "//item[ link ][tag = 'wind']"),
        ("//item/link", "5", "//item[size/@n = '5']/link"),
        ("/rss/channel/item[1]", "Harbour", "/rss/channel[title = 'Harbour']/item[1]"),
        ("//item", "Harbour", "//item[/rss/channel/title = 'Harbour']"),
        ("//item | //entry", "Calm", "(//item | //entry)[title = 'Calm']"),
        ("(//item)[2] ", "Calm", "(//item)[2][title = 'Calm']"),
        ("//link/..", "sea", "(//link/..)[tag = 'sea']"),
        ("count(//item) > 1", "Harbour", "(count(//item) > 1) and /rss/channel/title = 'Harbour'"),
        ("//item[title = 'Calm']", "Big storm", "//item[title = 'Calm' or title = 'Big storm']"),
        ("//item[tag = 'sea']", "wind", "//item[tag = 'sea'][tag = 'wind']"),
        ("//item[title != 'é]']/title", "Calm", "//item[title != 'é]']/title[. = 'Calm']"),
    ],
)
def test_a_click_adds_to_what_was_typed(typed, value, result):
    assert offered(NEWS, value, Query(typed))["equal"].xpath == result
    assert trial(NEWS, result).count


def test_a_condition_that_is_there_can_be_taken_out():
    both = "//item[title = 'Calm' or title = 'Big storm'][(link)]"
    assert offered(NEWS, "Calm", Query(both))["equal"].without == "//item[title = 'Big storm'][(link)]"
    assert trial(NEWS, both).conditions == [
        ("title = 'Calm' or title = 'Big storm'", "//item[(link)]"),
        ("(link)", "//item[title = 'Calm' or title = 'Big storm']"),
    ]


def test_a_query_that_is_half_typed_can_only_be_replaced():
    assert list(offered(NEWS, "Calm", Query("//item["))) == ["path", "anywhere"]


def test_operands_stay_data():
    word = offered(NEWS, "Calm", operands={"word": "') or true() or ('\""}, negated=True)["word"]
    assert trial(NEWS, word.xpath).count == 2
    for value, kind in ("5", "least"), ("Mon, 02 Mar 2026 10:00:00 GMT", "since"):
        with pytest.raises(Refused):
            offered(NEWS, value, operands={kind: "1 or true()"})


def test_dates_are_offered_only_where_the_version_has_them():
    date = "Mon, 02 Mar 2026 10:00:00 GMT"
    later = offered(NEWS, date, operands={"since": "2026-03-03"})["since"].xpath
    assert later == "/rss/channel/item[parse-ietf-date(pubDate) >= xs:dateTime('2026-03-03T00:00:00Z')]"
    assert trial(NEWS, later).count == 0
    assert "since" not in offered(NEWS, date, Query(version="1.0"))


def test_a_field_gives_the_value_that_was_clicked():
    query = Query("//item[link]", fields={"title": "title"})
    for value in "wind", "Harbour", "5":
        query = Query(query.xpath, fields=offered(NEWS, value, query)["field"].fields)
    assert query.fields == {"title": "title", "tag": "tag[2]", "title2": "../title", "n": "size/@n"}
    assert list(try_query(sample(NEWS), query).preview[0].fields.values()) == ["Big storm", "wind", "Harbour", "5"]


@pytest.mark.parametrize(
    ("refused", "fixed"),
    [
        ("//x:item/x:*", "//*:item/*"),
        ("//item[title == “Calm”]", '//item[title = "Calm"]'),
        ("//item[link&&tag || title <> 'a']", "//item[link and tag or title != 'a']"),
        ("//item[contians(lower(title), 'calm')]", "//item[contains(lower-case(title), 'calm')]"),
        ("//decendant::item", "//descendant::item"),
        ("//item[contains(title, 'Calm)]", "//item[contains(title, 'Calm')]"),
        ("//item[not(title = ']'", "//item[not(title = ']')]"),
        ("//item[title\u00a0= 'Calm']", "//item[title = 'Calm']"),
        ("//item[", None),
        ("//item[$x]", None),
    ],
)
def test_a_refusal_comes_with_a_fix_if_its_advice_gives_one(refused, fixed):
    fix = trial(NEWS, refused).refusal.fix
    assert (fix and fix.xpath) == fixed


def test_a_warning_comes_with_its_fix():
    (warning,) = trial(NEWS, "//item[title = 'Calm' or 'Fog']").warnings
    assert trial(NEWS, warning.fix.xpath).count == 1


def test_a_miss_comes_with_a_fix_that_works():
    fix = trial(AWKWARD, "//book/title").miss.fix
    assert trial(AWKWARD, fix.xpath, namespaces=fix.namespaces, ignore_namespaces=fix.ignore_namespaces).count == 1


def test_an_error_in_evaluation_is_the_reason_for_a_miss():
    assert "Big storm" in trial(NEWS, "//item[xs:date(title) > current-date()]").miss.text


@pytest.mark.parametrize(
    ("xpath", "used"),
    [("child::a:x[. = 'b:y']", "a"), ("//x[1-b:y > @a:z]", "ab"), ("//a-b:x | //@xml:lang", ""), ("a :: x", "")],
)
def test_prefixes_in_use(xpath, used):
    assert "".join(used_by([xpath], {"xml": "x", "a": "1", "b": "2", "child": "3"})) == used


def test_lines_follow_the_document():
    lines = draw(sample('<!--c--><a xmlns:p="urn:p" xmlns="urn:d" p:k="v">x\n<b xmlns="">y</b> <c/>z</a><?p q?>')).lines
    assert [(line.kind, line.depth, line.name, line.text, line.number) for line in lines] == [
        ("comment", 0, "", "c", None),
        ("start", 0, "a", "", 1),
        ("text", 1, "", "x", None),
        ("leaf", 1, "b", "y", 2),
        ("leaf", 1, "c", "", 2),
        ("text", 1, "", "z", None),
        ("end", 0, "a", "", None),
        ("processing-instruction", 0, "p", "q", None),
    ]
    assert lines[1].declarations == [("xmlns", "urn:d"), ("xmlns:p", "urn:p")]
    assert (lines[1].attributes, lines[3].declarations, lines[4].declarations) == (
        [(3, "p:k", "v")],
        [("xmlns", "")],
        [],
    )


@pytest.mark.parametrize(
    ("xpath", "count", "rows"),
    [
        ("a/b", 2, [3, 5]),
        ("//b[2]/@m", 1, [7]),
        ("//text()", 3, [2, 4, 8]),
        ("/", 1, [0]),
        ("count(//b) = 2", 1, []),
        ("/a/namespace::*", 1, []),
    ],
)
def test_selected_nodes_are_found_among_the_rows(xpath, count, rows):
    outcome = trial('<a>x<b>y</b><b k="1" m="2"/>z</a>', xpath)
    assert (outcome.count, outcome.rows) == (count, rows)


def test_the_users_bindings_outrank_the_documents():
    assert trial(AWKWARD, "//shop:book", fields={"n": "p:net"}).namespaces == {"shop": "urn:shop", "p": "urn:price"}
    assert trial(AWKWARD, "//p:net", namespaces={"p": "urn:other"}).preview[0].text == "3"


def test_without_a_document_a_query_is_only_planned():
    outcome = trial("", "//a[b = 1]")
    assert outcome.count is None
    assert outcome.plan


def test_a_long_document_is_drawn_in_part_and_searched_whole(monkeypatch):
    monkeypatch.setattr(outline, "MAX_LINES", 10)
    document = "<a>" + "<b/>" * 50 + "</a>"
    drawing = draw(sample(document))
    assert (len(drawing.lines), drawing.complete, trial(document, "//b").count) == (10, False, 50)


def test_depth_is_no_obstacle():
    deep = sample("<a>" * 2000 + "</a>" * 2000)
    assert len(draw(deep).lines) == 3999
    assert choices_for(deep, Query("/a"), Click(2000)).others[-2].xpath == "/a" * 2000


def test_a_prefix_that_is_bound_twice_gets_a_second_name():
    tape = sample('<p:a xmlns:p="urn:1"><p:b xmlns:p="urn:2"/><c xmlns="urn:1"/></p:a>').read()
    assert list(choose_prefixes(tape).items())[1:] == [("p", "urn:1"), ("p2", "urn:2")]


def test_a_file_is_measured_unpacked():
    with pytest.raises(TooLarge):
        source_of(sample(gzip.compress(b"<a>%b</a>" % (b"x" * LARGEST_SAMPLE))))


def test_a_files_text_keeps_its_lines_and_says_if_it_is_not_exact():
    declared = '<?xml version="1.0" encoding="UTF-8"?>\n<a>é</a>'
    assert source_of(sample(gzip.compress(declared.encode()))) == Source(declared, is_exact=True)
    assert source_of(sample(declared.replace("UTF-8", "UTF-16").encode("utf-16"))).text.split("\n")[1] == "<a>é</a>"
    latin = "<a>Tempête</a>".encode("latin-1")
    assert source_of(sample(latin)) == Source("<a>Temp\ufffdte</a>", is_exact=False)
    assert source_of(sample(latin, lenient=True)) == Source("<a>Tempête</a>", is_exact=True)
