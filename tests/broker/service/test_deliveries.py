"""`fields`, `version` and `deliver: "each"`, live and replayed, and the warnings of a status."""

import pytest

from broker import Client
from broker.errors import Refused
from tests.broker.harness import ServiceProcess, Stock

CONFIG = """
keep = "1h"
limits.max_match_bytes = "2KiB"
"""
FIELDS = {"title": "title", "link": "link"}
NEWS = b"<rss><item><title>One</title><link>l</link></item><item><title>Two</title></item></rss>"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with ServiceProcess(tmp_path_factory.mktemp("deliveries"), config=CONFIG) as process:
        yield process


async def test_fields_come_with_each_node_and_only_to_those_who_ask(service):
    async with Stock(service.url) as stock:
        await stock.subscribe("fields/with", "//item", fields=FIELDS, feed="fields")
        await stock.subscribe("fields/other", "//item", fields={"n": "count(*)"}, feed="fields")
        await stock.subscribe("fields/without", "//item", feed="fields")
        await stock.publish("fields", NEWS)
        match = await stock.match("fields/with")
        assert [node.pop("fields") for node in match["nodes"]] == [
            {"title": "One", "link": "l"},
            {"title": "Two", "link": None},
        ]
        assert match | {"subscription": "fields/without"} == await stock.match("fields/without")
        assert "index" not in match
        assert [node["fields"] for node in (await stock.match("fields/other"))["nodes"]] == [{"n": "2"}, {"n": "1"}]


async def test_each_node_is_a_message_live_and_replayed(service):
    async with Client(service.url, owner="each") as client:
        for since in None, "1h":
            await client.subscribe("s", "//item", deliver="each", fields=FIELDS, feed="each", since=since)
            if not since:
                await client.publish("each", NEWS)
            matches = [await anext(client) for _ in range(2)]
            assert [(one.index, one.count, one.replayed) for one in matches] == [(n, 2, bool(since)) for n in (0, 1)]
            assert [[node.fields["title"] for node in one.nodes] for one in matches] == [["One"], ["Two"]]


async def test_with_each_only_a_node_that_is_itself_too_large_is_truncated(service):
    texts = [str(number) for number in range(500)]
    async with Client(service.url, owner="many") as client:
        await client.subscribe("s", "//row", deliver="each", feed="many")
        await client.publish("many", f"<r><row>{'x' * 2000}</row><row>{'</row><row>'.join(texts)}</row></r>")
        large, *rest = [await anext(client) for _ in range(501)]
    assert (large.index, large.count, large.truncated, large.nodes) == (0, 501, True, [])
    assert [(one.nodes[0].text, one.truncated) for one in rest] == [(text, False) for text in texts]


async def test_a_bad_field_or_version_is_rejected_and_changes_nothing(service):
    async with Client(service.url, owner="bad") as client:
        await client.subscribe("s", "/a", feed="bad")
        for options, reason in ({"fields": {"title": "title["}}, "title"), ({"version": "3.1"}, "'1.0' or '2.0'"):
            with pytest.raises(Refused, match=reason):
                await client.subscribe("s", "/b", **options)
        await client.publish("bad", b"<a/>")
        assert (await anext(client)).count == 1


async def test_the_version_chooses_the_meaning_live_and_replayed(service):
    async with Client(service.url, owner="version") as client:
        await client.subscribe("1.0", "/d[a < b]/n", feed="version")
        for since in None, "1h":
            await client.subscribe("2.0", "/d[a < b]/n", version="2.0", feed="version", since=since)
            if not since:
                await client.publish("version", b"<d><a>10</a><b>9</b><n/></d>")
            match = await anext(client)
            assert (match.subscription, match.replayed) == ("version/2.0", bool(since))


async def test_a_status_carries_warnings(service):
    async with Client(service.url, owner="warned") as client:
        await client.subscribe("s", "/d[date > '2026-01-01']", feed="warned")
        assert "date" in client.warnings["s"][0]
        await client.subscribe("s", "/d", feed="warned")
        assert not client.warnings


async def test_an_error_in_one_evaluation_is_counted_for_its_subscription_alone(service):
    async with Client(service.url, owner="errors") as client:
        await client.subscribe("failing", "/d[xs:date(@at) < current-date()]", feed="errors")
        await client.subscribe("other", "/d", feed="errors")
        await client.publish("errors", b"<d at='soon'/>")
        assert (await anext(client)).subscription == "errors/other"
        failing, other = [item async for item in client._asker.listing("errors")]
    assert (failing.state, failing.errors, other.errors, other.matches) == ("active", 1, 0, 1)
    assert "soon" in failing.last_error
