"""History: its pages, its Atom feeds, and streams that resume."""

import json
import sqlite3
import time
from contextlib import closing
from functools import partial
from itertools import islice

import feedparser
import pytest

from broker.protocol.messages import Request
from tests.broker.harness import ServiceProcess, running_service, until
from tests.broker.polling.site import item, rss
from tests.broker.web.clients import client, events_of, eventually, listening, path

NEWS = {"xpath": "//item", "deliver": "each", "fields": {"title": "title", "link": "link", "summary": "description"}}


def publish(http, feed, *numbers):
    for number in numbers:
        assert http.post(f"/api/v1/feeds/{feed}", content=f"<n>{number}</n>").is_success


def keep(http, key, feed=None, **request):
    request = {"xpath": "/n", "feed": feed or key.partition("/")[0], "history": "1h"} | request
    assert http.put(path(key), json=request).is_success


def kept(http, key, count):
    def all_of_them():
        items = http.get(f"{path(key)}/history", params={"limit": 1000}).json()["items"]
        return len(items) >= count and items

    return eventually(all_of_them)


def numbers(matches):
    return [int(match["nodes"][0]["text"]) for match in matches]


def test_history_is_read_by_pages_in_either_order(http, own):
    def pages(**params):
        params |= {"limit": 3, "after": ""}
        while params["after"] is not None:
            page = http.get(f"{path(own)}/a/history", params=params).json()
            params["after"] = page["next"]
            yield numbers(page["items"])

    keep(http, f"{own}/a")
    keep(http, f"{own}/live", history=None)
    assert list(pages()) == [[]]
    before = time.time()
    with listening(http, f"{own}/live") as live:
        publish(http, own, *range(7))
        first = kept(http, f"{own}/a", 7)[0]
        assert first == next(live) | {"subscription": f"{own}/a", "id": 1, "time": first["time"]}
    assert before <= first["time"] <= time.time()
    assert list(pages()) == [[0, 1, 2], [3, 4, 5], [6]]
    assert list(pages(order="newest")) == [[6, 5, 4], [3, 2, 1], [0]]


@pytest.mark.parametrize(
    ("route", "status", "message"),
    [
        ("a/history?after=soon", 400, "after"),
        (f"a/history?after={2**63}", 400, "after"),
        ("a/history?limit=0", 400, "limit"),
        ("a/matches?after=-1", 400, "after"),
        ("live/history", 404, "keeps no history"),
        ("live/history.atom", 404, "keeps no history"),
        ("none/history", 404, "no subscription"),
        ("a/history.atom?key=é", 403, "not known"),
        ("a%00/history.atom?key=k", 400, "cannot contain"),
    ],
)
def test_what_cannot_be_read_says_why(http, own, route, status, message):
    keep(http, f"{own}/a")
    keep(http, f"{own}/live", history=None)
    response = http.get(f"{path(own)}/{route}")
    assert (response.status_code, message in response.json()["error"]) == (status, True)


def test_history_expires_and_a_stream_that_missed_it_says_so(http, own):
    keep(http, f"{own}/a", history="200ms")
    publish(http, own, 1)
    eventually(lambda: http.get(f"{path(own)}/a").json()["matches"])
    keep(http, f"{own}/a")
    publish(http, own, 2)
    eventually(lambda: numbers(kept(http, f"{own}/a", 1)) == [2])

    def first_event():
        with events_of(http, f"{path(own)}/a/matches", after=0) as events:
            return next(events)

    eventually(lambda: first_event() == {"event": "gap", "data": {"after": 0}})


def test_a_feed_reader_accepts_the_feed_and_gets_only_text(http, own):
    keep(http, f"{own}/news", **NEWS)
    keep(http, f"{own}/bare", xpath="//item")
    keep(http, f"{own}/notice", xpath="//item", deliver="document")
    assert feedparser.parse(http.get(f"{path(own)}/news/history.atom").content).version == "atom10"
    items = [
        item("&lt;b>Gale&lt;/b> &amp; hail", link="https://news.example/?a=1&amp;b=2", description="Tonight"),
        item("Trap", link="javascript:alert(1)"),
    ]
    http.post(f"/api/v1/feeds/{own}", content=rss(*items))
    feeds = {}
    for name, count in {"news": 2, "bare": 1, "notice": 1}.items():
        kept(http, f"{own}/{name}", count)
        response = http.get(f"{path(own)}/{name}/history.atom")
        feeds[name] = feedparser.parse(response.content, response_headers=dict(response.headers))
        assert not feeds[name].bozo
    trap, gale = feeds["news"].entries
    assert (gale.title, gale.title_detail.type) == ("<b>Gale</b> & hail", "text/plain")
    assert (gale.link, gale.summary) == ("https://news.example/?a=1&b=2", "Tonight")
    assert (trap.title, trap.get("links", []), trap.id != gale.id) == ("Trap", [], True)
    assert (len(feeds["bare"].entries), len(feeds["notice"].entries)) == (2, 1)
    assert http.get(response.url, headers={"If-None-Match": response.headers["ETag"]}).status_code == 304


def test_a_link_reads_one_feed_until_it_is_revoked(guarded, own):
    with client(guarded, "ann") as ann, client(guarded, "bob") as bob, client(guarded) as reader:
        for name in own, f"{own}-other":
            keep(ann, f"ann/{name}", "news/#")
        link = f"{path('ann')}/{own}/link"
        assert ann.get(link).json() == {"url": None}
        assert [bob.request(method, link).status_code for method in ("GET", "POST", "DELETE")] == [403] * 3
        url = ann.post(link).json()["url"]
        assert ann.get(link).json() == {"url": url}
        assert feedparser.parse(reader.get(url).content).feed.title == f"ann/{own}"
        assert reader.get(url.partition("?")[0]).status_code == 401
        assert reader.get(url.replace(".atom", "")).status_code == 401
        assert reader.get(url.replace(own, f"{own}-other")).status_code == 403
        renewed = ann.post(link).json()["url"]
        assert [reader.get(one).status_code for one in (url, renewed)] == [403, 200]
        assert ann.delete(link).status_code == 204
        assert reader.get(renewed).status_code == 403


