import gzip
import logging
import zlib

import pytest

from broker.errors import Refused, TooLarge, Unavailable
from broker.polling import download
from broker.polling.download import PollFailed
from tests.broker.polling.site import Reply, hang_up, item, pour, rss, running_site, stay_silent, talk_nonsense
from xfilter import Filter
from xfilter.errors import DocumentError

NOON = "Mon, 02 Mar 2026 12:00:00 GMT"
NEWER = rss("b", "a")
GZIP = {"Content-Encoding": "gzip"}
HTML = {"Content-Type": "text/html"}
FAULTS = {
    "not found": (Reply(status=404), "404 Not Found"),
    "an error with a feed in it": (Reply(rss("x"), 500), "500 Internal Server Error"),
    "hangs up": (hang_up, "the request failed"),
    "not HTTP": (talk_nonsense, "the request failed"),
    "cut short": (Reply(NEWER[:90], headers={"Content-Length": len(NEWER)}), "the request failed"),
    "cut short with no length": (Reply(NEWER[:90], headers={"Content-Length": None}), "line 1"),
    "endless": (pour(b" " * 4096), "larger than the limit of 100,000"),
    "gzip bomb": (Reply(gzip.compress(b" " * 10**7), headers=GZIP), "larger than the limit"),
    "gzip bomb with no label": (Reply(gzip.compress(b"<a>" + b" " * 10**7)), "100,000"),
    "damaged gzip": (Reply(gzip.compress(NEWER)[:-20], headers=GZIP), "damaged"),
    "redirect loop": (Reply(status=302, headers={"Location": "/feed"}), "redirects"),
    "endless redirect body": (pour(b" ", 0.01, 302, Location="/gone"), "404"),
    "redirect out of HTTP": (Reply(status=302, headers={"Location": "gopher://127.0.0.1/"}), "protocol"),
    "HTML": (Reply(b"<!DOCTYPE html><html><body>Back soon<br></body></html>", headers=HTML), "HTML"),
    "well-formed HTML": (Reply(b"<html><body>Back soon</body></html>", headers=HTML), "HTML"),
    "JSON": (Reply(b'{"error": "busy"}'), "JSON"),
    "empty": (Reply(), "empty"),
}


@pytest.mark.parametrize("fault", FAULTS)
async def test_a_failing_site_causes_no_repeat_and_no_loss(poll, sink, fault):
    reply, message = FAULTS[fault]
    await poll(rss("a"))
    with pytest.raises((PollFailed, DocumentError), match=message):
        await poll(reply, max_bytes=100_000)
    await poll(NEWER)
    assert sink.titles == ["a", "b"]


@pytest.mark.parametrize("reply", [stay_silent, pour(b" ", 0.02)], ids=["silent", "trickle"])
async def test_the_time_out_covers_the_whole_answer(poll, reply):
    with pytest.raises(PollFailed, match=r"no complete answer within 0\.2s"):
        await poll(reply, timeout="200ms")


@pytest.mark.parametrize(
    ("header", "value", "condition"),
    [("ETag", 'W/"caf\xe9"', "If-None-Match"), ("Last-Modified", NOON, "If-Modified-Since")],
)
async def test_requests_are_conditional(poll, sink, site, header, value, condition):
    await poll(Reply(rss("a"), headers={header: value}))
    await poll(Reply(b"never sent", headers={header: value}))
    await poll()
    assert [request[condition] for request in site.requests] == [None, value, value]
    assert sink.titles == ["a"]


async def test_a_second_change_in_the_same_second_is_not_missed(poll, sink):
    for body in (rss("a"), NEWER):
        await poll(Reply(body, headers={"Last-Modified": NOON, "Date": NOON}))
    assert sink.titles == ["a", "b"]


async def test_a_damaged_response_is_fetched_again_under_the_same_etag(poll, sink):
    with pytest.raises(DocumentError):
        await poll(Reply(NEWER[:90], headers={"ETag": '"1"'}))
    await poll(Reply(NEWER, headers={"ETag": '"1"'}))
    assert sink.titles == ["a", "b"]


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        ({"Retry-After": "120"}, 120),
        ({"Retry-After": "Mon, 02 Mar 2026 12:05:00 GMT", "Date": NOON}, 300),
        ({"Retry-After": NOON}, 0),
        ({"Retry-After": "soon"}, 0),
        ({"Retry-After": "-5"}, 0),
    ],
)
async def test_retry_after(poll, headers, seconds):
    with pytest.raises(PollFailed, match="429") as failure:
        await poll(Reply(status=429, headers=headers))
    assert failure.value.retry_after == seconds


@pytest.mark.parametrize(
    ("encoding", "body"),
    [
        ("gzip", gzip.compress(NEWER)),
        ("deflate", zlib.compress(NEWER)),
        ("deflate", zlib.compress(NEWER, wbits=-15)),
        (None, gzip.compress(NEWER)),
    ],
    ids=["gzip", "deflate", "bare deflate", "gzip with no label"],
)
async def test_compression(poll, sink, encoding, body):
    await poll(Reply(body, headers={"Content-Encoding": encoding}))
    assert sink.titles == ["a", "b"]


