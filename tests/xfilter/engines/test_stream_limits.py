"""Long, large and broken streams; many subscriptions on one; and the planner's choice of the streaming engine."""

import gzip
import io
from itertools import chain, islice, repeat

import pytest

from tests.xfilter.oracle import filter_of
from xfilter import DocumentError, LimitExceeded, Limits
from xfilter.matcher import Matcher
from xfilter.planner.choice import FEW_PLACES, STREAM_BYTES, STREAM_FILE_BYTES

SMALL = Limits(max_document_bytes=200_000)
ITEM = b"<item><sku>s17</sku><qty>3</qty><note>" + b"x" * 100 + b"</note></item>\n"


def log(chunks, item=ITEM):
    return chain([b"<log live=''>"], repeat(item * 100, chunks), [b"</log>"])


def matcher_of(xpaths, **options):
    matcher = Matcher(**options)
    for xpath in xpaths:
        matcher.add(xpath, xpath)
    return matcher


def test_a_stream_that_never_ends_yields_as_it_goes():
    endless = chain([b"<log>"], repeat(ITEM))
    assert [node.text for _, node in islice(filter_of(["//qty"]).stream(endless), 3)] == ["3"] * 3


@pytest.mark.parametrize(
    "xpath",
    ["//item[sku = 's17' and not(void)][ancestor::log[@live]]/qty", "/log/item[not(void)]", "//qty/parent::item"],
)
def test_the_limit_bounds_what_is_held_and_not_the_length(xpath):
    matcher = matcher_of([xpath], limits=SMALL)
    assert sum(1 for _ in matcher.stream(log(100))) == 10_000
    assert matcher.count(log(100)) == {xpath: 10_000}
    assert matcher.work.peak_buffered == 0


@pytest.mark.parametrize(
    ("xpath", "cause"),
    [
        ("/log", "a node is that large"),
        # The root may yet get a qty of its own.
        ("//qty/..", "a node is that large"),
        ("/log[. = 'x']/@live", "a node is that large"),
        ("/log[not(end)]/item", "wait for a predicate"),
        ("//item[last()]", r"'//item\[last\(\)\]' cannot be streamed"),
    ],
)
def test_holding_too_much_is_refused_with_the_cause(xpath, cause):
    endless = chain([b"<log live=''>"], repeat(ITEM * 100, 1000))
    with pytest.raises(LimitExceeded, match=cause) as raised:
        list(filter_of([xpath], limits=SMALL).stream(endless))
    assert raised.value.line > 100
    assert next(endless, None), "it must give up early"


def test_counting_keeps_no_nodes_even_while_they_wait():
    assert filter_of(["/log[not(end)]/item"], limits=SMALL).count(log(100)) == {"/log[not(end)]/item": 10_000}


@pytest.mark.parametrize("engine", ["auto", "stream"])
@pytest.mark.parametrize("broken", [b"<a>3</b>", b"<a>&</a>", b"<a>\xff</a>", b"<a>"])
@pytest.mark.parametrize("cut", [lambda data: data, lambda data: iter([data]), io.BytesIO])
def test_matches_before_a_break_are_delivered(engine, broken, cut):
    texts = []
    with pytest.raises(DocumentError) as raised:
        for _, node in filter_of(["//a"], engine=engine).stream(cut(b"<r>\n<a>1</a>\n<a>2</a>\n" + broken)):
            texts.append(node.text)
    assert (texts, raised.value.line) == (["1", "2"], 4)


def test_a_removed_subscription_stops_at_once_and_an_added_one_waits_for_the_next_document():
    subscriptions = filter_of(["//a", "//b"])
    matches = subscriptions.stream(iter([b"<r><a/><a/><b/>", b"<a/><b/><c/></r>"]))
    assert next(matches).id == "//a"
    subscriptions.remove("//a")
    subscriptions.add("//c", "//c")
    assert [match.id for match in matches] == ["//b", "//b"]


def test_streams_of_one_filter_can_be_interleaved():
    subscriptions = filter_of(["//item[sku = 's17']/qty"])
    other = ITEM.replace(b">3<", b">4<")
    pairs = zip(subscriptions.stream(log(3)), subscriptions.stream(log(3, other)), strict=True)
    assert [(one.node.text, two.node.text) for one, two in pairs] == [("3", "4")] * 300


def examined(xpaths, chunks):
    matcher = matcher_of(xpaths, engine="stream")
    matcher.count(chunks)
    return matcher.work.examined


def test_subscriptions_that_differ_in_a_constant_cost_as_much_as_one():
    xpaths = [f"//item[sku = 's{number}' and not(void)][ancestor::log[@live]]/qty" for number in range(10_000)]
    assert 0 < examined(xpaths, log(2)) == examined(xpaths[17:18], log(2))