def test_a_stream_resumes_with_no_gap_and_no_repeat(http, own):
    keep(http, f"{own}/a")
    keep(http, f"{own}/b")
    stream = f"{path(own)}/a/matches"
    publish(http, own, -1)
    kept(http, f"{own}/a", 1)
    with http.stream("GET", stream) as response:
        last_id = next(line for line in response.iter_lines() if line.startswith("id: ")).removeprefix("id: ")
    received = []
    for start in range(0, 30, 10):
        publish(http, own, *range(start, start + 5))
        with events_of(http, stream, headers={"Last-Event-ID": last_id}) as events:
            publish(http, own, *range(start + 5, start + 10))
            received += islice(events, 10)
        last_id = received[-1]["id"]
    assert [event["data"] for event in received] == kept(http, f"{own}/a", 31)[1:]
    assert all(event["id"] == str(event["data"]["id"]) for event in received)
    assert http.get(stream, headers={"Last-Event-ID": "soon"}).status_code == 400


def test_one_stream_carries_all_of_an_owners_matches(http, own):
    keep(http, f"{own}/kept")
    keep(http, f"{own}/live", history=None)
    keep(http, f"{own}-other/kept", own)
    with events_of(http, "/api/v1/matches", owner=own) as events:
        publish(http, own, 1, 2)
        seen = [(event["data"]["subscription"], event.get("id")) for event in islice(events, 4)]
    assert sorted(seen, key=json.dumps) == [(f"{own}/kept", "1"), (f"{own}/kept", "2")] + [(f"{own}/live", None)] * 2
    with events_of(http, "/api/v1/matches", owner=own, after=1) as events:
        assert numbers([next(events)["data"]]) == [2]


def test_a_replay_of_many_nodes_is_kept_and_streamed_whole(http, own):
    http.post(f"/api/v1/feeds/{own}", content=f"<r>{''.join(f'<n>{number}</n>' for number in range(5000))}</r>")
    eventually(lambda: own in http.get("/api/v1/feeds").text)
    with listening(http, f"{own}/a", wait=True) as stream:
        keep(http, f"{own}/a", xpath="//n", deliver="each", since="1h")
        assert numbers(islice(stream, 5000)) == list(range(5000))
    (last,) = http.get(f"{path(own)}/a/history?order=newest&limit=1").json()["items"]
    assert (last["index"], last["count"], last["replayed"]) == (4999, 5000, True)


def test_a_replayed_match_has_the_time_of_its_document_and_is_kept_from_now(http, own):
    keep(http, f"{own}/live")
    publish(http, own, 1)
    (live,) = kept(http, f"{own}/live", 1)
    time.sleep(1)
    keep(http, f"{own}/late", since="1h", history="1s")
    (late,) = kept(http, f"{own}/late", 1)
    assert (late["replayed"], late["time"]) == (True, live["time"])


async def test_documents_wait_while_the_log_cannot_be_written(tmp_path, monkeypatch):
    monkeypatch.setattr("broker.store.database.LOCK_SECONDS", 0.05)
    async with running_service(tmp_path) as service:
        acknowledged = partial(service.metrics.registry.get_sample_value, "xfilter_documents_total")
        await service.subscribe("o", "a", Request(xpath="/n", history="1h"))
        with closing(sqlite3.connect(tmp_path / "data" / "subscriptions.db")) as other_writer:
            other_writer.execute("BEGIN IMMEDIATE")
            await service.publish("f", b"<n>1</n>")
            await until(lambda: service.problems.failure("store"))
            assert (acknowledged(), (await service.health()).ok) == (0, False)
            other_writer.rollback()
            await until(acknowledged)
            assert other_writer.execute("SELECT name FROM xfilter_log").fetchall() == [("a",)]
        assert (await service.health()).ok


def test_any_worker_of_a_group_answers(tmp_path, mosquitto, postgres):
    flags = "--broker", mosquitto.url, "--group", "g", "--store", postgres.new_database(), "--http", "127.0.0.1:0"
    with (
        ServiceProcess(tmp_path / "1", *flags) as first,
        ServiceProcess(tmp_path / "2", *flags) as second,
        client(first) as one,
        client(second) as other,
    ):
        keep(one, "o/a")
        with listening(other, "o/a") as stream:
            publish(one, "o", *range(20))
            streamed = list(islice(stream, 20))
        assert sorted(numbers(streamed)) == list(range(20))
        assert 0 < other.get(path("o/a")).json()["matches"] < 20
        assert kept(one, "o/a", 20) == kept(other, "o/a", 20) == streamed


def test_characters_that_only_xml_1_1_allows_leave_the_feed_well_formed(http, own):
    keep(http, f"{own}/news", **NEWS)
    http.post(f"/api/v1/feeds/{own}", content='<?xml version="1.1"?><item><title>bell&#7;</title></item>')
    assert kept(http, f"{own}/news", 1)[0]["nodes"][0]["fields"]["title"] == "bell\a"
    feed = feedparser.parse(http.get(f"{path(own)}/news/history.atom").content)
    assert (feed.bozo, feed.entries[0].title) == (False, "bell\ufffd")
