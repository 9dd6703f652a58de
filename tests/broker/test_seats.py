from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from broker.store import open_store, seats


@pytest.fixture
def store(store_url):
    with closing(open_store(store_url)) as store:
        yield store


def join(store, worker, group="g"):
    seat = store.transact(seats.choose, group, worker)
    store.transact(seats.occupy, seat)
    return seat


def test_of_workers_that_leave_at_once_exactly_one_stays_subscribed(store, store_url):
    def leave(seat):
        with closing(open_store(store_url)) as own:
            return own.transact(seats.may_leave, seat)

    join(store, "elsewhere", group="other")
    with ThreadPoolExecutor(4) as threads:
        assert sorted(threads.map(leave, [join(store, name) for name in "abcd"])) == [False, True, True, True]


def test_a_vacant_seat_goes_to_one_worker_and_a_killed_workers_to_none(store):
    killed, unfinished, drained = (join(store, name) for name in ("killed", "unfinished", "drained"))
    for seat in unfinished, drained:
        assert store.transact(seats.may_leave, seat)
        store.transact(seats.release, seat, is_drained=seat is drained)
    assert store.transact(seats.occupy, killed) == 1
    chosen = [store.transact(seats.choose, "g", name).client_id for name in ("new", "newer", "unfinished", "killed")]
    assert chosen == ["unfinished", "newer", "unfinished-2", "killed"]
