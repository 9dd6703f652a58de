"""One subscriber, or one document, must not stop the rest."""

import asyncio
import os

import pytest

from broker.errors import Refused
from broker.protocol.messages import Request
from broker.store import Change, open_store
from tests.broker.harness import ServiceProcess, Stock, running_service, until
from tests.broker.load import RUNAWAY, WIDE, numbered
from xfilter import Filter, QueryError
from xfilter.matcher import Matcher

DEADLINE = "1s"


async def test_a_runaway_is_quarantined_and_the_others_get_that_documents_matches(tmp_path):
    async with running_service(tmp_path, deadline=DEADLINE) as service, Stock(service.address) as stock:
        await stock.subscribe("good/tree", "/d[count(n) = 1]/n")
        await stock.subscribe("bad/one", RUNAWAY)
        await stock.subscribe("bad/twin", RUNAWAY)
        await stock.subscribe("good/elsewhere", RUNAWAY, feed="other")
        await stock.subscribe("good/indexed", "/d/n")
        await asyncio.gather(*(stock.publish("f", document) for document in (numbered(1), WIDE, numbered(2))))
        for key in "good/tree", "good/indexed":
            assert await stock.texts(key, 3) == ["1", "wide", "2"]
        for key in "bad/one", "bad/twin":
            status = await stock.next(f"xfilter/status/{key}")
            assert status["state"] == "quarantined"
            assert "deadline of 1 s" in status["error"]
        assert (await service.subscription("good", "elsewhere")).state == "active"
    async with running_service(tmp_path) as service, Stock(service.address) as stock:
        assert (await service.subscriptions(state="quarantined")).total == 2
        await stock.subscribe("bad/one", "/d/n")
        await stock.publish("f", WIDE)
        assert await stock.texts("bad/one", 1) == ["wide"]
        assert service.metrics.registry.get_sample_value("xfilter_matcher_restarts") == 0


async def test_a_runaway_join_is_found_though_it_runs_in_the_shared_index(tmp_path):
    slow_join = "//e[" + " and ".join(f"not(*[@k > {number}]/x)" for number in range(1500)) + "]"
    heavy = b"<d><n>heavy</n>" + b"<e><e k='9999'/></e>" * 200_000 + b"<e><e k='9999'><x/></e></e></d>"
    store = open_store(f"sqlite:///{tmp_path / 'store.db'}")
    queries = {"slow": slow_join, "tree": "/d[count(n) = 1]/n"} | {str(number): "/d/n" for number in range(5)}
    store.write([Change("o", name, Request(xpath=xpath)) for name, xpath in queries.items()])
    settings = {"store": f"sqlite:///{tmp_path / 'store.db'}", "deadline": "1500ms"}
    async with running_service(tmp_path, **settings) as service, Stock(service.address) as stock:
        await stock.publish("f", heavy)
        await stock.publish("f", numbered(1))
        for name in queries.keys() - {"slow"}:
            assert await stock.texts(f"o/{name}", 2) == ["heavy", "1"]
        assert (await stock.next("xfilter/status/o/slow"))["state"] == "quarantined"
        assert (await service.subscriptions(state="quarantined")).total == 1
        assert not service.activity.rejections


async def test_a_document_on_which_matching_fails_is_passed_over(tmp_path, monkeypatch):
    """Stands in for faults that the real engines are not known to have."""
    route = Matcher.route

    def fragile_route(self, data, **options):
        if b"poison" in data:
            raise MemoryError
        return route(self, data, **options)

    monkeypatch.setattr(Matcher, "route", fragile_route)
    async with running_service(tmp_path) as service, Stock(service.address) as stock:
        await stock.subscribe("o/s", "/d/n")
        await asyncio.gather(*(stock.publish("f", one) for one in (numbered(1), b"<d><n>poison</n></d>", numbered(2))))
        assert await stock.texts("o/s", 2) == ["1", "2"]
        assert "ran out of memory" in (await stock.next("xfilter/rejected/f"))["error"]
        assert (await service.subscription("o", "s")).state == "active"


def read_or_crash(documents, limits):
    if any(b"poison" in data for data, _ in documents):
        os._exit(1)


async def test_after_two_early_deaths_a_document_that_kills_its_reader_is_passed_over(tmp_path, monkeypatch):
    with ServiceProcess(tmp_path) as process:
        process.kill()
        process.start().kill()
    monkeypatch.setattr("broker.service.screening.read_all", read_or_crash)
    async with running_service(tmp_path) as service, Stock(service.address) as stock:
        await stock.subscribe("o/s", "/d/n")
        await asyncio.gather(*(stock.publish("f", one) for one in (numbered(1), b"<d><n>poison</n></d>", numbered(2))))
        assert await stock.texts("o/s", 2) == ["1", "2"]
        assert "crashed its process" in (await stock.next("xfilter/rejected/f"))["error"]
    assert not (tmp_path / "data" / "starts").exists()


async def test_a_stored_query_past_a_lowered_limit_is_quarantined(tmp_path):
    async with running_service(tmp_path) as service, Stock(service.address) as stock:
        await stock.subscribe("o/long", "/a" * 30)
    async with running_service(tmp_path, limits={"max_query_length": 20}) as service:
        while (found := await service.subscription("o", "long")).state == "active":
            await asyncio.sleep(0.05)
        assert "no longer accepted" in found.error


async def test_a_removal_whose_tombstone_is_gone_is_noticed(tmp_path):
    async with running_service(tmp_path) as service, Stock(service.address) as stock:
        for name in "gone", "kept":
            await stock.subscribe(f"o/{name}", "/d/n")
        await until(lambda: service.metrics.registry.get_sample_value("xfilter_subscriptions") == 2)
        store = open_store(service.settings.store_url)
        store.write([Change("o", "gone", None)])
        store.purge(before=float("inf"))
        await until(lambda: service.metrics.registry.get_sample_value("xfilter_subscriptions") == 1)
        for number in 1, 2:
            await stock.publish("f", numbered(number))
        assert await stock.texts("o/kept", 2) == ["1", "2"]
        assert not stock.heard["xfilter/matches/o/gone"]


def count(xpath, document):
    subscriptions = Filter()
    subscriptions.add("trial", xpath)
    return subscriptions.count(document)


class Leaky:
    def __del__(self):
        raise MemoryError


def answer_after_a_hidden_memory_error():
    Leaky()
    return "wrong"


async def test_trials_run_under_the_deadline(tmp_path):
    async with running_service(tmp_path, deadline=DEADLINE) as service:
        assert await service.trial(count, "//e", WIDE) == {"trial": 400}
        with pytest.raises(QueryError) as caught:
            await service.trial(count, "//e[]", WIDE)
        assert caught.value.position == 4
        with pytest.raises(Refused, match="deadline"):
            await service.trial(count, RUNAWAY, WIDE)
        with pytest.raises(Refused, match="crashed"):
            await service.trial(os._exit, 1)
        with pytest.raises(Refused, match="crashed"):
            await service.trial(answer_after_a_hidden_memory_error)
        assert await service.trial(len, "abc") == 3
