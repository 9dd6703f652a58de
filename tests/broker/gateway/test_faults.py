"""Brokers as they really behave. The service recovers by itself, or says what is wrong."""

import asyncio
import sqlite3
import time
from contextlib import closing

import pytest
from prometheus_client import generate_latest

from broker import Client
from broker.core.health import Problems
from broker.embedded import EmbeddedBroker
from broker.errors import Unavailable
from broker.mqtt import inbox
from broker.protocol.messages import Request
from tests.broker.harness import Stock, free_port, running_service, until
from tests.broker.load import numbered
from tests.broker.servers import Mosquitto, Proxy
from xfilter.matcher import Matcher


def metric(service, name, **labels):
    return service.metrics.registry.get_sample_value(f"xfilter_{name}", labels)


@pytest.mark.parametrize(("payload", "left"), [("/new", 300), ("", 0)])
async def test_no_request_is_dropped_while_all_subscriptions_are_listed(tmp_path, payload, left):
    """The listing overfills NATS's window, and the requests that it puts off come marked as resent."""
    async with (
        running_service(tmp_path, embedded={"redeliver_after": "500ms"}) as service,
        Stock(service.address, "xfilter/status/o/+") as stock,
    ):
        for number in range(300):
            await stock.send(f"xfilter/subscriptions/o/{number}", "/old")
        await until(lambda: sum(map(len, stock.heard.values())) == 300)
        with closing(sqlite3.connect(tmp_path / "data" / "subscriptions.db")) as other_writer:
            other_writer.execute("BEGIN IMMEDIATE")
            for number in range(300):
                await stock.send(f"xfilter/subscriptions/o/{number}", payload)
                if number < 20:
                    await stock.send("xfilter/subscriptions", '{"token": "t"}')
        await until(lambda: min(map(len, stock.heard.values())) >= 2, "a status for each request")
        assert (await service.subscriptions()).total == (await service.subscriptions(search="/new")).total == left


async def test_a_backlog_on_inputs_comes_back_in_order(tmp_path):
    """Nothing may be put off, since here that would be for an hour."""
    topics = ["plant/1", "lab/1", "plant/1", "xfilter/in/f"]
    settings = {"inputs": ["plant/#", "lab/+"], "embedded": {"redeliver_after": "1h"}}
    kept = {"identifier": "kept", "clean_session": False}
    async with running_service(tmp_path, **settings) as service:
        await service.subscribe("o", "s", Request(xpath="/d/n"))
        await until(lambda: metric(service, "broker_max_stored_bytes"))
    async with (
        EmbeddedBroker(service.settings, Problems()) as nats,
        Stock(nats.address, "xfilter/matches/o/s", **kept) as stock,
    ):
        for number in range(1200):
            await stock.send(topics[number % 4], numbered(number))
    async with (
        running_service(tmp_path, **settings) as service,
        Stock(service.address, "xfilter/matches/o/s", **kept) as stock,
    ):
        numbers = [int(text) for text in await stock.texts("o/s", 1200)]
    for topic in topics:
        assert [n for n in numbers if topics[n % 4] == topic] == [n for n in range(1200) if topics[n % 4] == topic]
    async with running_service(tmp_path, inputs=["lab/+"]) as service:

        def sessions():
            return generate_latest(service.metrics.registry).decode()

        await until(lambda: "lab/+" in sessions() and "plant" not in sessions(), "the dropped input's session to end")


async def test_matches_are_whole_again_once_connections_are_no_longer_cut(tmp_path, mosquitto):
    document = "<rows>" + "<row>some text</row>" * 200 + "</rows>"
    async with (
        Proxy(mosquitto.port, cut_after=12_000, times=0) as proxy,
        running_service(tmp_path, broker=proxy.url) as service,
        Stock(mosquitto.url) as stock,
    ):
        await stock.subscribe("o/s", "//row")
        proxy.cuts_left = 1000
        await stock.publish("f", document)
        assert (await stock.match("o/s"))["truncated"]
        await until(lambda: metric(service, "documents_total") == 1)
        assert "are truncated" in (await service.health()).warnings[0]
        assert metric(service, "truncated_matches_total") >= 1
        proxy.cuts_left = 0
        await stock.publish("g", document)
        while (match := await stock.match("o/s"))["feed"] == "f":
            pass
        assert len(match["nodes"]) == 200
        await until(lambda: metric(service, "documents_total") == 2)
        assert not (await service.health()).warnings