@pytest.mark.parametrize("root", ["rss", "plain"])
@pytest.mark.parametrize(
    ("text", "codec", "declared", "charset"),
    [
        ("Шторм", "koi8-r", None, "KOI8-R"),
        ("Шторм", "cp1251", "utf-8", "windows-1251"),
        ("Шторм", "cp1251", "iso-8859-1", "windows-1251"),
        ("Шторм", "cp1251", "windows-1251", None),
        ("Шторм", "cp1251", "windows-1251", "utf-8"),
        ("Шторм", "cp1251", "windows-1251", "no-such-charset"),
        ("Tempête", "utf-8", None, "iso-8859-1"),
        ("Tempête", "utf-8", "iso-8859-1", "utf-8"),
        ("Tempête", "utf-16", None, "iso-8859-1"),
        ("嵐", "iso-2022-jp", None, "iso-2022-jp"),
    ],
)
async def test_charsets(poll, sink, root, text, codec, declared, charset):
    declaration = f'<?xml version="1.0" encoding="{declared}"?>' if declared else ""
    body = f"{declaration}<{root}><channel><item>{text}</item></channel></{root}>".encode(codec)
    await poll(Reply(body, headers={"Content-Type": f"text/xml; charset={charset}" if charset else "text/xml"}))
    subscriptions = Filter()
    subscriptions.add("item", "//item")
    assert [subscriptions.select(document)["item"][0].text for document in sink.documents] == [text]


async def test_an_untidy_feed_is_reported_and_lenient_mode_reads_it(poll, sink):
    with pytest.raises(DocumentError):
        await poll(rss("fish & chips"))
    assert "lenient" in sink.rejections[0]
    await poll(lenient=True)
    assert sink.titles == ["fish & chips"]
    assert sink.metric("xfilter_poll_repairs_total") == 1


async def test_an_entry_is_recorded_only_once_published(poll, sink):
    sink.failures = [None, RuntimeError("crash")]
    with pytest.raises(RuntimeError):
        await poll(Reply(rss("c", "b", "a"), headers={"ETag": '"1"'}))
    await poll()
    assert sink.titles == ["a", "b", "c"]


async def test_entries_are_held_while_the_broker_is_down(poll, sink, site):
    sink.failures = [Unavailable("down"), None, Unavailable("down")]
    await poll(NEWER)
    assert (sink.titles, len(site.requests)) == (["a", "b"], 1)


async def test_an_entry_that_the_broker_refuses_is_reported_once_and_holds_up_nothing(poll, sink):
    sink.failures = [TooLarge("too large")]
    await poll(NEWER)
    await poll()
    assert (sink.titles, sink.rejections) == (["b"], ["too large"])


async def test_an_entry_that_is_refused_for_now_is_not_recorded_as_seen(poll, sink):
    sink.failures = [None, Refused("not authorised")]
    with pytest.raises(Refused):
        await poll(Reply(NEWER, headers={"ETag": '"1"'}))
    await poll()
    assert sink.titles == ["a", "b"]


@pytest.mark.parametrize(("updates", "titles"), [(False, ["draft"]), (True, ["draft", "final"])])
async def test_an_edited_entry_is_published_again_with_updates(poll, sink, updates, titles):
    for title in "draft", "draft", "final", " final ":
        await poll(rss(item(title, guid="1")), updates=updates)
    assert sink.titles == titles


async def test_secrets_go_only_to_the_named_site(poll, sink, site, caplog):
    caplog.set_level(logging.DEBUG)
    with running_site() as other:
        other.serve(NEWER)
        site.serve(Reply(status=307, headers={"Location": other.url}), "/moved")
        url = site.url.replace("://", "://ann:hunter2@") + "?key=hunter2"
        await poll(Reply(status=301, headers={"Location": "/moved"}), url=url, headers={"X-Key": "hunter2"})
    assert sink.titles == ["a", "b"]
    assert [(request["X-Key"], request["Authorization"]) for request in site.requests + other.requests] == [
        ("hunter2", "Basic YW5uOmh1bnRlcjI="),
        ("hunter2", "Basic YW5uOmh1bnRlcjI="),
        (None, None),
    ]
    assert "hunter2" not in caplog.text
    assert not any(b"hunter2" in path.read_bytes() for path in sink.settings.data.iterdir())


async def test_a_public_site_cannot_redirect_to_a_private_address(poll, site, monkeypatch):
    assert await download.is_private("127.0.0.1")

    async def all_but_the_site(host):
        return host != "127.0.0.1"

    monkeypatch.setattr(download, "is_private", all_but_the_site)
    with pytest.raises(PollFailed, match="private address localhost"):
        await poll(Reply(status=302, headers={"Location": site.url.replace("127.0.0.1", "localhost")}))
    assert len(site.requests) == 1
