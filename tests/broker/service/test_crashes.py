"""Once the broker has accepted a document, its match arrives, whatever is killed."""

import asyncio
import os
import signal
import sqlite3
from contextlib import closing

import psutil
import pytest

from broker import Client
from broker.gateway.requests import MqttRequests
from broker.mqtt import inbox
from tests.broker.harness import ServiceProcess, Stock, free_port, running_service, until
from tests.broker.load import Load, numbered
from tests.broker.servers import Mosquitto, Proxy

QUICK_REDELIVERY = 'embedded.redeliver_after = "1s"'


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


async def test_killing_the_service_the_embedded_broker_and_both(tmp_path):
    with ServiceProcess(tmp_path, config=QUICK_REDELIVERY) as service:
        async with Load(service.url) as load:
            victims = ["service", "broker", "both"] * 2
            for turn, victim in enumerate(victims):
                await load.flow()
                await load.subscriber.subscribe(f"made-{turn}", "/other")
                if victim != "service":
                    os.kill(service.broker_pid(), signal.SIGKILL)
                if victim != "broker":
                    service.kill()
                    await asyncio.to_thread(service.start)
            await load.flow()
            await load.finish()
        async with Stock(service.url, "xfilter/matches/load/+") as stock:
            await stock.publish("f", "<other>kept</other>")
            for turn in range(len(victims)):
                assert await stock.texts(f"load/made-{turn}", 1) == ["kept"]


async def test_killing_the_service_and_restarting_mosquitto(tmp_path, mosquitto):
    with ServiceProcess(tmp_path, "--broker", mosquitto.url) as service:
        async with Load(mosquitto.url) as load:
            for _ in range(2):
                await load.flow()
                service.kill()
                await asyncio.to_thread(service.start)
                await load.flow()
                mosquitto.stop()
                mosquitto.start()
            await load.flow()
            await load.finish()


async def test_killing_mosquitto_loses_nothing_that_it_had_saved(tmp_path, mosquitto):
    saved = mosquitto.folder / "mosquitto.db"
    async with Client(mosquitto.url, client_id="patient") as client:
        async with running_service(tmp_path, broker=mosquitto.url):
            await client.subscribe("s", "/d/n")
        for number in range(1500):
            await client.publish("f", numbered(number))
        await until(lambda: saved.exists() and numbered(1499) in saved.read_bytes())
        mosquitto.stop(signal.SIGKILL)
        mosquitto.start()
        async with running_service(tmp_path, broker=mosquitto.url):
            assert [int((await anext(client)).nodes[0].text) for _ in range(1500)] == list(range(1500))


async def test_connections_cut_in_the_middle_of_a_batch(tmp_path, mosquitto):
    async with (
        Proxy(mosquitto.port, cut_after=5000, times=8) as proxy,
        running_service(tmp_path, broker=proxy.url),
        Load(mosquitto.url) as load,
    ):
        await until(lambda: not proxy.cuts_left)
        await load.flow()
        await load.finish()


@pytest.mark.parametrize(("signal_number", "status"), [(signal.SIGKILL, -9), (signal.SIGTERM, 0), (signal.SIGINT, 0)])
async def test_no_process_outlives_the_service(tmp_path, signal_number, status):
    with ServiceProcess(tmp_path) as service:
        children = psutil.Process(service.process.pid).children(recursive=True)
        assert len(children) == 1
        assert service.stop(signal_number) == status
        await until(lambda: all(map(is_gone, children)))
        assert service.log.read_text() == ""


async def test_a_frozen_broker_left_by_a_killed_service_does_not_block_the_next_start(tmp_path, monkeypatch):
    listen = f"127.0.0.1:{free_port()}"
    with ServiceProcess(tmp_path, "--listen", listen) as service:
        leftover = psutil.Process(service.broker_pid())
        leftover.suspend()
        service.kill()
    monkeypatch.setattr("broker.embedded.server.STOP_SECONDS", 0.5)
    async with running_service(tmp_path, listen=listen):
        assert is_gone(leftover)


async def test_sigterm_drains_so_that_nothing_is_repeated(tmp_path, mosquitto):
    with ServiceProcess(tmp_path, "--broker", mosquitto.url) as service:
        async with Load(mosquitto.url) as load:
            await load.flow()
            assert await asyncio.to_thread(service.stop) == 0
            await asyncio.to_thread(service.start)
            await load.flow()
            await load.finish()
            assert set(load.received.values()) == {1}
            assert list(load.received) == sorted(load.received)


