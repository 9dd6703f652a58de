"""The whole topic table, as a stock client sees it, on both brokers."""

import asyncio
import gzip
import hashlib
import json
import subprocess
from contextlib import ExitStack

import pytest

from tests.broker.harness import ServiceProcess, Stock
from tests.broker.servers import Mosquitto, program, run

CONFIG = """
inputs = ["plant/+/xml"]
lenient = ["untidy/#"]
"""


@pytest.fixture(scope="module", params=["embedded", "mosquitto"])
def service(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    with ExitStack() as stack:
        flags = ["--broker", stack.enter_context(Mosquitto(folder)).url] if request.param == "mosquitto" else []
        yield stack.enter_context(ServiceProcess(folder, *flags, config=CONFIG))


@pytest.fixture
async def stock(service):
    async with Stock(service.url) as client:
        yield client


async def test_a_bare_xpath_gets_the_whole_match_message(stock):
    assert await stock.request("ops/storm", "//item[contains(title, 'storm')]") == {"state": "active"}
    document = b"<rss>\n<item><title>calm</title></item>\n<item><title>a storm</title></item>tail</rss>"
    await stock.publish("news/eu", document)
    assert await stock.match("ops/storm") == {
        "subscription": "ops/storm",
        "feed": "news/eu",
        "document": hashlib.sha256(document).hexdigest(),
        "count": 1,
        "replayed": False,
        "truncated": False,
        "nodes": [
            {
                "kind": "element",
                "name": "item",
                "text": "a storm",
                "xml": "<item><title>a storm</title></item>",
                "line": 3,
            }
        ],
    }


async def test_each_kind_of_delivery(stock):
    for deliver in "nodes", "notice", "document":
        await stock.subscribe(f"kinds/{deliver}", "/kinds/k", deliver=deliver)
    document = gzip.compress("<kinds><k>é</k><k/></kinds>".encode("utf-16"))
    await stock.publish("f", document)
    full = await stock.match("kinds/nodes")
    assert [node["text"] for node in full.pop("nodes")] == ["é", ""]
    assert await stock.match("kinds/notice") == full | {"subscription": "kinds/notice"}
    assert await stock.next_raw("xfilter/matches/kinds/document") == document


async def test_feed_filters_and_further_inputs(stock):
    await stock.subscribe("feeds/news", "/feeds", feed="news/#")
    await stock.subscribe("feeds/plant", "/feeds", feed="plant/+/xml")
    await stock.subscribe("feeds/all", "/feeds")
    for feed in "sport", "news", "news/eu/fr.paris":
        await stock.publish(feed, "<feeds/>")
    assert [(await stock.match("feeds/all"))["feed"] for _ in range(3)] == ["sport", "news", "news/eu/fr.paris"]
    assert {(await stock.match("feeds/news"))["feed"] for _ in range(2)} == {"news", "news/eu/fr.paris"}
    await stock.send("plant/7/xml", "<feeds/>")
    assert (await stock.match("feeds/plant"))["feed"] == "plant/7/xml"


async def test_namespaces(stock):
    await stock.subscribe("ns/bound", "/c:alert", namespaces={"c": "urn:cap"})
    await stock.subscribe("ns/default", "/alert", namespaces={"": "urn:cap"})
    await stock.subscribe("ns/ignored", "/alert", ignore_namespaces=True)
    await stock.publish("f", '<alert xmlns="urn:cap">x</alert>')
    for name in "bound", "default", "ignored":
        assert await stock.texts(f"ns/{name}", 1) == ["x"]


async def test_matches_keep_their_order_and_a_republication_is_delivered_again(stock):
    await stock.subscribe("order/n", "/order")
    numbers = [str(number // 2) for number in range(400)]
    for start in range(0, 400, 10):
        await asyncio.gather(
            *(stock.publish("f", f"<order>{number}</order>") for number in numbers[start : start + 10])
        )
    assert await stock.texts("order/n", 400) == numbers


async def test_replacing_and_removing(stock):
    await stock.subscribe("edit/witness", "/edit/b")
    await stock.subscribe("edit/s", "/edit/a")
    await stock.subscribe("edit/s", "/edit/b")
    assert (await stock.request("edit/s", "/edit/["))["state"] == "rejected"
    await stock.publish("f", "<edit><a>a</a><b>b</b></edit>")
    assert await stock.texts("edit/s", 1) == ["b"]
    for _ in "known", "unknown":
        assert await stock.request("edit/s", "") == {"state": "removed"}
    for text in "c", "d":
        await stock.publish("f", f"<edit><b>{text}</b></edit>")
    assert await stock.texts("edit/witness", 3) == ["b", "c", "d"]
    assert not stock.heard["xfilter/matches/edit/s"]


async def test_a_bad_request_is_rejected_with_the_reason(stock):
    for request, reason in [
        ("//a[", "^"),
        ("/cap:alert", "cap"),
        ("$x", "ariable"),
        ('{"xpath": "/a", "xpth": 1}', "unknown key 'xpth' (did you mean 'xpath'?)"),
        ('{"feed": "a"}', "xpath"),
        ('{"xpath": "/a"', "JSON"),
        ('{"xpath": "/a", "feed": "a/#/b"}', "topic filter"),
        ('{"xpath": "/a", "ttl": "soon"}', "duration"),
        ('{"xpath": "/a", "deliver": "all"}', "'nodes', 'notice' or 'document'"),
        ('{"xpath": "/a", "since": "1h"}', "--keep"),
        ('{"xpath": "/a[. = \'\\ud800\']"}', "JSON"),
        ('{"xpath": "/a[. = \'\\u0000\']"}', "U+0000"),
        (b"/caf\xe9", "UTF-8"),
        ("  ", ""),
    ]:
        status = await stock.request("bad/s", request)
        assert status["state"] == "rejected", request
        assert reason in status["error"]
    assert "cannot contain '/'" in (await stock.request("bad/one/two", "/a"))["error"]
    assert "<owner>/<name>" in (await stock.request("nameless", "/a"))["error"]


async def test_an_unreadable_document_is_reported_and_disturbs_nothing(stock):
    await stock.subscribe("broken/s", "/broken")
    document = b"<broken>\n  <a>text</b>\n</broken>"
    await stock.publish("bad/feed", document)
    await stock.publish("bad/feed", b"")
    await stock.publish("bad/feed", "<broken>next</broken>")
    report = await stock.next("xfilter/rejected/bad/feed")
    assert set(report) == {"document", "feed", "error", "line", "column", "excerpt"}
    assert (report["document"], report["feed"]) == (hashlib.sha256(document).hexdigest(), "bad/feed")
    assert (report["line"], report["excerpt"]) == (2, "  <a>text</b>")
    assert report["column"] > 1
    assert "empty" in (await stock.next("xfilter/rejected/bad/feed"))["error"]
    assert await stock.texts("broken/s", 1) == ["next"]


async def test_lenient_mode_is_set_for_each_feed(stock):
    await stock.subscribe("mode/s", "/mode")
    for feed in "tidy/a", "untidy/a":
        await stock.publish(feed, "<mode>R&D</mode>")
    assert "lenient" in (await stock.next("xfilter/rejected/tidy/a"))["error"]
    match = await stock.match("mode/s")
    assert (match["feed"], match["nodes"][0]["text"]) == ("untidy/a", "R&D")


async def test_names_stay_text(stock):
    key = "o'\";--/%s?.\\é');DROP"
    await stock.subscribe(key, "/text")
    await stock.publish("a\"b'/c.d", "<text/>")
    match = await stock.match(key)
    assert (match["subscription"], match["feed"]) == (key, "a\"b'/c.d")


async def test_ttl_expires_a_subscription(stock):
    await stock.subscribe("ttl/long", "/ttl", ttl="1h")
    await stock.subscribe("ttl/short", "/ttl", ttl="200ms")
    assert await stock.next("xfilter/status/ttl/short") == {"state": "expired"}
    for text in "12":
        await stock.publish("f", f"<ttl>{text}</ttl>")
    assert await stock.texts("ttl/long", 2) == ["1", "2"]
    assert not stock.heard["xfilter/matches/ttl/short"]


async def test_a_document_at_qos_0_is_matched(stock):
    await stock.subscribe("qos/s", "/qos")
    await stock.send("xfilter/in/f", "<qos>0</qos>", qos=0)
    assert await stock.texts("qos/s", 1) == ["0"]


def test_a_round_trip_with_mosquitto_pub_and_sub(service):
    where = ["-h", "127.0.0.1", "-p", service.url.rpartition(":")[2], "-q", "1"]
    topics = ["-t", "xfilter/status/shell/cheap", "-t", "xfilter/matches/shell/cheap"]
    listen = [program("mosquitto_sub"), *where, *topics, "-W", "60", "-C", "2"]
    publish = [program("mosquitto_pub"), *where]
    # A persistent session, made beforehand, so that nothing depends on how soon the subscriber starts.
    listen += ["-c", "-i", "shell"]
    run(*listen, "-E")
    run(*publish, "-t", "xfilter/subscriptions/shell/cheap", "-m", "//book[price < 30]/title")
    with subprocess.Popen(listen, stdout=subprocess.PIPE) as subscriber:
        assert json.loads(subscriber.stdout.readline()) == {"state": "active"}
        run(*publish, "-t", "xfilter/in/shop", "-m", "<book><title>Knots</title><price>9</price></book>")
        assert json.loads(subscriber.stdout.readline())["nodes"][0]["text"] == "Knots"
