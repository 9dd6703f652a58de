import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from broker.errors import Refused, Unavailable
from broker.gateway.identity import Identity
from broker.protocol.messages import Request, Status
from broker.replay.ledger import Ledger
from broker.store import Change, open_store, subscriptions
from broker.store.records import Quota, Row
from broker.store.urls import database_at
from tests.broker.harness import free_port


def put(key, xpath="/a", **options):
    return Change(*key.split("/"), Request(xpath=xpath, **options))


def remove(key):
    return Change(*key.split("/"), None)


def keys(store, owner=None, search="", state=None, after="", limit=100):
    rows, total = store.page(owner, search, state, after, limit)
    return [row.key for row in rows], total


@pytest.fixture
def store(store_url):
    with closing(open_store(store_url)) as opened:
        yield opened


def test_a_request_comes_back_as_it_went_in(store, store_url):
    change = put("o'; --/%s ?", '/a[. = "é\'?%"]', feed="a/+", namespaces={"": "u"}, deliver="notice", ttl="1h")
    store.write([change])
    with closing(open_store(store_url)) as again:
        row = again.get(change.key)
    assert row.request == change.request
    assert row.expires == pytest.approx(row.created + 3600)
    assert store.get("o/\0\ud800") is None


def test_changes_are_read_from_any_revision(store, monkeypatch):
    monkeypatch.setattr(subscriptions, "PAGE_ROWS", 2)
    store.write([put(f"o/{name}") for name in "abcde"])
    seen = store.position().revision
    written = store.write([put("o/b", "/b"), remove("o/c"), remove("o/none"), put("o/f"), put("o/b", "/c")])
    assert [one.existed for one in written] == [True, True, False, False, True]
    assert [(row.key, row.state, row.xpath) for row in store.changes(seen)] == [
        ("o/c", "removed", ""),
        ("o/f", "active", "/a"),
        ("o/b", "active", "/c"),
    ]
    store.purge(time.time() + 1)
    assert [row.key for row in store.changes(0)] == ["o/a", "o/d", "o/e", "o/f", "o/b"]
    assert store.position().purged == seen + 2


def test_writers_at_the_same_time_keep_to_the_quota_and_share_no_revision(store_url):
    def write(writer):
        with closing(open_store(store_url)) as store:
            return [store.write([put(f"o/{writer}-{n}")], Quota(subscriptions=25))[0].status.state for n in range(10)]

    with ThreadPoolExecutor(4) as pool:
        states = [state for states in pool.map(write, range(4)) for state in states]
    assert (states.count("active"), states.count("rejected")) == (25, 15)
    with closing(open_store(store_url)) as store:
        assert [row.revision for row in store.changes(0)] == list(range(1, 26))


def test_pages_and_searches(store):
    store.write([put("a/1", "/Storm"), put("a/2", "/x[. = '50%']"), put("a0/1"), put("a.b/1"), put("B/_")])
    assert keys(store) == (["B/_", "a.b/1", "a/1", "a/2", "a0/1"], 5)
    assert keys(store, after="a.b/1", limit=1) == (["a/1"], 5)
    assert keys(store, owner="a") == (["a/1", "a/2"], 2)
    assert keys(store, owner="nobody") == ([], 0)
    assert [keys(store, search=text)[0] for text in ("sTORM", "%", "_")] == [["a/1"], ["a/2"], ["B/_"]]


@pytest.mark.parametrize("few", [3, 4])
def test_a_search_is_paged_alike_with_few_hits_and_with_many(store, monkeypatch, few):
    monkeypatch.setattr(subscriptions, "FEW_HITS", few)
    store.write([put("o/other"), *(put(f"o/{name}", "/hit") for name in "éaZb")])
    assert keys(store, search="hit", limit=2) == (["o/Z", "o/a"], 4)
    assert keys(store, search="hit", after="o/a") == (["o/b", "o/é"], 4)


