"""How the fixtures in this folder were written. They are never written again: a new format gets a folder of its own.

With the release (commit 36e5b35) checked out and this folder copied into it: python -m tests.broker.format_1.write
"""

import asyncio
import signal
import sqlite3
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

from tests.broker.format_1.contents import (
    ARCHIVED,
    CENTURY,
    ENTRIES,
    FOLDER,
    POLL,
    POLLED_URL,
    QUEUED,
    REQUESTS,
    SUBSCRIBER,
    through,
)
from tests.broker.harness import ServiceProcess, Stock, until
from tests.broker.load import RUNAWAY, WIDE, numbered
from tests.broker.polling.site import Reply, rss, running_site
from tests.broker.servers import Postgres, program, run


async def subscribe_all(stock):
    for key, request in REQUESTS.items():
        await stock.subscribe(key, **request)
    await stock.subscribe("shop/gone", "//d")
    await stock.request("shop/gone", "")
    await stock.subscribe("shop/runaway", RUNAWAY, feed="wide")
    await stock.publish("wide", WIDE)
    assert (await stock.next("xfilter/status/shop/runaway"))["state"] == "quarantined"


def rows(path, query):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchall()


async def write_data_folder(folder, site):
    site.serve(Reply(rss(*ENTRIES), headers={"ETag": '"first"'}), POLLED_URL)
    with ServiceProcess(folder, "--keep", CENTURY, "--deadline", "1s", *POLL, env=through(site)) as service:
        async with Stock(service.url, "xfilter/status/#") as stock:
            await subscribe_all(stock)
            for number in ARCHIVED:
                await stock.publish("past", numbered(number))
            async with Stock(service.url, "xfilter/matches/away/#", identifier=SUBSCRIBER, clean_session=False):
                pass
            await stock.subscribe("away/live", "/d/n", feed="live")
            await stock.publish("live", numbered(0))
            await until(lambda: rows(service.data / "polled.db", "SELECT * FROM feeds WHERE etag IS NOT NULL"))
            await asyncio.sleep(2)
            await stock.subscribe("away/replay", "/d/n", feed="past", since=CENTURY)
            while not rows(service.data / "replays.db", "SELECT * FROM jobs WHERE cursor > 0"):
                await asyncio.sleep(0.001)
            service.process.send_signal(signal.SIGSTOP)
            for number in QUEUED:
                await stock.publish("live", numbered(number))
        service.kill()
    await asyncio.sleep(2)
    assert rows(service.data / "replays.db", "SELECT * FROM jobs"), "the replay was over too soon: try again"
    with tarfile.open(FOLDER / "data.tar.xz", "w:xz") as archive:
        # The broker's configuration is written at each start, and names the folder.
        archive.add(service.data, "data", filter=lambda entry: None if entry.name.endswith("nats.conf") else entry)


async def write_postgres(folder):
    with Postgres() as postgres:
        url = postgres.new_database()
        with ServiceProcess(folder, "--store", url, "--deadline", "1s") as service:
            async with Stock(service.url) as stock:
                await subscribe_all(stock)
        dump = run(program("pg_dump"), "--inserts", "--no-owner", url, text=True).stdout
    lines = [line for line in dump.splitlines() if line and not line.startswith(("--", "\\", "SET", "SELECT"))]
    (FOLDER / "postgres.sql").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, running_site() as site:
        asyncio.run(write_data_folder(Path(scratch, "sqlite"), site))
        asyncio.run(write_postgres(Path(scratch, "postgres")))
