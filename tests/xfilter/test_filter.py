"""The life of a subscription, and the forms that a document may take."""

import gzip
import io

import pytest

import xfilter
from tests.xfilter.oracle import ENGINES, filter_of
from xfilter import DocumentError, Filter, LimitExceeded, Limits, Match, QueryError, UnsupportedQuery, XFilterError

BOOKS = (
    "<books><book><title>Marées</title><price>12</price></book><book><title>B</title><price>48</price></book></books>"
)
CHEAP = "//book[price < 30]/title"
CALLS = {
    "match": lambda subscriptions, source: subscriptions.match(source),
    "count": lambda subscriptions, source: list(subscriptions.count(source)),
    "select": lambda subscriptions, source: list(subscriptions.select(source)),
    "stream": lambda subscriptions, source: [match.id for match in subscriptions.stream(source)],
}


@pytest.fixture(params=ENGINES)
def subscriptions(request):
    return Filter(engine=request.param)


def test_the_four_ways_to_ask(subscriptions):
    subscriptions.add("cheap", CHEAP)
    subscriptions.add("all", "//title")
    subscriptions.add("none", "//book[price > 50]")
    selected = subscriptions.select(BOOKS)
    assert {id: [node.text for node in nodes] for id, nodes in selected.items()} == {
        "cheap": ["Marées"],
        "all": ["Marées", "B"],
    }
    assert sorted(subscriptions.match(BOOKS)) == ["all", "cheap"]
    assert subscriptions.count(BOOKS) == {"cheap": 1, "all": 2}
    streamed = list(subscriptions.stream(BOOKS))
    assert len(streamed) == 3
    assert set(streamed) == {Match(id=id, node=node) for id, nodes in selected.items() for node in nodes}


def test_without_subscriptions(subscriptions):
    assert len(subscriptions) == 0
    assert [call(subscriptions, BOOKS) for call in CALLS.values()] == [[]] * 4


@pytest.mark.parametrize("id", ["", "a/b", "é\0😀", "\udcff", "x" * 10_000], ids=len)
def test_an_id_is_any_text(subscriptions, id):
    subscriptions.add(id, CHEAP)
    assert (len(subscriptions), id in subscriptions, id + "x" in subscriptions) == (1, True, False)
    assert [call(subscriptions, BOOKS) for call in CALLS.values()] == [[id]] * 4
    subscriptions.remove(id)
    assert (len(subscriptions), id in subscriptions, subscriptions.match(BOOKS)) == (0, False, [])


@pytest.mark.parametrize("id", ["unknown", 1, None])
def test_an_unknown_id(subscriptions, id):
    assert id not in subscriptions
    for call in (subscriptions.remove, subscriptions.explain):
        with pytest.raises(KeyError):
            call(id)


def test_adding_replaces(subscriptions):
    for xpath, count in [(CHEAP, 1), (CHEAP, 1), ("//book[price < 50]/title", 2), ("//*", 7), (CHEAP, 1)]:
        subscriptions.add("id", xpath)
        assert (len(subscriptions), subscriptions.count(BOOKS)) == (1, {"id": count})


def test_subscribers_of_one_query_are_independent(subscriptions):
    for id in "abcd":
        subscriptions.add(id, CHEAP)
    selected = subscriptions.select(BOOKS)
    selected["a"].clear()
    assert len(selected["b"]) == 1
    for removed, left in zip("bdac", ["acd", "ac", "c", ""], strict=True):
        subscriptions.remove(removed)
        assert sorted(subscriptions.match(BOOKS)) == list(left)


@pytest.mark.parametrize("id", ["cheap", "new"])
@pytest.mark.parametrize(
    ("xpath", "namespaces", "error"),
    [
        ("//book[", None, QueryError),
        ("//book[p:price < 30]/title", None, QueryError),
        (CHEAP, {"": "urn:\0"}, QueryError),
        ("//book[count(price) > 1]", None, UnsupportedQuery),
        (CHEAP.encode(), None, TypeError),
        (None, None, TypeError),
        (CHEAP, [("p", "urn:p")], TypeError),
    ],
)
def test_a_failed_add_changes_nothing(id, xpath, namespaces, error):
    subscriptions = Filter(engine="joins")
    subscriptions.add("cheap", CHEAP)
    subscriptions.add("other", "//book[p:price < 30]/title", namespaces={"p": "urn:p"})
    before = subscriptions._matcher.census()
    with pytest.raises(error):
        subscriptions.add(id, xpath, namespaces=namespaces)
    assert subscriptions._matcher.census() == before
    assert subscriptions.count(BOOKS) == {"cheap": 1}


