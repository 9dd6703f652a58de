"""`since`: the past first, then the present, with nothing between them."""

import asyncio
import time

from broker import Client
from tests.broker.harness import ServiceProcess, Stock, running_service, until
from tests.broker.load import RUNAWAY, WIDE, Load, numbered
from xfilter import Archive
from xfilter.archive.records import Incoming
from xfilter.archive.store import Store as ArchiveStore

PAST = 3000


def fill_archive(folder, documents, *, age=0):
    (folder / "data").mkdir(exist_ok=True)
    archive = ArchiveStore(folder / "data" / "archive.db")
    archive.add_many([Incoming(document, "past", time.time() - age, False) for document in documents])
    archive.close()


def gauge(service, name):
    return service.metrics.registry.get_sample_value(f"xfilter_{name}")


async def test_the_request_chooses_what_is_replayed_and_how(tmp_path):
    fill_archive(tmp_path, [numbered(0)], age=7200)
    async with running_service(tmp_path, keep="1d", lenient=["b"]) as service, Stock(service.address) as stock:
        for feed, document in ("a", numbered(1)), ("a", b"<d>"), ("b", b"<d><n>R&D</n></d>"), ("a", numbered(3)):
            await stock.publish(feed, document)
        await until(lambda: gauge(service, "documents_total") == 4)
        await stock.subscribe("o/hour", "/d/n", since="1h")
        await stock.subscribe("o/day", "/d[n < 3]/n", since="1d")
        await stock.subscribe("o/feed", "/d[count(n) = 1]", since="1h", feed="a", deliver="document")
        await stock.publish("a", numbered(2))
        matches = [await stock.match("o/hour") for _ in range(4)]
        assert [(one["nodes"][0]["text"], one["feed"], one["replayed"]) for one in matches] == [
            ("1", "a", True),
            ("R&D", "b", True),
            ("3", "a", True),
            ("2", "a", False),
        ]
        assert await stock.texts("o/day", 3) == ["0", "1", "2"]
        assert [await stock.next_raw("xfilter/matches/o/feed") for _ in range(3)] == [numbered(n) for n in (1, 3, 2)]
        await until(lambda: gauge(service, "replays") == 0)


async def test_a_replay_keeps_the_request_s_version(tmp_path):
    fill_archive(tmp_path, [b"<d><n>+1</n></d>", b"<d><n>2</n></d>", b"<d><n>1</n></d>"])
    async with running_service(tmp_path, keep="1d") as service, Stock(service.address) as stock:
        await stock.subscribe("o/signed", "/d[n = 1]/n", since="1h", version="2.0")
        assert await stock.texts("o/signed", 2) == ["+1", "1"]


async def test_no_gap_and_no_repeat_at_the_seam_under_load_and_others_are_not_held_up(tmp_path):
    fill_archive(tmp_path, [numbered(number) for number in range(-PAST, 0)])
    async with (
        running_service(tmp_path, keep="1h") as service,
        Load(str(service.address)) as load,
        Client(str(service.address), owner="late") as late,
    ):
        await load.flow()
        surely_past = len(load.received)
        await late.subscribe("s", "/d/n", since="1h")
        surely_live = load.accepted + 20
        matches = [await anext(late)]
        others_had = len(load.received)
        matches += [await anext(late) for _ in range(PAST)]
        assert len(load.received) > others_had
        while gauge(service, "replays"):
            matches.append(await anext(late))
        await load.flow()
        await load.finish()
        matches += [await anext(late) for _ in range(PAST + load.accepted - len(matches))]
    assert [int(match.nodes[0].text) for match in matches] == list(range(-PAST, load.accepted))
    seam = sum(match.replayed for match in matches)
    assert all(match.replayed for match in matches[:seam])
    assert surely_past <= seam - PAST <= surely_live


async def test_a_replay_cut_short_by_a_crash_is_finished_after_it(tmp_path, mosquitto):
    fill_archive(tmp_path, [numbered(number) for number in range(PAST)])
    with ServiceProcess(tmp_path, "--keep", "1h", "--broker", mosquitto.url) as service:
        async with Stock(mosquitto.url) as stock:
            await stock.subscribe("o/s", "/d/n", since="1h")
            heard = stock.heard["xfilter/matches/o/s"]
            await until(lambda: len(heard) > 500)
            service.kill()
            await stock.publish("f", numbered(PAST))
            await asyncio.to_thread(service.start)
            await until(lambda: b'"replayed":false' in heard[-1])
            numbers = [int(text) for text in await stock.texts("o/s", len(heard))]
    assert list(dict.fromkeys(numbers)) == list(range(PAST + 1))
    assert len(numbers) < PAST + 450, "it goes on from its cursor, and does not start again"


async def test_removal_ends_a_replay_and_a_runaway_replay_is_quarantined(tmp_path):
    fill_archive(tmp_path, [WIDE, *map(numbered, range(PAST))])
    async with running_service(tmp_path, keep="1h", deadline="1s") as service, Stock(service.address) as stock:
        await stock.subscribe("o/removed", "/d/n", since="1h")
        assert await stock.request("o/removed", "") == {"state": "removed"}
        await stock.subscribe("o/runaway", RUNAWAY, since="1h")
        status = await stock.next("xfilter/status/o/runaway")
        assert status["state"] == "quarantined"
        assert "archived document" in status["error"]
        await until(lambda: gauge(service, "replays") == 0)
        assert len(stock.heard["xfilter/matches/o/removed"]) < PAST
        assert gauge(service, "matcher_restarts") == 0


async def test_old_documents_expire_and_there_is_no_archive_by_default(tmp_path):
    fill_archive(tmp_path, [numbered(0)], age=7200)
    fill_archive(tmp_path, [numbered(1)])
    async with running_service(tmp_path, keep="1h"):
        with Archive(tmp_path / "data" / "archive.db") as archive:
            await until(lambda: list(archive.search("/d")) == [2])
    async with running_service(tmp_path / "plain") as service:
        await service.publish("f", numbered(1))
        await until(lambda: gauge(service, "documents_total") == 1)
        assert not list(service.settings.data.glob("archive*"))
