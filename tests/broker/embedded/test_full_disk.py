"""A whole service, on a disk that fills."""

import asyncio

import httpx
import pytest

from loadgen.errors import Unavailable
from loadgen.faults.disk import small_disk
from tests.broker.harness import PATIENCE, ServiceProcess, Stock, until
from tests.broker.load import numbered
from tests.broker.polling.site import rss, running_site

AWAY = {"identifier": "away", "clean_session": False}


@pytest.fixture
def disk(tmp_path):
    try:
        with small_disk(tmp_path / "disk", 32 * 2**20) as disk:
            yield disk
    except Unavailable as error:
        pytest.skip(str(error))


async def test_it_says_so_recovers_and_delivers_all_that_it_accepted(tmp_path, disk):
    with running_site() as site:
        site.serve(rss())
        flags = ["--http", "127.0.0.1:0", "--poll", f"news={site.url}", "--poll-every", "200ms"]
        with ServiceProcess(tmp_path, *flags, disk=disk) as service:
            async with Stock(service.url, "xfilter/matches/#", "xfilter/status/#", **AWAY) as away:
                await away.subscribe("o/s", "/d/n | //item/title")
            async with httpx.AsyncClient(base_url=service.http_url, timeout=PATIENCE) as http:
                accepted = await post_through_a_full_disk(http, disk, site)
            async with Stock(service.url, "xfilter/matches/#", **AWAY) as away:
                owed = {*map(str, accepted), "Gale"}
                while owed:
                    owed -= {*await away.texts("o/s", 1)}
    assert "no space left on device" in service.log.read_text()


async def post_through_a_full_disk(http, disk, site):
    accepted = []

    async def post(number):
        response = await http.post("/api/v1/feeds/f", content=numbered(number, padding=20_000))
        accepted.extend([number] * response.is_success)
        return response

    for number in range(10):
        assert (await post(number)).is_success
    with disk.full():
        while (response := await post(number := number + 1)).is_success:
            pass
        site.serve(rss("Gale"))
        polls = len(site.requests)
        for answer in response, await post(number + 1), await http.get("/healthz"):
            assert answer.status_code == 503
            assert "no space left on device" in answer.text
        await until(lambda: len(site.requests) > polls)
    async with asyncio.timeout(PATIENCE):
        while not (await http.get("/healthz")).is_success:
            await asyncio.sleep(0.1)
    assert (await post(1000)).is_success
    return accepted
