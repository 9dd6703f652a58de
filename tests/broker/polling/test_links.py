import pytest

from broker.polling import download
from tests.broker.harness import until
from tests.broker.polling.site import Reply, item, rss, running_site

ALERT = b"<alert>storm</alert>"


def atom(*links, base=""):
    entries = "".join(f"<entry><id>{number}</id>{link}</entry>" for number, link in enumerate(links))
    return f'<feed xmlns="http://www.w3.org/2005/Atom" {base}>{entries}</feed>'.encode()


def linking(*urls):
    return rss(*(item(url, guid=url, link=url) for url in urls))


@pytest.mark.parametrize(
    "feed",
    [
        linking("/cap/1"),
        atom('<link href="cap/1"/>'),
        atom('<link href="page"/><link rel="related" type="application/cap+xml" href="/cap/1"/>'),
        atom('<link href="1"/>', base='xml:base="/cap/"'),
        rss('<item><link>/page</link><enclosure url="/cap/1" type="text/xml"/></item>'),
        rss('<item><enclosure url="/sound" type="audio/mpeg"/><link> /cap/1 </link></item>'),
    ],
)
async def test_the_linked_document_is_published_once_in_place_of_its_entry(poll, sink, site, feed):
    site.serve(ALERT, "/cap/1")
    await poll(feed, follow=True)
    await poll(follow=True)
    assert (sink.documents, site.paths) == ([ALERT], ["/feed", "/cap/1", "/feed"])


@pytest.mark.parametrize("fault", [Reply(status=503), Reply(status=404), Reply(b"<html>Back soon")])
async def test_a_link_that_fails_holds_up_nothing_and_is_tried_again(sink, site, fault):
    site.serve(Reply(linking("/2", "/1"), headers={"ETag": '"1"'}))
    site.serve(fault, "/1")
    site.serve(b"<second/>", "/2")
    async with sink.polling(poll=[{"feed": "news", "url": site.url, "follow": True}], poll_every="1ms") as polling:
        await until(lambda: site.paths.count("/1") >= 4)
        assert "link cannot be followed" in polling.statuses()[0].error
        assert site.paths.count("/feed") > 4
        site.serve(ALERT, "/1")
        await until(lambda: not polling.statuses()[0].error and len(sink.documents) == 2)
    assert (sink.documents, len(sink.rejections)) == ([b"<second/>", ALERT], 1)


async def test_another_host_is_reached_only_if_it_is_named_and_gets_no_secret(poll, sink, site):
    with running_site() as other:
        other.serve(ALERT)
        site.serve(b"<own/>", "/own")
        site.serve(Reply(status=302, headers={"Location": other.url}), "/away")
        by_name = other.url.replace("127.0.0.1", "localhost")
        options = {"url": site.url.replace("://", "://ann:pw@"), "headers": {"X-Key": "k"}, "follow": True}
        await poll(linking(by_name, other.url, "/away", "/own"), **options)
        assert (sink.documents, other.requests) == ([b"<own/>"], [])
        assert ["follow_hosts" in rejection for rejection in sink.rejections] == [True] * 3
        await poll(**options, follow_hosts=["localhost", f"127.0.0.1:{other.server_port}"])
    assert sink.documents == [b"<own/>", *[ALERT] * 3]
    assert {(request["X-Key"], request["Authorization"]) for request in site.requests} == {("k", "Basic YW5uOnB3")}
    assert {(request["X-Key"], request["Authorization"]) for request in other.requests} == {(None, None)}


async def test_a_public_feed_cannot_link_to_a_private_address(poll, sink, site, monkeypatch):
    async def all_but_the_site(host):
        return host != "127.0.0.1"

    monkeypatch.setattr(download, "is_private", all_but_the_site)
    await poll(linking(site.url.replace("127.0.0.1", "localhost")), follow=True, follow_hosts=["localhost"])
    assert ("private address" in sink.rejections[0], len(site.requests)) == (True, 1)


@pytest.mark.parametrize("link", ["", "mailto:ann@example.org", "http://[", "http://127.0.0.1:99999/"])
async def test_a_link_that_leads_nowhere_is_reported(poll, sink, site, link):
    await poll(rss(item("a", link=link)), follow=True)
    assert (sink.documents, len(sink.rejections), site.paths) == ([], 1, ["/feed"])