async def test_a_name_too_long_for_the_broker_stops_only_its_own_subscription(tmp_path, mosquitto):
    async with (
        Proxy(mosquitto.port, cut_on=b"n" * 240) as proxy,
        running_service(tmp_path, broker=proxy.url) as service,
        Stock(mosquitto.url) as stock,
    ):
        await stock.subscribe("o/good", "/d/n", feed="long")
        await service.subscribe("o", "n" * 250, Request(xpath="/d/n", feed="long"))
        for number in range(20):
            await stock.publish("long", numbered(number))
        seen = []
        while len(seen) < 20:
            seen = list(dict.fromkeys([*seen, *await stock.texts("o/good", 1)]))
        assert seen == [str(number) for number in range(20)]
        while (found := await service.subscription("o", "n" * 250)).state == "active":
            await asyncio.sleep(0.05)
        assert "topic is too long" in found.error
        assert metric(service, "dropped_messages_total", reason="match refused") == 20


async def test_a_subscription_whose_matches_are_denied_holds_up_no_other(tmp_path):
    rules = "user all\ntopic readwrite #\nuser xfilter\ntopic deny xfilter/matches/o/denied\ntopic readwrite #\n"
    with Mosquitto(tmp_path, users={"all": "a", "xfilter": "x"}, acl=rules) as mosquitto:
        async with (
            running_service(tmp_path, broker=mosquitto.url, username="xfilter", password="x") as service,
            Stock(mosquitto.url, username="all", password="a") as stock,
        ):
            for name in "denied", "good":
                await stock.subscribe(f"o/{name}", "/d/n")
            for number in range(10):
                await stock.publish("f", numbered(number))
            status = await stock.next("xfilter/status/o/denied")
            assert (status["state"], "Not authorized" in status["error"]) == ("quarantined", True)
            await until(lambda: metric(service, "documents_total") == 10)
            heard = await stock.texts("o/good", len(stock.heard["xfilter/matches/o/good"]))
            assert list(dict.fromkeys(heard)) == list("0123456789")
            assert (await service.health()).ok


async def test_a_broker_that_caps_its_queues_is_reported_at_the_start_and_when_it_drops(tmp_path, caplog):
    with Mosquitto(tmp_path, extra="max_queued_messages 1000\nsys_interval 1") as mosquitto:
        async with running_service(tmp_path, broker=mosquitto.url) as service:
            assert "max_queued_messages" in caplog.text
            (warning,) = (await service.health()).warnings
            assert "the broker drops what waits" in warning
            async with Client(mosquitto.url, client_id="absent"):
                pass
            await asyncio.sleep(2.1)
            assert metric(service, "broker_dropped") == 0, "the trial's own are not counted"
            async with Stock(mosquitto.url, "unused") as stock:
                for _ in range(1100):
                    await stock.send("xfilter/matches/default/s", "{}")
            await until(lambda: metric(service, "broker_dropped") == 100)
            assert "has dropped 100 messages" in caplog.text


async def test_the_shipped_mosquitto_gets_no_warning(tmp_path, mosquitto, caplog):
    async with running_service(tmp_path, broker=mosquitto.url, inputs=["plant/#"]) as service:
        assert not (await service.health()).warnings
    assert not [record for record in caplog.records if record.levelname != "INFO"]


