"""What the release stored opens whole."""

import json
import tarfile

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
from tests.broker.harness import ServiceProcess, Stock, until, xfilter
from tests.broker.polling.site import Reply, rss, running_site

BOOKS = "<shelf><book><title>Knots</title><price>9</price></book><title xmlns='urn:books'>Nœuds</title></shelf>"


def unpack(folder):
    with tarfile.open(FOLDER / "data.tar.xz") as archive:
        archive.extractall(folder, filter="data")


async def check_subscriptions(service):
    listing = xfilter("list", "--broker", service.url, "--format", "jsonl").stdout
    listed = {f"{one['owner']}/{one['name']}": one for one in map(json.loads, listing.splitlines())}
    assert {key for key in listed if not key.startswith("away/")} == {*REQUESTS, "shop/runaway"}
    assert listed["shop/runaway"]["state"] == "quarantined"
    for key, request in REQUESTS.items():
        assert listed[key]["state"] == "active"
        assert {name: listed[key]["request"][name] for name in request} == request
    async with Stock(service.url) as stock:
        await stock.publish("books/new", BOOKS)
        assert await stock.texts("shop/cheap", 1) == ["Knots"]
        assert await stock.texts("shop/café", 1) == ["Nœuds"]
        assert "nodes" not in await stock.match("shop/notice")
        assert await stock.next_raw("xfilter/matches/shop/whole") == BOOKS.encode()
        await stock.subscribe("shop/new", "//book")
        assert await stock.request("shop/cheap", "") == {"state": "removed"}


def numbers(stock, key):
    return {int(json.loads(match)["nodes"][0]["text"]) for match in stock.heard[f"xfilter/matches/{key}"]}


async def test_a_data_folder_left_by_a_killed_service(tmp_path):
    unpack(tmp_path)
    client_id = json.loads((tmp_path / "data" / "session.json").read_text())["client_id"]
    with running_site() as site:
        site.serve(Reply(rss("Gale", *ENTRIES), headers={"ETag": '"second"'}), POLLED_URL)
        with ServiceProcess(tmp_path, "--keep", CENTURY, *POLL, env=through(site)) as service:
            away = Stock(service.url, "xfilter/matches/away/#", identifier=SUBSCRIBER, clean_session=False)
            async with away:
                await until(lambda: numbers(away, "away/live") == {0, *QUEUED}, "the queued messages")
                await until(lambda: numbers(away, "away/replay") == set(ARCHIVED), "the rest of the replay")
            await check_subscriptions(service)
            async with Stock(service.url) as stock:
                await stock.subscribe("o/polled", "//item/title", feed="news", since=CENTURY)
                assert sorted(await stock.texts("o/polled", 3)) == sorted([*ENTRIES, "Gale"])
                await stock.publish("news", rss("Last"))
                assert await stock.texts("o/polled", 1) == ["Last"], "no polled entry is published twice"
    assert site.requests[0]["If-None-Match"] == '"first"'
    assert json.loads((service.data / "session.json").read_text())["client_id"] == client_id


async def test_a_store_in_postgres(tmp_path, postgres):
    import psycopg

    url = postgres.new_database()
    with psycopg.connect(url) as connection:
        connection.execute((FOLDER / "postgres.sql").read_text())
    with ServiceProcess(tmp_path, "--store", url) as service:
        await check_subscriptions(service)