def test_a_search_ignores_case_in_any_script(store):
    store.write([put("o/Über"), put("o/beetle", "/a[. = 'Жук (1.5%)']"), put("o/uber")])
    assert keys(store, search="üBER") == (["o/Über"], 1)
    assert keys(store, search="[. = 'жУК (1.5%") == (["o/beetle"], 1)
    assert keys(store, search="жу.") == ([], 0)


def test_quarantine_spares_a_subscription_that_was_replaced_meanwhile(store):
    store.write([put("o/guilty"), put("o/replaced")])
    revision = store.position().revision
    store.write([put("o/replaced", "/better")])
    store.quarantine(dict.fromkeys(["o/guilty", "o/replaced", "o/gone"], "too slow"), revision)
    assert keys(store, state="quarantined") == (["o/guilty"], 1)
    assert [notice[1:] for notice in store.take_notices()] == [
        ("o/guilty", Status(state="quarantined", error="too slow"))
    ]


def test_a_notice_is_given_out_until_it_is_forgotten_or_outdated(store, monkeypatch):
    store.write([put("o/a", ttl="1s"), put("o/b", ttl="1s"), put("o/c", ttl="1h")])
    assert store.expire(time.time() + 2) == 2
    assert keys(store) == (["o/c"], 1)
    store.write([put("o/b")])
    monkeypatch.setattr(subscriptions, "NOTICE_LEASE_SECONDS", 0)
    notices = store.take_notices()
    assert [notice[1:] for notice in notices] == [("o/a", Status(state="expired"))]
    monkeypatch.undo()
    assert store.take_notices() == notices
    assert not store.has_notices()
    store.forget_notices(notices)
    assert store._read("SELECT * FROM xfilter_notices") == []


def test_a_newer_format_is_refused(store, store_url):
    store._write(lambda: store._database.run("UPDATE xfilter_store SET format = format + 1"))
    with pytest.raises(Refused, match="upgrade xfilter"):
        open_store(store_url)


def test_newer_files_in_the_data_folder_are_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "replays.db")) as connection:
        connection.execute("PRAGMA user_version = 2")
    with pytest.raises(Refused, match="upgrade xfilter"):
        Ledger(tmp_path / "replays.db")
    Identity(format=2, client_id="x").save(tmp_path)
    with pytest.raises(Refused, match="upgrade xfilter"):
        Identity.load(tmp_path)


def test_a_store_that_cannot_be_opened_is_named_without_its_password(tmp_path):
    pytest.importorskip("psycopg", reason="psycopg is not installed")
    (tmp_path / "text").write_text("not a database" * 100)
    with pytest.raises(Unavailable, match="text cannot be written: file is not a database"):
        open_store(f"sqlite:///{tmp_path / 'text'}")
    with pytest.raises(Unavailable, match=r"postgresql://127\.0\.0\.1/db") as caught:
        open_store(f"postgresql://u:hunter2@127.0.0.1:{free_port()}/db")
    assert "hunter2" not in str(caught.value)
    for url in "mysql://u:hunter2@h/db", "postgresql://u:hunter2%@h/db", "postgresql://u:a@hunter2@h/db":
        with pytest.raises(Refused) as caught:
            database_at(url)
        assert "hunter2" not in str(caught.value)


def test_a_replaced_subscription_is_still_owed_what_waited_behind_its_replay(tmp_path):
    def row(revision, options):
        return Row(revision, "o/s", "active", f"/r{revision}", options, 1000.0 + 100 * revision, None, None)

    ledger = Ledger(tmp_path / "replays.db")
    ledger.follow([row(0, '{"since":"1m"}')], 0, seam=50)
    ledger.advance("o/s", 0, 20)
    ledger.follow([row(1, "{}")], 1, seam=60)
    job = ledger.job("o/s")
    assert (job.xpath, job.cursor, job.seam) == ("/r1", 50, 50)
    ledger.follow([row(2, '{"since":"1s"}')], 2, seam=70)
    job = ledger.job("o/s")
    assert (job.since, job.cursor, job.seam) == (1000, 0, 70)
