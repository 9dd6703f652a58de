"""The embedded broker by itself: what it keeps, for whom, and for how long."""

import asyncio
import contextlib
import os
import signal

import aiomqtt
import psutil
import pytest

from broker.core.health import Problems
from broker.embedded import EmbeddedBroker
from broker.mqtt.dialer import Dialer
from broker.settings import Settings
from tests.broker.harness import Stock, free_port, until

AWAY = {"identifier": "away", "clean_session": False}


@contextlib.asynccontextmanager
async def running(folder, **embedded):
    settings = Settings(data=folder, listen=f"127.0.0.1:{free_port()}", embedded=embedded)
    problems = Problems()
    async with EmbeddedBroker(settings, problems) as broker:
        broker.upkeep.own_client_id = "own"
        broker.problems = lambda: " ".join(problem.text for problem in problems.current())
        broker.pid = lambda: int((folder / "broker" / "nats.pid").read_text())
        yield broker


def gauges(broker, name):
    (family,) = (family for family in broker.upkeep.collect() if family.name == f"xfilter_{name}")
    return {tuple(sample.labels.values()): sample.value for sample in family.samples}


async def leave_session(broker, **options):
    async with Stock(broker.address, "t/#", **AWAY | options):
        pass


async def publish(broker, count, payload=b"x"):
    async with Stock(broker.address, "other") as stock:
        for _ in range(count):
            await stock.send("t/1", payload)


@pytest.mark.parametrize("end", [signal.SIGKILL, signal.SIGTERM])
async def test_a_restart_ends_clean_sessions_and_keeps_persistent_ones(tmp_path, end):
    async with running(tmp_path) as broker:
        await leave_session(broker)
        async with Stock(broker.address, "t/#", identifier="clean"):
            await until(lambda: len(broker.upkeep.sessions) == 2)
            os.kill(broker.pid(), end)
            await until(broker.problems)
        await until(lambda: not broker.problems())
        await publish(broker, 20)
        await until(lambda: gauges(broker, "session_backlog") == {("away", "t/#"): 20})
        async with Stock(broker.address, "t/#", **AWAY) as away:
            await until(lambda: len(away.heard["t/1"]) == 20)
            await until(lambda: gauges(broker, "broker_stored_bytes") == {(): 0}, "nothing to be kept for `clean`")


async def test_at_the_storage_limit_a_subscriber_can_still_connect_and_nothing_accepted_is_lost(tmp_path):
    async with running(tmp_path, max_storage="1MiB") as broker:
        await leave_session(broker)
        await until(lambda: gauges(broker, "broker_max_stored_bytes") == {(): 2**20})
        await publish(broker, 10, bytes(100_000))
        async with Stock(broker.address, "other") as stock:
            with pytest.raises(aiomqtt.MqttError):
                await stock.send("t/1", bytes(100_000), timeout=1)
        assert "storage is full" in broker.problems()
        async with Stock(broker.address, "t/#", **AWAY) as away:
            await until(lambda: len(away.heard["t/1"]) == 10 and not broker.problems())
            await publish(broker, 1, bytes(100_000))


async def test_a_limit_below_what_is_stored_deletes_nothing(tmp_path):
    async with running(tmp_path) as broker:
        await leave_session(broker)
        await publish(broker, 30, bytes(100_000))
    async with running(tmp_path, max_storage="1MiB") as broker:
        await until(lambda: gauges(broker, "broker_max_stored_bytes") == {(): 2**20})
        async with Stock(broker.address, "t/#", **AWAY) as away:
            await until(lambda: len(away.heard["t/1"]) == 30)


async def test_an_abandoned_session_expires_and_its_client_can_start_afresh(tmp_path, caplog):
    async with running(tmp_path) as broker:
        await leave_session(broker)
        await leave_session(broker, identifier="own-in")
        await publish(broker, 5)
        await until(lambda: gauges(broker, "session_away_seconds").get(("away", "t/#"), 0) > 1)
    async with running(tmp_path, session_expiry="1s") as broker:
        await until(lambda: broker.upkeep.sessions)
        assert gauges(broker, "session_away_seconds").get(("away", "t/#"), 2) > 1, "a restart does not reset the time"
        async with Stock(broker.address, "t/#", identifier="present", clean_session=False):
            await asyncio.sleep(1.6)
            await until(lambda: {session.client_id for session in broker.upkeep.sessions} == {"own-in", "present"})
        assert "the session of 'away' has expired, with 5 messages" in caplog.text
        async with Stock(broker.address, "t/#", **AWAY) as away:
            await publish(broker, 1, b"new")
            assert await away.next_raw("t/1") == b"new"


async def test_its_memory_is_bounded(tmp_path):
    async with running(tmp_path, max_memory="100MiB") as broker:
        assert psutil.Process(broker.pid()).environ()["GOMEMLIMIT"] == str(100 * 2**20)


async def test_a_reload_leaves_the_service_connected(tmp_path):
    async with running(tmp_path) as broker:
        connection = await Dialer(broker.address).connect("own-out")
        embedded = broker.upkeep.settings.embedded.model_copy(update={"redeliver_after": 1})
        broker.reload(broker.upkeep.settings.model_copy(update={"embedded": embedded}))
        await asyncio.sleep(0.5)
        assert connection.is_open
        await connection.close()
