import asyncio

from broker.core.listeners import Listeners
from broker.protocol.matches import Envelope, Message, Outcome
from broker.protocol.messages import Request
from broker.web import watches
from broker.web.watches import Watches
from tests.broker.web.clients import client


def matches(key, count):
    return [Message(key, Request(xpath="/a"), Envelope("feed", b"<a/>"), Outcome(n, None)) for n in range(count)]


async def test_a_tab_gets_the_newest_matches_once_and_the_number_of_the_others():
    listeners = Listeners()
    held = Watches(listeners)
    assert await held.take("tab", "ann", "a") == ([], 0, True)
    listeners.tell((sent := matches("ann/a", 1500)) + matches("ann/b", 1))
    assert await held.take("tab", "ann", "a") == ([one.json() for one in sent[-25:]], 1475, False)
    assert await held.take("tab", "ann", "a") == ([], 0, False)
    assert await held.take("tab", "ann", "b") == ([], 0, True)


async def test_a_watch_that_was_dropped_for_room_or_for_idleness_says_so(monkeypatch):
    monkeypatch.setattr(watches, "MAX_WATCHES", 2)
    held = Watches(Listeners())
    assert [(await held.take(tab, "ann", "a")).is_new for tab in "abacab"] == [True, True, False, True, False, True]
    monkeypatch.setattr(watches, "IDLE_SECONDS", 0)
    await held.take("a", "ann", "a")
    await asyncio.sleep(0.01)
    assert (await held.take("a", "ann", "a")).is_new


def test_only_the_owner_may_watch(guarded):
    for owner, status in (None, 401), ("bob", 403), ("ann", 200):
        with client(guarded, owner) as http:
            assert http.get("/console/live", params={"tab": "t", "owner": "ann", "name": "a"}).status_code == status
