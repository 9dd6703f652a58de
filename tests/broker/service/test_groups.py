"""Several workers on Mosquitto, sharing SQLite or PostgreSQL."""

import asyncio
import socket

import pytest

from broker import Client
from broker.core.health import Problems
from broker.embedded import EmbeddedBroker
from broker.errors import Refused, ServiceError
from broker.settings import Settings
from tests.broker.harness import ServiceProcess, Stock, running_service, until
from tests.broker.load import RUNAWAY, WIDE, Load, numbered


def handled(service):
    return service.metrics.registry.get_sample_value("xfilter_documents_total")


@pytest.fixture
def worker(tmp_path, mosquitto):
    def start(name, store=f"sqlite:///{tmp_path / 'shared.db'}", **settings):
        return running_service(tmp_path / name, broker=mosquitto.url, group="g", store=store, **settings)

    return start


async def test_workers_join_and_leave_under_load_and_each_document_is_handled_once(mosquitto, worker, store_url):
    async with worker("stays", store_url) as stays, Load(mosquitto.url) as load:
        await load.flow()
        async with worker("leaves", store_url) as leaves:
            await until(lambda: handled(leaves) > 100)
        await load.flow()
        await load.finish()
        assert set(load.received.values()) == {1}
        await until(lambda: handled(stays) + handled(leaves) == load.accepted)


async def test_active_and_removed_mean_on_every_worker(mosquitto, worker, store_url):
    async with worker("a", store_url) as first, worker("b", store_url) as second, Stock(mosquitto.url) as stock:
        for turn in range(10):
            await stock.subscribe("o/s", f"/d[n = {turn}]/n")
            for _ in "to each worker", "in turn":
                await stock.publish("f", numbered(turn))
            assert await stock.texts("o/s", 2) == [str(turn)] * 2
        await stock.subscribe("o/witness", "/d/n")
        assert await first.unsubscribe("o", "s")
        for _ in range(4):
            await stock.publish("f", numbered(9))
        await until(lambda: handled(first) == handled(second) == 12)
        await stock.texts("o/witness", 4)
        assert not stock.heard["xfilter/matches/o/s"]


async def test_a_dead_members_share_waits_for_its_return(tmp_path, mosquitto, worker):
    flags = "--broker", mosquitto.url, "--group", "g", "--store", f"sqlite:///{tmp_path / 'shared.db'}"
    with ServiceProcess(tmp_path / "mortal", *flags) as mortal:
        async with worker("other"), Load(mosquitto.url) as load:
            await load.flow()
            mortal.kill()
            await load.flow()
            await asyncio.to_thread(mortal.start)
            await load.flow()
            await load.finish()


async def test_documents_wait_while_postgresql_is_down(mosquitto, worker, postgres):
    async with worker("a", postgres.new_database()) as service, Stock(mosquitto.url) as stock:
        await stock.subscribe("o/s", "/d/n")
        postgres.stop()
        try:
            await stock.publish("f", numbered(1))
            assert "the store postgresql://" in (await stock.request("o/new", "/d"))["error"]
            assert not (await service.health()).store
            assert handled(service) == 0
        finally:
            postgres.start()
        assert await stock.texts("o/s", 1) == ["1"]
        await stock.subscribe("o/new", "/d")


async def test_each_worker_replays_its_own_share_and_a_quarantine_holds_on_all(mosquitto, worker):
    async with (
        worker("a", keep="1h", deadline="1s") as first,
        worker("b", keep="1h", deadline="1s") as second,
        Client(mosquitto.url) as client,
    ):
        await client.subscribe("runaway", RUNAWAY, feed="wide")
        await client.publish("wide", WIDE)
        await until(lambda: handled(first) + handled(second) == 1)
        while (await first.subscription("default", "runaway")).state == "active":
            await asyncio.sleep(0.02)
        await client.publish("wide", WIDE)
        for number in range(20):
            await client.publish("f", numbered(number))
        await until(lambda: handled(first) == handled(second) == 11)
        assert sum(one.metrics.registry.get_sample_value("xfilter_overruns_total") for one in (first, second)) == 1
        await client.subscribe("past", "/d/n", feed="f", since="1h")
        matches = [await anext(client) for _ in range(20)]
        assert sorted(int(match.nodes[0].text) for match in matches) == list(range(20))
        assert all(match.replayed for match in matches)


async def test_a_group_is_refused_where_it_cannot_work(tmp_path, worker, monkeypatch):
    monkeypatch.setattr("broker.mqtt.probe.ECHO_SECONDS", 0.2)
    with pytest.raises(Refused, match="shared subscriptions"):
        await running_service(tmp_path, group="g").__aenter__()
    async with EmbeddedBroker(Settings(listen="127.0.0.1:0", data=tmp_path / "nats"), Problems()) as nats:
        with pytest.raises(Refused, match="shared subscriptions"):
            await running_service(tmp_path, group="g", broker=str(nats.address)).__aenter__()
    with pytest.raises(Refused, match="--store"):
        await worker("a", store=None).__aenter__()


async def test_documents_wait_for_the_next_worker_when_all_have_left(mosquitto, worker):
    """Whichever worker starts takes the last one's session over, so no share is left with nobody."""
    async with Stock(mosquitto.url) as stock:
        async with worker("a"), worker("b"):
            await stock.subscribe("o/s", "/d/n")
        for number in range(4):
            await stock.publish("f", numbered(number))
        async with worker("new") as new:
            assert await stock.texts("o/s", 4) == list("0123")
            await until(lambda: handled(new) == 4)
            async with worker("a") as returned:
                for number in range(4):
                    await stock.publish("f", numbered(number))
                await until(lambda: (handled(new), handled(returned)) == (6, 2))
                assert new.metrics.registry.get_sample_value("xfilter_reconnects") == 0


async def test_a_worker_that_fails_to_start_keeps_no_share(mosquitto, worker):
    async with worker("a"), Stock(mosquitto.url) as stock:
        await stock.subscribe("o/s", "/d/n")
        with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(ServiceError, match="in use"):
            await worker("b", http=f"127.0.0.1:{taken.getsockname()[1]}").__aenter__()
        for number in range(4):
            await stock.publish("f", numbered(number))
        assert await stock.texts("o/s", 4) == list("0123")