def test_an_element_costs_nothing_for_queries_on_other_paths():
    others = [f"//other{number}[sku = 's17']/qty" for number in range(1000)]
    assert 0 < examined(["//item[sku]/qty", *others], log(2)) <= examined(["//item[sku]/qty"], log(2))


def test_work_is_linear_in_the_depth():
    xpath = "//a[ancestor::a[ancestor::a[.//b]]]//a[not(.//c)]"
    shallow, deep = (b"<a>" * depth + b"<b/>" + b"</a>" * depth for depth in (200, 2000))
    assert examined([xpath], deep) <= 11 * examined([xpath], shallow)
    assert filter_of([xpath], engine="stream").count(shallow) == {xpath: 197}


def log_of(size):
    return b"".join(log(size // (100 * len(ITEM)) + 1))


@pytest.mark.parametrize("method", ["match", "count", "select"])
def test_auto_streams_what_is_large(method, tmp_path):
    xpath = "/log/item[1][sku = 's17']/qty"
    large = log_of(STREAM_FILE_BYTES)
    (tmp_path / "large.xml").write_bytes(large)
    (tmp_path / "large.xml.gz").write_bytes(gzip.compress(large, 1))
    (tmp_path / "small.xml").write_bytes(log_of(1))
    streamed = [tmp_path / "large.xml", tmp_path / "large.xml.gz", iter([large]), log_of(STREAM_BYTES)]
    for source in [*streamed, tmp_path / "small.xml", log(1), large]:
        matcher = matcher_of([xpath])
        assert list(getattr(matcher, method)(source)) == [xpath]
        assert ("XSQ" in matcher.work.runs) == (source in streamed) != ("QuickStack" in matcher.work.runs)


@pytest.mark.parametrize(
    ("others", "source"),
    [
        (["//item[last()]"], lambda: iter([log_of(STREAM_FILE_BYTES)])),
        ([f"//other{number}" for number in range(FEW_PLACES)], lambda: iter([log_of(STREAM_FILE_BYTES)])),
        ([f"//other{number}" for number in range(FEW_PLACES)], lambda: log_of(STREAM_BYTES)),
    ],
    ids=["the tree is needed anyway", "several shapes on a file", "several shapes on bytes"],
)
def test_auto_joins_where_streaming_would_gain_little(others, source):
    matcher = matcher_of(["//item[sku]", *others])
    assert "//item[sku]" in matcher.match(source())
    assert "XSQ" not in matcher.work.runs


def test_a_large_file_is_answered_for_a_mixed_set():
    counts = filter_of(["//qty", "//item[last()]", "count(//sku) > 5"]).count(
        iter([large := log_of(STREAM_FILE_BYTES)])
    )
    assert counts == {"//qty": large.count(b"<qty>"), "//item[last()]": 1, "count(//sku) > 5": 1}


def test_a_long_list_of_alternatives_is_decided_by_the_joins_for_complete_records():
    def alternatives(count):
        return "//item[" + " or ".join(f"(sku = 's{number}' and qty = 3)" for number in range(count)) + "]"

    assert filter_of([alternatives(1000)], engine="stream").count(log(2)) == {alternatives(1000): 200}
    assert examined([alternatives(1000)], log(2)) == examined([alternatives(100)], log(2)) == 200


def test_vague_paths_cost_nothing_for_elements_without_their_values():
    xpaths = [f"/{'/*' * (number % 3)}//*[f{number} = 'x']".replace("///", "//") for number in range(300)]
    assert examined(xpaths, log(200)) == examined(xpaths, log(20)) < len(xpaths)


@pytest.mark.parametrize(
    "xpath",
    [
        "//item[qty * 2 > string-length(sku)]/sku",
        "//item[count(*) = 3 and ../@live]",
        "//item[*[last()] != '']/qty",
        "//item/*[last() - 1]",
        "//item[sku/following-sibling::qty]",
        "//item[xs:integer(qty) eq 3] | //other[qty > price]",
        "//item[matches(sku, '^s[0-9]+$') and contains-word(sku, 'S17')]",
    ],
)
def test_what_looks_only_inside_a_record_is_streamed_whatever_its_functions(xpath):
    assert sum(1 for _ in filter_of([xpath], limits=SMALL).stream(log(100))) == 10_000


def test_the_service_stops_only_the_subscription_that_holds_too_much():
    matcher = matcher_of(["/log", "//qty"], limits=SMALL)
    routing = matcher.route(log(100), deadline=60)
    assert {id: answer.count for id, answer in routing.answers.items()} == {"//qty": 10_000}
    assert list(routing.overruns) == ["/log"]
    assert "held at once" in routing.overruns["/log"]
