"""The contract of a source, for each but Kafka, whose tests run it beside their broker."""

from itertools import count

import httpx
import pytest

from tests.broker.harness import Stock, until
from tests.broker.polling.site import running_site
from tests.broker.sources.contract import Contract, Source


class TestMqtt(Contract):
    @pytest.fixture
    def source(self):
        async def give(service, document):
            async with Stock(service.address, "unused") as stock:
                await stock.send("plant/1", document)

        return Source("mqtt", "plant/1", {"inputs": ["plant/+"]}, give)


class TestHttp(Contract):
    @pytest.fixture
    def source(self):
        async def give(service, document):
            async with httpx.AsyncClient(trust_env=False, verify=False) as http:
                assert (await http.post(f"{service.http_url}/api/v1/feeds/f", content=document)).status_code == 202

        return Source("http", "f", {"http": "127.0.0.1:0"}, give)


class TestPolling(Contract):
    @pytest.fixture
    def source(self, monkeypatch):
        async def give(service, document):
            site.serve(document)
            polls = len(site.requests)
            await until(lambda: len(site.requests) > polls + 1)

        monkeypatch.setenv("no_proxy", "*")
        with running_site() as site:
            yield Source("poll", "f", {"poll": [f"f={site.url}"], "poll_every": "20ms"}, give)


class TestFolder(Contract):
    @pytest.fixture
    def source(self, tmp_path):
        folder, numbers = tmp_path / "watched", count()
        folder.mkdir()

        async def give(service, document):
            (folder / f"{next(numbers)}.xml").write_bytes(document)

        return Source("folder", "f", {"watch": [{"feed": "f", "folder": folder, "settle": "50ms"}]}, give)