@pytest.mark.parametrize("broker", ["embedded", "mosquitto"])
async def test_a_subscriber_that_stops_reading_holds_up_nobody_and_loses_nothing(
    tmp_path, request, monkeypatch, broker
):
    monkeypatch.setattr(inbox, "MAX_MESSAGES", 50)
    settings = {"broker": request.getfixturevalue("mosquitto").url} if broker == "mosquitto" else {}
    async with (
        running_service(tmp_path, embedded={"redeliver_after": "200ms"}, **settings) as service,
        Client(str(service.address), owner="slow", client_id="slow") as slow,
    ):
        await slow.subscribe("s", "/d/n")
        async with Load(str(service.address)) as load:
            await load.flow(1200)
            await load.finish()
        seen = set()
        while len(seen) < load.accepted:
            seen.add((await anext(slow)).document)


async def test_a_store_that_cannot_be_written_rejects_requests_and_still_matches(tmp_path, monkeypatch):
    monkeypatch.setattr("broker.store.database.LOCK_SECONDS", 0.05)
    async with running_service(tmp_path) as service, Stock(service.address) as stock:
        await stock.subscribe("o/old", "/a")
        with closing(sqlite3.connect(tmp_path / "data" / "subscriptions.db")) as other_writer:
            other_writer.execute("BEGIN IMMEDIATE")
            for key, request in ("o/new", "/a"), ("o/old", ""):
                status = await stock.request(key, request)
                assert status["state"] == "rejected"
                assert "cannot be written" in status["error"]
            assert not (await service.health()).store
            await stock.publish("f", "<a>1</a>")
            assert await stock.texts("o/old", 1) == ["1"]
        assert (await service.health()).ok
        assert await service.subscription("o", "new") is None
        await stock.subscribe("o/new", "/a")


async def test_documents_wait_while_the_broker_denies_their_matches(tmp_path, monkeypatch):
    """They are not acknowledged, and intake stops at the inbox's bound."""
    monkeypatch.setattr(inbox, "MAX_MESSAGES", 20)
    rules = "user all\ntopic readwrite #\nuser xfilter\ntopic read xfilter/#\ntopic write xfilter/status/#\n"
    with Mosquitto(tmp_path, users={"all": "a", "xfilter": "x"}, acl=rules) as mosquitto:
        async with (
            running_service(tmp_path, broker=mosquitto.url, username="xfilter", password="x") as service,
            Stock(mosquitto.url, username="all", password="a") as stock,
        ):
            sample = service.metrics.registry.get_sample_value
            await stock.subscribe("o/s", "/d/n")
            for number in range(300):
                await stock.publish("f", numbered(number, padding=20_000))
            await until(lambda: sample("xfilter_reconnects") >= 2)
            assert not (await service.health()).broker
            assert sample("xfilter_documents_total") == 0
            assert 20 <= sample("xfilter_documents_held") < 40
            (mosquitto.folder / "acl").write_text(f"{rules}topic write xfilter/matches/#\n")
            mosquitto.process.send_signal(signal.SIGHUP)
            assert await stock.texts("o/s", 300) == [str(number) for number in range(300)]


async def test_retained_messages_count_once_and_a_dropped_input_is_forgotten(tmp_path, mosquitto):
    async with Stock(mosquitto.url) as stock:
        await stock.send("xfilter/subscriptions/o/retained", "/a", retain=True)
        async with running_service(tmp_path, broker=mosquitto.url, inputs=["plant/#"]):
            assert await stock.next("xfilter/status/o/retained") == {"state": "active"}
            assert await stock.request("o/retained", "") == {"state": "removed"}
            await stock.subscribe("o/s", "/a")
            await stock.send("xfilter/in/f", "<a>retained</a>", retain=True)
            assert await stock.texts("o/s", 1) == ["retained"]
        async with running_service(tmp_path, broker=mosquitto.url) as service:
            await stock.send("plant/1", "<a>dropped</a>")
            await stock.publish("f", "<a>new</a>")
            assert await stock.texts("o/s", 1) == ["new"]
            assert await service.subscription("o", "retained") is None


async def test_a_request_redelivered_after_a_crash_does_not_undo_a_later_one(tmp_path, monkeypatch):
    settings = {"embedded": {"redeliver_after": "2s"}, "drain": "10ms"}
    with monkeypatch.context() as crashing:
        crashing.setattr(MqttRequests, "_acknowledge", lambda self, messages: None)
        async with running_service(tmp_path, **settings) as service, Stock(service.address) as stock:
            for name in "replaced", "removed", "untouched":
                await stock.subscribe(f"o/{name}", "/old")
            made = (await service.subscription("o", "untouched")).created
    async with running_service(tmp_path, **settings) as service, Stock(service.address) as stock:
        await stock.send("xfilter/subscriptions/o/replaced", "/new")
        await service.unsubscribe("o", "removed")
        while (await service.subscription("o", "replaced")).request.xpath != "/new":
            await asyncio.sleep(0.02)
        while (await service.subscription("o", "untouched")).created <= made:
            await asyncio.sleep(0.02)
        assert (await service.subscription("o", "replaced")).request.xpath == "/new"
        assert await service.subscription("o", "removed") is None
