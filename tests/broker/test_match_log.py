"""The match log in the store, on both databases. Time is an argument here, so nothing waits."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import astuple

import pytest

from broker.store import open_store, schema
from broker.store.matchlog import backlog, history, lanes, writing
from broker.store.matchlog.history import Scope
from broker.store.matchlog.lanes import LEASE_SECONDS, Exchange, Lane
from broker.store.matchlog.queues import GIVEN_UP_SECONDS, HISTORY, Limit, Queue, given_up, waiting
from broker.store.matchlog.writing import Retention
from tests.broker.test_store import put, remove

KEPT = Retention(HISTORY, 100, Limit(2**30))
HOOKED = Retention(waiting("hook"), 100, Limit(2**30))


@pytest.fixture
def store(store_url):
    with closing(open_store(store_url)) as opened:
        yield opened
        counted = "SELECT queue, owner, count(*), sum(length(message)) FROM xfilter_log GROUP BY 1, 2 ORDER BY 1, 2"
        totals = (
            "SELECT queue, owner, entries, bytes FROM xfilter_queues WHERE entries != 0 OR bytes != 0 ORDER BY 1, 2"
        )
        assert run(opened, totals) == run(opened, counted)


def run(store, statement):
    return store.query(lambda database: database.run(statement))


def append(store, retention, key, *texts, now=0):
    return store.transact(writing.append, [writing.Addition(retention, key, str(text).encode()) for text in texts], now)


def texts(entries):
    return [entry.message.decode() for entry in entries]


def kept(store, *scope, now=0):
    return texts(store.query(history.page, Scope(*scope), None, 1000, now)[0])


def summary(store, owner):
    return astuple(store.query(backlog.summarise, "hook", owner))


def exchange(store, finished=(), *, worker="w", busy=(), now=0):
    return store.transact(lanes.exchange, Exchange("hook", worker, finished, busy, 8), now)


def test_format_1_gains_the_log_and_keeps_its_subscriptions(store_url, monkeypatch):
    with monkeypatch.context() as release:
        release.setattr(schema, "FORMAT", 1)
        release.setattr(schema.match_log, "create", lambda database: None)
        with closing(open_store(store_url)) as old:
            old.write([put("o/a", "/old")])
    with closing(open_store(store_url)) as store:
        append(store, KEPT, "o/a", "\0é")
        assert (store.get("o/a").xpath, kept(store, "o", "a")) == ("/old", ["\0é"])
        assert run(store, "SELECT format, revision FROM xfilter_store") == [(2, 1)]


def test_pages_run_both_ways_and_end_at_their_size(store, monkeypatch):
    append(store, KEPT, "other/a", "theirs")
    append(store, KEPT, "o/a", *range(600))
    append(store, KEPT, "o/b", "b")
    entries, has_more = store.query(history.page, Scope("o", "a"), 597, 3, 0)
    assert ([entry.id for entry in entries], has_more) == ([598, 599, 600], False)
    entries, has_more = store.query(history.page, Scope("o"), None, 2, 0, newest_first=True)
    assert (texts(entries), has_more) == (["b", "599"], True)
    monkeypatch.setattr(history, "PAGE_BYTES", 4)
    assert kept(store, "o", "a") == ["0", "1", "2", "3"]
    assert kept(store, "other") == ["theirs"]


def test_history_expires_and_an_owner_loses_only_its_own_oldest(store):
    small = KEPT._replace(limit=Limit(bytes=10))
    append(store, small, "quiet/a", "kept", now=50)
    append(store, small, "loud/a", *range(100, 200))
    assert kept(store, "loud") == ["197", "198", "199"]
    assert store.query(history.continue_from, Scope("loud", "a"), 50, 10, 0).has_gap
    assert not store.query(history.continue_from, Scope("loud", "a"), 97, 10, 0).has_gap
    assert kept(store, "loud", now=100) == []
    store.transact(writing.expire, 100)
    assert not store.query(writing.has_expired, 100)
    assert run(store, "SELECT owner FROM xfilter_log") == [("quiet",)]
    append(store, small, "loud/a", "next")
    assert store.query(history.news, {"loud": 100, "quiet": 1}) == {"loud": (100, 101, {"a"})}


@pytest.mark.parametrize("ending", [remove("o/a"), put("o/a", namespaces={"history": "urn:x"})])
def test_history_and_its_link_end_with_the_subscription(store, ending):
    store.write([put("o/a", history="1h"), put("o/b", history="1h")])
    append(store, KEPT, "o/a", "old")
    append(store, KEPT, "o/b", "other")
    secret = store.transact(history.renew_link, Scope("o", "a"))
    store.write([put("o/a", "/replaced", history="2h")])
    assert (kept(store, "o", "a"), store.query(history.link, Scope("o", "a"))) == (["old"], secret)
    store.write([ending, put("o/a", history="1h")])
    append(store, KEPT, "o/a", "new")
    assert (kept(store, "o"), store.query(history.link, Scope("o", "a"))) == (["other", "new"], None)
    store.transact(history.carry_out_erasures, 0)
    assert not store.query(history.has_erasures)
    assert run(store, "SELECT id FROM xfilter_log ORDER BY id") == [(2,), (3,)]


def test_a_reader_misses_nothing_that_several_workers_append(store, store_url):
    def work(worker):
        with closing(open_store(store_url)) as own:
            for number in range(25):
                append(own, KEPT, f"o/{worker}", f"{worker}{number}")

    seen, position = [], 0
    with ThreadPoolExecutor() as pool:
        workers = [pool.submit(work, name) for name in "abc"]
        while len(seen) < 75:
            assert not any(one.done() and one.exception() for one in workers)
            _, entries, position, *_ = store.query(history.continue_from, Scope("o"), position, 10, 0)
            seen += [entry.id for entry in entries]
            assert len(seen) == position
    assert seen == list(range(1, 76))


def test_one_worker_at_a_time_holds_a_webhook(store):
    append(store, HOOKED, "o/a", 1, 2)
    (turn,) = exchange(store).turns
    append(store, HOOKED, "o/b", 3)
    assert exchange(store, worker="other").turns == []
    assert store.query(lanes.next_due, "hook", "other", ()) == LEASE_SECONDS
    assert [one.lane for one in exchange(store, busy=[turn.lane]).turns] == [Lane("o", "b")]
    taken_over = exchange(store, worker="other", now=LEASE_SECONDS).turns
    assert sorted(texts(one.entries) for one in taken_over) == [["1", "2"], ["3"]]
    for one in taken_over:
        one.delivered = [entry.id for entry in one.entries]
    assert exchange(store, taken_over, worker="other", now=LEASE_SECONDS).lease_end == 0
    assert store.query(lanes.next_due, "hook", "w", ()) == math.inf


def test_a_lane_waits_for_its_back_off_and_the_webhooks_pause(store):
    append(store, HOOKED, "o/a", 1, 2, now=5)
    (turn,) = exchange(store, now=5).turns
    turn.delivered, turn.failures, turn.error, turn.retry_at = [1], 1, "HTTP 429", 10
    turn.pause_end = 20
    assert exchange(store, [turn], now=5).turns == []
    assert summary(store, "o") == (1, 0, 0, 5, "HTTP 429", 20)
    assert summary(store, "other") == (0, 0, 0, None, None, None)
    assert exchange(store, now=15).turns == []
    (turn,) = exchange(store, now=20).turns
    assert (texts(turn.entries), turn.failures) == (["2"], 1)


def test_a_backlog_is_bounded_and_what_is_given_up_returns_in_order(store):
    bounded = HOOKED._replace(limit=Limit(2**30, entries=3))
    assert append(store, bounded, "o/a", *range(8)) == {Queue(given_up("hook"), "o"): 5}
    assert summary(store, None)[:3] == (3, 3, 2)
    assert store.transact(backlog.requeue, "hook", "o", 0, 100, 0) == [3, 4, 5]
    assert texts(exchange(store).turns[0].entries) == ["2", "3", "4", "5", "6", "7"]
    assert store.transact(writing.expire, 100) == {Queue(given_up("hook"), "o"): 6}
    assert exchange(store, now=100).turns == []
    store.transact(writing.expire, 100 + GIVEN_UP_SECONDS)
    assert summary(store, "o")[:3] == (0, 0, 8)