async def test_an_input_that_the_broker_withholds_is_reported(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("broker.mqtt.probe.ECHO_SECONDS", 0.5)
    rules = "user xfilter\ntopic readwrite xfilter/#\ntopic readwrite lab/#\ntopic write plant/#\n"
    settings = {"username": "xfilter", "password": "x", "inputs": ["plant/+/xml", "lab/#"]}
    with Mosquitto(tmp_path, users={"xfilter": "x"}, acl=rules) as mosquitto:
        for _ in "a new session", "one that hears the probe":
            async with running_service(tmp_path, broker=mosquitto.url, **settings) as service:
                await service.publish("f", b"<a/>")
                await until(lambda service=service: metric(service, "documents_total") == 1)
                assert not service.activity.rejections
    assert "the input plant/+/xml" in caplog.text
    assert "lab/#" not in caplog.text


async def test_a_document_is_not_accepted_while_the_broker_has_forgotten_the_group(tmp_path, mosquitto):
    settings = {"broker": mosquitto.url, "group": "g", "store": f"sqlite:///{tmp_path / 'shared.db'}"}
    async with running_service(tmp_path, **settings) as service, Client(mosquitto.url, client_id="kept") as client:
        await client.subscribe("s", "/d/n")
        rejoin, prepare = asyncio.Event(), inbox.Inbox._prepare

        async def prepare_late(self, connection):
            await rejoin.wait()
            await prepare(self, connection)

        for one in service.gateway._sessions.document_inboxes:
            one.link._prepare = lambda connection, one=one: prepare_late(one, connection)
        mosquitto.stop()
        mosquitto.start()
        await until(lambda: service.gateway.outbox.link.reconnects)
        posted = asyncio.gather(service.publish("f", numbered(1)), client.publish("f", numbered(2)))
        await asyncio.sleep(0.5)
        assert not posted.done()
        rejoin.set()
        await posted
        assert {(await anext(client)).nodes[0].text for _ in range(2)} == {"1", "2"}


async def test_publishing_where_no_service_has_ever_run_is_an_error(mosquitto):
    async with Client(mosquitto.url, timeout=0.2) as client:
        with pytest.raises(Unavailable, match="nothing subscribes"):
            await client.publish("f", b"<a/>")


@pytest.mark.parametrize("broker", ["embedded", "mosquitto"])
async def test_a_backlog_in_the_broker_is_shown_and_counted_in_the_latency(
    tmp_path, request, monkeypatch, caplog, broker
):
    route, pause = Matcher.route, [0.02]

    def slow_route(self, data, **options):
        time.sleep(pause[0])
        return route(self, data, **options)

    monkeypatch.setattr(Matcher, "route", slow_route)
    monkeypatch.setattr("broker.mqtt.connection.RECEIVE_WINDOW", 10)
    monkeypatch.setattr(inbox, "MAX_MESSAGES", 10)
    monkeypatch.setattr("broker.service.watch.WATCH_SECONDS", 0.1)
    monkeypatch.setattr("broker.service.watch.LAG_WARNING_SECONDS", 1.5)
    monkeypatch.setattr("broker.gateway.source.BUSY_DOCUMENTS", 5)
    settings = {"broker": request.getfixturevalue("mosquitto").url} if broker == "mosquitto" else {}
    source = {"kind": "mqtt", "source": "mqtt", "feed": ""}
    async with running_service(tmp_path, **settings) as service, Client(str(service.address)) as client:
        await asyncio.gather(*(client.publish("f", numbered(number, padding=4000)) for number in range(1000)))
        await until(lambda: "falling behind" in caplog.text)
        await until(lambda: metric(service, "source_backlog", **source) > metric(service, "documents_held"))
        await until(lambda: metric(service, "source_lag_seconds", **source) >= 1.5)
        health = await service.health()
        assert (health.ok, "falling behind" in health.warnings[0]) == (True, True)
        pause[0] = 0
        await until(lambda: metric(service, "documents_total") == 1000)
        assert metric(service, "latency_seconds_bucket", le="0.5") < 500
        await until(lambda: metric(service, "source_backlog", **source) == 0)
        await until(lambda: not metric(service, "problems", part="source", severity="warning"))


async def test_the_service_and_the_client_over_websocket(tmp_path):
    port = free_port()
    with Mosquitto(tmp_path, extra=f"listener {port} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4"):
        url = f"ws://127.0.0.1:{port}"
        async with running_service(tmp_path, broker=url) as service, Client(url) as client:
            assert str(service.address) == f"{url}/mqtt"
            await client.subscribe("s", "/a", deliver="document")
            documents = [b"<a>%b</a>" % (b"x" * size) for size in (1, 9000, 2)]
            await asyncio.gather(*(client.publish("f", document) for document in documents))
            assert [(await anext(client)).payload for _ in documents] == documents
