"""The store in the surroundings that PostgreSQL has in production."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from broker.errors import Unavailable
from broker.protocol.messages import Request
from broker.store import Change, open_store
from tests.broker.servers import pgbouncer

psycopg = pytest.importorskip("psycopg")


def use(url, owner):
    with closing(open_store(url)) as store:
        for number in range(25):
            (written,) = store.write([Change(owner, f"s{number}", Request(xpath="//a"))])
            assert written.status.state == "active"
            assert store.get(f"{owner}/s{number}").xpath == "//a"
        return store.page(owner, "", None, "", 100)[1]


def test_behind_pgbouncer_in_transaction_mode(postgres):
    with pgbouncer(postgres) as port, ThreadPoolExecutor(4) as threads:
        url = postgres.new_database().replace(f":{postgres.port}/", f":{port}/")
        assert list(threads.map(use, [url] * 4, "abcd")) == [25] * 4
        with psycopg.connect(url, autocommit=True) as neighbour:
            assert {neighbour.execute("SHOW lock_timeout").fetchone() for _ in range(4)} == {("0",)}


def test_a_store_that_is_there_needs_no_right_to_create(postgres):
    url = postgres.new_database()
    open_store(url).close()
    with psycopg.connect(url) as admin:
        admin.execute("REVOKE CREATE ON SCHEMA public FROM PUBLIC; CREATE ROLE worker LOGIN")
        admin.execute("GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO worker")
    assert use(url.replace("xfilter@", "worker@"), "a") == 25


def test_a_read_does_not_wait_for_ever_for_a_lock(postgres):
    url = postgres.new_database()
    with closing(open_store(url)) as store, psycopg.connect(url) as other:
        other.execute("LOCK TABLE xfilter_store")
        with pytest.raises(Unavailable, match="lock timeout"):
            store.position()
