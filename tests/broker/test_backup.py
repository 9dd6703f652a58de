"""The manual's ways to back up and restore, each into another folder."""

import asyncio
import shutil
import sys

from tests.broker.harness import ServiceProcess, Stock, until
from tests.broker.load import Load, numbered
from tests.broker.polling.site import rss, running_site
from tests.broker.servers import DEPLOY, program, run

AWAY = {"identifier": "away", "clean_session": False}


async def test_a_copy_of_a_stopped_service_has_its_queues_too(tmp_path):
    with ServiceProcess(tmp_path / "old") as old:
        async with Stock(old.url, **AWAY) as away:
            await away.subscribe("o/s", "/d/n")
        async with Stock(old.url) as stock:
            await stock.publish("f", numbered(1))
            await stock.match("o/s")
    shutil.move(old.data, tmp_path / "data")
    with ServiceProcess(tmp_path) as new:
        async with Stock(new.url, **AWAY) as away:
            await away.publish("f", numbered(2))
            assert await away.texts("o/s", 2) == ["1", "2"]


async def test_a_copy_of_a_service_under_load_has_its_subscriptions_archive_and_polled_entries(tmp_path):
    with running_site() as site:
        site.serve(rss("Tide"))
        flags = ["--keep", "1h", "--poll", f"news={site.url}", "--poll-every", "100ms"]
        with ServiceProcess(tmp_path / "old", *flags) as old:
            async with Load(old.url) as load:
                await load.flow()
                await until(lambda: len(site.requests) > 2)
                await asyncio.to_thread(run, sys.executable, DEPLOY / "backup.py", old.data, tmp_path / "data")
                await load.finish()
        site.serve(rss("Gale", "Tide"))
        with ServiceProcess(tmp_path, *flags) as new:
            async with Stock(new.url) as stock:
                await stock.publish("f", numbered(-1))
                assert await stock.texts("load/all", 1) == ["-1"]
                await stock.subscribe("o/past", "/d/n", since="1h")
                assert await stock.texts("o/past", 100) == list(map(str, range(100)))
                await stock.subscribe("o/news", "//item/title", since="1h")
                assert await stock.texts("o/news", 2) == ["Tide", "Gale"]


async def test_a_dump_of_postgres(tmp_path, postgres):
    first, second = postgres.new_database(), postgres.new_database()
    with ServiceProcess(tmp_path / "old", "--store", first) as old:
        async with Stock(old.url) as stock:
            await stock.subscribe("o/s", "/d/n")
        run(program("psql"), second, input=run(program("pg_dump"), first).stdout)
    with ServiceProcess(tmp_path / "new", "--store", second) as new:
        async with Stock(new.url) as stock:
            await stock.publish("f", numbered(1))
            assert await stock.texts("o/s", 1) == ["1"]