def test_an_id_that_is_not_text(subscriptions):
    with pytest.raises(TypeError, match="id must be a str, not int"):
        subscriptions.add(1, CHEAP)
    assert not any(subscriptions._matcher.census().values())


def test_an_unknown_engine():
    with pytest.raises(ValueError, match="auto, joins, stream, tree"):
        Filter(engine="fast")


@pytest.mark.parametrize(
    "form",
    [
        lambda file: file.read_bytes(),
        lambda file: bytearray(file.read_bytes()),
        lambda file: memoryview(file.read_bytes()),
        lambda file: file.read_text("latin-1"),
        lambda file: file,
        lambda file: io.BytesIO(file.read_bytes()),
        lambda file: gzip.compress(file.read_bytes()),
        lambda file: gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(file.read_bytes()))),
        lambda file: [b"", file.read_bytes(), b""],
        lambda file: (bytes([byte]) for byte in file.read_bytes()),
    ],
    ids=["bytes", "bytearray", "memoryview", "str", "path", "file", "gzip", "gzip file", "list", "byte by byte"],
)
def test_every_form_of_document(subscriptions, tmp_path, form):
    file = tmp_path / "books.xml"
    file.write_text(f"<?xml version='1.0' encoding='ISO-8859-1'?>{BOOKS}", "latin-1")
    subscriptions.add("id", "//book[title = 'Marées']")
    assert [call(subscriptions, form(file)) for call in CALLS.values()] == [["id"]] * 4


@pytest.mark.parametrize("call", CALLS)
def test_a_file_is_read_from_where_it_is_and_left_open(subscriptions, tmp_path, call):
    (tmp_path / "books.xml").write_bytes(b"header\n" + BOOKS.encode())
    subscriptions.add("id", CHEAP)
    with (tmp_path / "books.xml").open("rb") as file:
        file.readline()
        assert CALLS[call](subscriptions, file) == ["id"]
        assert not file.closed


@pytest.mark.parametrize("call", CALLS)
def test_what_is_not_a_document(subscriptions, tmp_path, call):
    subscriptions.add("id", CHEAP)
    for source, error, cause in [
        (None, TypeError, "expected bytes"),
        (io.StringIO(BOOKS), TypeError, "binary mode"),
        (tmp_path / "absent.xml", FileNotFoundError, "absent.xml"),
        (b"", DocumentError, "empty"),
        ("<books>\n<book></books>", DocumentError, "line 2"),
    ]:
        with pytest.raises(error, match=cause):
            CALLS[call](subscriptions, source)
        assert CALLS[call](subscriptions, BOOKS) == ["id"]


@pytest.mark.parametrize("engine", ENGINES)
def test_the_options_reach_the_reader(engine):
    with pytest.raises(DocumentError, match="lenient"):
        filter_of(["/a"], engine=engine).match("<a>b & c</a>")
    assert filter_of(["/a"], engine=engine, lenient=True).select("<a>b & c</a>")["/a"][0].text == "b & c"
    for limits in (Limits(max_depth=2), Limits(max_document_bytes=50)):
        with pytest.raises(LimitExceeded):
            filter_of(["/books"], engine=engine, limits=limits).select(BOOKS)


def test_limits_are_immutable_and_take_keywords():
    limits = Limits()
    assert (limits.max_document_bytes, limits.max_depth) == (256 * 2**20, 2048)
    assert (limits.max_query_length, limits.max_query_depth) == (2**20, 100)
    with pytest.raises(AttributeError):
        limits.max_depth = 1
    with pytest.raises(TypeError):
        Limits(1)


def test_what_is_exported():
    errors = {QueryError: XFilterError, UnsupportedQuery: QueryError}
    errors |= {DocumentError: XFilterError, LimitExceeded: DocumentError, XFilterError: Exception}
    assert {error: error.__base__ for error in errors} == errors
    others = {"records", "Archive", "Filter", "Limits", "Match", "Node", "Plan"}
    assert set(xfilter.__all__) == others | {error.__name__ for error in errors}


def test_limits_of_another_type_are_refused():
    with pytest.raises(TypeError, match="limits must be a Limits, not NoneType"):
        Filter(limits=None)
