"""Batches, pages, sharing, expiry, and the work that a search does."""

from contextlib import closing

import pytest

from tests.xfilter.archive.cases import candidates, fill, found
from xfilter import DocumentError
from xfilter.archive.database import Database
from xfilter.archive.index import segments
from xfilter.archive.query.search import PAGE
from xfilter.archive.records import Incoming, Stored
from xfilter.archive.store import Store


def order(number):
    return f"<order id='o{number}'><side>s{number % 2}</side><ref>r{number * 7919}</ref></order>".encode()


def add_orders(store, numbers, received=0.0):
    for start in range(0, len(numbers), 500):
        store.add_many([Incoming(order(number), "", received) for number in numbers[start : start + 500]])


@pytest.fixture
def rows_read(monkeypatch):
    """A function that runs a search, and counts the rows that SQLite gave it."""
    real, counts = Database.run, []

    def run(*arguments):
        rows = real(*arguments)
        counts.append(len(rows))
        return rows

    def measure(store, xpath):
        found(store, "/nothing")
        counts.clear()
        return found(store, xpath), sum(counts)

    monkeypatch.setattr(Database, "run", run)
    return measure


def test_a_batch_stores_all_that_can_be_read(store):
    first, refused, second = store.add_many(
        [Incoming(b"<a/>", "x", 5.0), Incoming(b"<a>&</a>", "y", 6.0), Incoming(b"<a>&</a>", "z", 7.0, lenient=True)]
    )
    assert isinstance(refused, DocumentError)
    assert store.read(second) == Stored(2, b"<a>&</a>", "z", 7.0, True)
    assert found(store, "/a") == [first, second]


def test_a_search_resumes_after_any_page(store):
    add_orders(store, range(1, 1501))
    pages = list(store.candidates("/order[side = 's0']", after=10, through=1401))
    expected = list(range(12, 1401, 2))
    assert [id for page in pages for id in page.ids] == expected
    assert all(len(page.ids) <= PAGE and page.certain for page in pages)
    assert pages[-1].through == 1401
    for page in pages:
        resumed = candidates(store, "/order[side = 's0']", after=page.through, through=1401)
        assert resumed == [id for id in expected if id > page.through]


def test_since_is_exact_when_the_clock_has_jumped(store):
    for received in (1.0, 9.0, 2.0, 5.0, 4.0):
        fill(store, [b"<a>x</a>"], received)
    assert found(store, "/a", since=5) == found(store, "/a[. = 'x']", since=5) == [2, 4]


def test_documents_of_one_shape_share_it(store, small_batches):
    fill(store, [*map(order, range(100)), b"<other/>"])
    assert found(store, "/other") == [101]
    assert store.stats()[:3] == (101, 1, 2)


@pytest.mark.parametrize(
    ("xpath", "ids"),
    [
        ("/order[@id = 'o7']", [7]),
        ("/order[side = 's1'][@id = 'o7']", [7]),
        ("//*[. = 'r7919']", [1]),
        ("/order[side = 's1']/rush", [20_001]),
        ("/order/side/ref", []),
        ("/order/ref/following-sibling::side", []),
    ],
)
def test_a_selective_search_reads_few_rows_of_a_large_archive(large_store, rows_read, xpath, ids):
    answer, rows = rows_read(large_store, xpath)
    assert answer == ids
    assert rows < 50


@pytest.fixture(scope="module")
def large_store(tmp_path_factory):
    with closing(Store(tmp_path_factory.mktemp("large") / "archive.db")) as store:
        add_orders(store, range(1, 20_001))
        fill(store, [b"<order><side>s1</side><rush/></order>"])
        yield store


def test_segments_stay_few_and_stop_merging_when_full(store, monkeypatch):
    def grow(batches):
        for _ in range(batches):
            add_orders(store, range(100))
            store._indexer.catch_up()
        return store._indexer.values.segments()

    assert len(grow(70)) <= 8
    monkeypatch.setattr(segments, "FULL_BLOCKS", 20)
    oldest = store._indexer.values.segments()[0]
    assert grow(250)[0] == oldest
    assert found(store, "/order[@id = 'o0']") == list(range(1, 32_000, 100))


def test_expiry_leaves_nothing_behind_and_never_reuses_an_id(path, small_batches):
    with closing(Store(path)) as store:
        fill(store, [f"<a{number}>x</a{number}>".encode() for number in range(50)])
        assert store.expire(1) == 50
        for table in ("documents", "catalog", "shapes", "segments", "sb_index", "pb_index"):
            assert store._database.value(f"SELECT count(*) FROM {table}") == 0, table
    with closing(Store(path)) as store:
        assert store.last_id() == 50
        assert list(fill(store, [b"<a0>x</a0>"])) == found(store, "/a0[. = 'x']") == [51]


def test_expiry_spares_what_a_replay_still_needs(store):
    add_orders(store, range(10))
    assert store.expire(1, through=4) == 4
    assert found(store, "/order") == [5, 6, 7, 8, 9, 10]
    with pytest.raises(KeyError):
        store.read(4)


def test_the_file_stops_growing_when_documents_expire_as_fast_as_they_come(store):
    sizes = []
    for day in range(24):
        add_orders(store, range(day * 1000, day * 1000 + 1000), received=day)
        store.expire(day - 3)
        sizes.append(store.stats().file_bytes)
    assert store.stats().documents == 4000
    assert sizes[-1] <= 1.1 * sizes[9]


def test_ids_that_have_long_expired_cost_nothing(store):
    store._database.run("UPDATE state SET indexed = ?", [10**12])
    ids = list(fill(store, [b"<a>x</a>"] * 2))
    assert [page.ids for page in store.candidates("/a[. = 'x']")] == [ids] == [[10**12 + 1, 10**12 + 2]]


def test_a_resumed_search_reaches_the_end(large_store):
    assert candidates(large_store, "/order[side = 's0']", after=99) == list(range(100, 20_001, 2))
    assert candidates(large_store, "//rush", after=99) == [20_001]
