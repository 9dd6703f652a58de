"""Lists of URLs, sites that move or go, and changes of the settings."""

import asyncio
import threading
import time

import pytest

from broker.errors import Refused, Unavailable
from broker.polling import sites
from broker.polling.opml import read_list
from broker.settings import Settings
from broker.settings.polling import PolledList
from tests.broker.harness import until
from tests.broker.polling.site import Reply, rss, running_site


def opml(folder, *urls):
    outlines = "\n".join(f'<outline text="x" xmlUrl="{url}"/>' for url in urls)
    (folder / "list.opml").write_text(f'<opml><body><outline text="all">{outlines}</outline></body></opml>')
    return f"news={folder / 'list.opml'}"


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_list_as_readers_export_it(tmp_path, codec):
    text = """<opml version="2.0"><body>
      <outline text="R&D"><outline xmlUrl=" https://a.example/?a=1&b=2 " htmlUrl="https://a.example/home"/></outline>
      <outline xmlurl="feed://b.example/rss"/><outline xmlUrl="feed:https://c.example/"/><outline xmlUrl=""/>
      <outline isComment="true"><outline xmlUrl="https://off.example/"/></outline>
    </body></opml>"""
    (tmp_path / "list").write_bytes(text.encode(codec))
    feeds = read_list(PolledList(feed="news", file=tmp_path / "list", updates=True))
    assert [feed.url.get_secret_value() for feed in feeds] == [
        "https://a.example/?a=1&b=2",
        "http://b.example/rss",
        "https://c.example/",
    ]
    assert all(feed.updates for feed in feeds)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "No such file"),
        ('<opml><body><outline xmlUrl="http://a.example/"/>', "cut short"),
        ("<rss/>", "its root is <rss>"),
        ("<opml><body/></opml>", "no <outline> with an xmlUrl"),
        ('<opml><body>\n<outline xmlUrl="file:///hunter2"/></body></opml>', "line 2: xmlUrl must be an http"),
    ],
)
def test_a_broken_list_is_refused(tmp_path, text, message):
    if text:
        (tmp_path / "list").write_text(text)
    with pytest.raises(Refused, match=message) as refusal:
        read_list(PolledList(feed="news", file=tmp_path / "list"))
    assert "hunter2" not in str(refusal.value)


async def test_many_urls_of_one_site_take_turns(sink, site, tmp_path):
    at_once, most = set(), []

    def slowly(handler):
        at_once.add(threading.current_thread())
        most.append(len(at_once))
        time.sleep(0.005)
        at_once.discard(threading.current_thread())
        Reply(rss(handler.path))(handler)

    site.serve(slowly)
    async with sink.polling(opml=[opml(tmp_path, *(f"{site.url}?{n}" for n in [0, *range(100)]))]) as polling:
        await until(lambda: all(status.last_success for status in polling.statuses()))
        assert len({status.name for status in polling.statuses()}) == 100
    assert len(set(sink.titles)) == len(site.paths) == 100
    assert max(most) <= sites.CONCURRENT_POLLS_OF_A_SITE


async def test_a_site_that_says_too_many_requests_is_left_alone_and_others_are_not(sink, site, tmp_path):
    site.serve(Reply(status=429, headers={"Retry-After": "600"}))
    with running_site() as other:
        other.serve(rss("a"))
        urls = [*(f"{site.url}?{n}" for n in range(100)), other.url]
        async with sink.polling(opml=[opml(tmp_path, *urls)], poll_every="10ms"):
            await until(lambda: len(other.paths) >= 10 and len(site.paths) >= sites.REFUSALS_TO_PAUSE)
    assert len(site.paths) < sites.REFUSALS_TO_PAUSE + sites.CONCURRENT_POLLS_OF_A_SITE


@pytest.mark.parametrize(
    ("status", "later"), [(301, ["/new", "/new"]), (308, ["/new", "/new"]), (302, ["/feed", "/new"])]
)
async def test_only_a_permanent_redirect_is_remembered(sink, site, status, later):
    site.serve(Reply(status=status, headers={"Location": "/new"}))
    site.serve(rss("a"), "/new")
    async with sink.polling(poll=[f"news={site.url}"], poll_every="1ms"):
        await until(lambda: len(site.paths) >= 4)
    assert (site.paths[:4], sink.titles) == (["/feed", "/new", *later], ["a"])


async def test_a_move_that_is_taken_back_is_forgotten(sink, site):
    site.serve(Reply(status=301, headers={"Location": "/new"}))
    site.serve(rss("a"), "/new")
    async with sink.polling(poll=[f"news={site.url}"], poll_every="1ms"):
        await until(lambda: sink.documents)
        site.replies = {"/feed": Reply(rss("b", "a"))}
        await until(lambda: sink.titles == ["a", "b"])


async def test_a_url_that_is_gone_is_polled_no_more_and_says_so(sink, site, caplog):
    site.serve(Reply(status=410), "/feed/hunter2")
    site.serve(rss("a"))
    async with sink.polling(poll=[f"old={site.url}/hunter2", f"news={site.url}"], poll_every="1ms") as polling:
        await until(lambda: site.paths.count("/feed") >= 10)
        gone, well = polling.statuses()
    assert site.paths.count("/feed/hunter2") == 1
    assert ("410 Gone" in gone.error, well.error) == (True, None)
    assert "410 Gone" in caplog.text
    assert "hunter2" not in f"{gone} {caplog.text}"


async def test_held_entries_show_as_a_backlog(sink, site):
    sink.failures = [Unavailable("the disk is full")] * 100
    site.serve(rss("b", "a"))
    async with sink.polling(poll=[f"news={site.url}"]) as polling:
        await until(lambda: polling.statuses()[0].error == "the disk is full")
        assert polling.statuses()[0].backlog == 2
        sink.failures.clear()
        await until(lambda: polling.statuses()[0].last_success)
    assert sink.titles == ["a", "b"]


async def test_reloading_starts_and_stops_only_what_changed(sink, site, tmp_path):
    site.serve(lambda handler: Reply(rss(handler.path))(handler))
    listed = opml(tmp_path, f"{site.url}?kept", f"{site.url}?dropped")
    async with sink.polling(opml=[listed]) as polling:
        await until(lambda: len(sink.documents) == 2)
        (tmp_path / "list.opml").write_text("<opml>")
        with pytest.raises(Refused):
            await polling.reload(Settings(data=tmp_path, opml=[listed]))
        assert len(polling.statuses()) == 2
        opml(tmp_path, f"{site.url}?kept")
        await polling.reload(Settings(data=tmp_path, opml=[listed], poll=[f"more={site.url}?added"]))
        await until(lambda: len(sink.documents) == 3)
        await asyncio.sleep(0.02)
        assert [status.feed for status in polling.statuses()] == ["news", "more"]
    assert sorted(site.paths) == ["/feed?added", "/feed?dropped", "/feed?kept"]
