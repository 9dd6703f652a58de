"""What every source owes, whatever its protocol. A subclass gives the fixture `source`."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

from broker.gateway.destination import MqttDestination
from broker.protocol.messages import Request, digest
from tests.broker.harness import Stock, running_service, until
from tests.broker.load import numbered


class Source(NamedTuple):
    kind: str
    feed: str
    settings: dict
    give: Callable
    """Awaited with the service and a document. Once it returns, the document must not be lost."""


def serving(tmp_path, source, **settings):
    return running_service(tmp_path, embedded={"redeliver_after": "300ms"}, **source.settings, **settings)


def counted(service, name):
    return service.metrics.registry.get_sample_value(f"xfilter_{name}")


class Contract:
    async def test_documents_arrive_unchanged_and_in_order_and_an_unreadable_one_is_reported(self, tmp_path, source):
        documents = [numbered(0), b"<d><n>1</d>", numbered(2), "<d><n>é</n></d>".encode()]
        async with serving(tmp_path, source) as service, Stock(service.address) as stock:
            await stock.subscribe("o/s", "/d/n", feed=source.feed)
            for document in documents:
                await source.give(service, document)
            report = await stock.next(f"xfilter/rejected/{source.feed}")
            assert (report["document"], report["line"]) == (digest(documents.pop(1)), 1)
            matches = [await stock.match("o/s") for _ in documents]
            assert [(one["feed"], one["document"]) for one in matches] == [(source.feed, digest(d)) for d in documents]

            def is_caught_up():
                own = [status for status in service.sources() if status.kind == source.kind]
                return own and all(one.last_success and not one.error and not one.backlog for one in own)

            await until(is_caught_up, service.sources)
            await until(lambda: service.activity.feeds[source.feed].last_document == digest(documents[-1]))
            assert service.activity.feeds[source.feed].rejections == 1

    async def test_a_document_comes_again_until_its_matches_are_confirmed(self, tmp_path, source, monkeypatch):
        with monkeypatch.context() as failing:
            unconfirmed = []
            failing.setattr(MqttDestination, "send", lambda self, messages, confirm: unconfirmed.extend(messages))
            async with serving(tmp_path, source, drain="300ms") as service:
                await service.subscribe("o", "s", Request(xpath="/d/n"))
                await source.give(service, numbered(1))
                await until(lambda: unconfirmed)
        async with serving(tmp_path, source) as service:
            await until(lambda: counted(service, "documents_total") == counted(service, "matches_total") == 1)
        async with serving(tmp_path, source) as service:
            await source.give(service, numbered(2))
            await until(lambda: counted(service, "documents_total"))
            await asyncio.sleep(0.4)
            assert counted(service, "matches_total") == 1, "what was committed does not come again"
