import copy

import pytest
from lxml import etree

from broker.polling.entries import split_feed
from tests.broker.polling.site import item, rss
from xfilter.document.reader import Reader

ATOM = b"""<?xml-stylesheet href="feed.css"?>
<feed xmlns="http://www.w3.org/2005/Atom" xmlns:a="http://www.w3.org/2005/Atom" xmlns:h="http://www.w3.org/1999/xhtml">
  <title>Harbour</title>
  <entry><id>2</id><title>two</title><content><div xmlns="http://www.w3.org/1999/xhtml">Hi</div></content></entry>
  <subtitle>between</subtitle>
  <a:entry><id>1</id><title>one</title></a:entry>
</feed>"""
RSS_1 = b"""<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://purl.org/rss/1.0/">
  <channel rdf:about="urn:harbour"><title>Harbour</title></channel>
  <item rdf:about="urn:2"><title>two</title></item>
  <item rdf:about="urn:1"><title>one</title></item>
</rdf:RDF>"""
ENTRIES = "/*/*[local-name() = 'item' or local-name() = 'entry'] | /*/*/*[local-name() = 'item']"


def split(document):
    return split_feed(Reader().tree(document), b"source")


def outline(root):
    return [(node.tag, node.prefix, node.items(), (node.text or "").strip()) for node in root.iter(etree.Element)]


def assert_each_is_the_feed_with_one_entry(document):
    feed, root = split(document), Reader().tree(document)
    expected = []
    for kept in range(len(root.xpath(ENTRIES))):
        pruned = copy.deepcopy(root)
        for number, entry in enumerate(pruned.xpath(ENTRIES)):
            if number != kept:
                entry.getparent().remove(entry)
        expected.append(repr(outline(pruned)))
    assert {repr(outline(etree.fromstring(feed.document(entry)))) for entry in feed.entries} == set(expected)


@pytest.mark.parametrize("document", [rss("two", "one"), ATOM, RSS_1], ids=["rss 2.0", "atom", "rss 1.0"])
async def test_each_entry_is_published_in_its_feed_oldest_first(poll, sink, document):
    assert_each_is_the_feed_with_one_entry(document)
    await poll(document)
    await poll(document.replace(b"<title>two<", b"<title>two, corrected<"))
    assert sink.titles == ["one", "two"]


def test_real_feeds(corpus):
    paths = [path for kind in ("rss", "atom") for path in sorted((corpus / "feeds" / kind).iterdir())]
    feeds = [path for path in paths if path.stat().st_size < 40_000 and split(path) is not None]
    assert len(feeds) > 10
    for path in feeds:
        assert_each_is_the_feed_with_one_entry(path)


@pytest.mark.parametrize(
    "document",
    [
        b"<alert><item/></alert>",
        b"<feed><price/></feed>",
        b"<a xmlns='{0A1B-2C3D}'/>",
        RSS_1.replace(b"channel", b"Description"),
    ],
)
def test_other_documents_are_not_split(document):
    assert split(document) is None


def test_entities_and_defaults_outlive_the_doctype():
    doctype = b'<!DOCTYPE rss [<!ENTITY port "Dover"><!ATTLIST item lang CDATA "en">]>'
    feed = split(doctype + rss("&port;"))
    assert etree.fromstring(feed.document(feed.entries[0])).xpath("//item[@lang = 'en']/title/text()") == ["Dover"]


async def test_dates_outrank_position(poll, sink):
    dates = {"a": "Mon, 02 Mar 2026 10:00:00 +0200", "b": "2026-03-02T09:00:00Z", "c": "Mon, 02 Mar 2026 09:30:00 GMT"}
    await poll(rss(*(item(title, pubDate=dates[title]) for title in "bac")))
    assert sink.titles == ["a", "b", "c"]


DAY = "Mon, 02 Mar 2026 10:00:00 GMT"
SLASH = '<item xmlns:s="http://purl.org/rss/1.0/modules/slash/"><title>a</title><s:comments>%d</s:comments></item>'
HISTORIES = {
    "reordered": ([rss("b", "a"), rss("a", "c", "b"), rss("c", "b", "a")], "abc"),
    "dropped and back": ([rss("b", "a"), rss(), rss("b"), rss("c", "b", "a")], "abc"),
    "channel changes": ([rss("a", about="<pubDate>1</pubDate>"), rss("a", about="<pubDate>2</pubDate>")], "a"),
    "listed twice": ([rss("a", "a")], "a"),
    "no ids, reordered": ([rss(item("b"), item("a")), rss(item("a"), item("c"), item("b"))], "abc"),
    "no ids, laid out anew": (
        [rss(item("a")), rss("<item>\n <title><![CDATA[a]]></title><!-- 3 ms -->\n</item>")],
        "a",
    ),
    "no ids, one link": ([rss(item("a", link="home")), rss(item("b", link="home"))], "ab"),
    "no ids, one title": ([rss(item("a", link="l", description=n)) for n in (1, 2)], "aa"),
    "no ids, edited": ([rss(item("a", link="l", pubDate=DAY, description=n)) for n in (1, 2)], "a"),
    "no ids, comments counted": ([rss(SLASH % 1), rss(SLASH % 2)], "a"),
    "empty ids": ([rss(item("a", guid=" ")), rss(item("b", guid=""), item("a", guid=" "))], "ab"),
    "one id for all": ([rss(*(item(title, guid=1) for title in titles)) for titles in ("a", "ba", "cb", "c")], "abc"),
}


@pytest.mark.parametrize("history", HISTORIES)
async def test_no_repeat_and_no_loss(poll, sink, history):
    responses, published = HISTORIES[history]
    for response in responses:
        await poll(response)
    assert sink.titles == list(published)


async def test_a_new_url_repeats_nothing_and_its_ids_are_its_own(poll, sink, site):
    await poll(rss(item("a", guid=1), item("b", guid=2)))
    await poll(rss(item("a", guid=1), item("c", guid=2)), url=site.url + "?key=new")
    assert sink.titles == ["b", "a", "c"]


async def test_other_xml_is_published_whole_when_it_changes(poll, sink):
    low, high = b"<tide height='1'/>", b"<tide height='4'/>"
    for response in (low, low, high, high, low):
        await poll(response)
    assert sink.documents == [low, high, low]
