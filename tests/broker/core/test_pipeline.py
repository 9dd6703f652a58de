"""The core on the real matcher and store, between a source and a destination that the test drives."""

import asyncio
import contextlib
import json
import random
import threading
import time
from collections import defaultdict, deque

import pytest

from broker.core import scheduler
from broker.core.activity import Activity
from broker.core.dispatcher import Dispatcher
from broker.core.health import Problems
from broker.core.metrics import Metrics
from broker.core.pipeline import Pipeline
from broker.core.source import Document
from broker.protocol.messages import Request
from broker.settings import Settings
from broker.store import Change, open_store
from tests.broker.harness import until
from xfilter.feeds import filters_overlap
from xfilter.matcher import Matcher


class Bench:
    window = 16

    def __init__(self, folder, **settings):
        settings = Settings(data=folder, **settings)
        metrics = Metrics()
        activity = Activity(metrics)
        self.store = open_store(settings.store_url)
        dispatcher = Dispatcher(self, activity, metrics)
        self.pipeline = Pipeline(settings, dispatcher, None, lambda _, confirm: confirm(), activity, Problems())
        self.sent, self.committed, self.unconfirmed = [], [], deque()

    def send(self, messages, confirm):
        self.sent += [json.loads(message.json()) for message in messages]
        self.unconfirmed.append(confirm)

    def change(self, requests):
        self.store.write([Change("o", name, request and Request(**request)) for name, request in requests.items()])
        keys = [[f"o/{name}" for name, request in requests.items() if bool(request) is kept] for kept in (True, False)]
        self.pipeline.note_changes(*keys)

    def offer(self, *documents):
        self.pipeline.offer([Document(feed, text.encode()) for feed, text in documents], self.committed.extend)

    def confirm(self):
        if self.unconfirmed:
            self.unconfirmed.popleft()()

    async def finish(self):
        give_up = time.monotonic() + 60
        while self.pipeline.held:
            assert time.monotonic() < give_up
            self.confirm()
            await asyncio.sleep(0 if self.unconfirmed else 0.001)

    def texts(self, name):
        return [one["nodes"][0]["text"] for one in self.sent if one["subscription"] == f"o/{name}"]


@contextlib.asynccontextmanager
async def running(folder, requests, **settings):
    bench = Bench(folder, **settings)
    bench.change(requests)
    await bench.pipeline.catch_up()
    task = asyncio.create_task(bench.pipeline.run())
    try:
        yield bench
    finally:
        task.cancel()
        bench.pipeline.close()


@pytest.fixture
def gate(monkeypatch):
    """A document with <slow/> is too dear for the event loop, and stays in its thread until the gate opens."""
    route, opened = Matcher.route, threading.Event()
    opened.waiting = []

    def gated_route(self, data, **options):
        if b"<slow/>" in data:
            if options["patience"]:
                raise TimeoutError
            opened.waiting.append(data)
            opened.wait(60)
        return route(self, data, **options)

    monkeypatch.setattr(Matcher, "route", gated_route)
    yield opened
    opened.set()


@pytest.mark.parametrize("seed", range(8))
async def test_each_subscription_gets_all_its_matches_in_the_order_received(tmp_path, monkeypatch, seed):
    chance, route = random.Random(seed), Matcher.route

    def uneven_route(self, data, **options):
        if data.endswith(b" ") and options["patience"]:
            raise TimeoutError
        time.sleep(0.003 * data.endswith(b" "))
        return route(self, data, **options)

    monkeypatch.setattr(Matcher, "route", uneven_route)
    monkeypatch.setattr(scheduler, "LANE_BYTES", chance.choice([500, 2**20]))
    monkeypatch.setattr(scheduler, "THREADS", chance.choice([1, 6]))
    monkeypatch.setattr("broker.core.queue.TURN_MESSAGES", chance.choice([1, 5, 64]))
    monkeypatch.setattr("broker.matching.table.SMALL_ANSWER", 20)
    monkeypatch.setattr("broker.settings.model.ServiceLimits.matcher_memory", chance.choice([40_000, 2**30]))
    feeds = ["a/x", "a/y", "b/x", "c"]
    requests = {
        str(number): {
            "xpath": f"/d[@k >= {chance.randrange(4)}]/n",
            "feed": chance.choice([*feeds, "#", "#", "a/#", "+/x"]),
            "deliver": chance.choice(["nodes", "each"]),
        }
        for number in range(60)
    }
    expected = defaultdict(list)
    async with running(tmp_path, requests) as bench:
        for number in range(120):
            feed, k, texts = (
                chance.choice(feeds),
                chance.randrange(-1, 4),
                [f"{number}.{n}" for n in range(chance.randint(1, 7))],
            )
            bench.offer((feed, f"<d k='{k}'><n>{'</n><n>'.join(texts)}</n></d>" + " " * (chance.random() < 0.2)))
            for name, request in requests.items():
                if filters_overlap(request["feed"], feed) and k >= int(request["xpath"][9]):
                    expected[name] += texts if request["deliver"] == "each" else texts[:1]
            if chance.random() < 0.05:
                bench.change({name: requests[name] for name in chance.sample(list(requests), 3)})
            for _ in range(chance.choice([0, 0, 0, 10])):
                bench.confirm()
                await asyncio.sleep(0)
        await bench.finish()
        assert {name: bench.texts(name) for name in requests} == {name: expected[name] for name in requests}
        assert not any(message["truncated"] for message in bench.sent)
        assert len(bench.committed) == 120


async def test_a_document_is_committed_only_when_all_its_matches_are_confirmed(tmp_path):
    async with running(tmp_path, {str(number): {"xpath": "/d"} for number in range(200)}) as bench:
        bench.offer(("f", "<d/>"))
        await until(lambda: bench.sent)
        while bench.unconfirmed:
            assert not bench.committed
            bench.confirm()
        assert (len(bench.sent), len(bench.committed)) == (200, 1)


@pytest.mark.parametrize("deliver", ["nodes", "each"])
async def test_another_feed_does_not_wait_for_a_fan_out(tmp_path, deliver):
    requests = {str(n): {"xpath": "/big/n", "deliver": deliver} for n in range(3000 if deliver == "nodes" else 1)}
    requests = {"first": {"xpath": "/*/n[1]"}, **requests, "last": {"xpath": "/*/n[1]"}}
    async with running(tmp_path, requests) as bench:
        bench.offer(("a", f"<big>{'<n>big</n>' * (1 if deliver == 'nodes' else 3000)}</big>"))
        await until(lambda: bench.sent)
        bench.offer(("b", "<small><n>small</n></small>"))
        while not bench.committed:
            bench.confirm()
            await asyncio.sleep(0.001)
        assert [document.feed for document in bench.committed] == ["b"]
        assert len(bench.sent) < 300
        assert bench.texts("first") == bench.texts("last") == ["big", "small"]


async def test_a_slow_document_holds_up_only_the_subscriptions_that_it_may_match(tmp_path, gate):
    async with running(tmp_path, {"b": {"xpath": "/d/n", "feed": "b/#"}, "all": {"xpath": "/d/n"}}) as bench:
        bench.offer(("a", "<d><n>1</n><slow/></d>"), ("b", "<d><n>2</n></d>"))
        await until(lambda: bench.sent)
        assert (bench.texts("b"), bench.texts("all")) == (["2"], [])
        gate.set()
        await bench.finish()
        assert bench.texts("all") == ["1", "2"]


async def test_the_dear_documents_of_one_feed_are_matched_in_parallel(tmp_path, gate, monkeypatch):
    monkeypatch.setattr(scheduler, "CORES", 2)
    async with running(tmp_path, {"s": {"xpath": "/d/n"}}) as bench:
        bench.offer(*(("a", f"<d><n>{number}</n><slow/></d>") for number in range(5)))
        await until(lambda: len(gate.waiting) == 2)
        gate.set()
        await bench.finish()
        assert bench.texts("s") == list("01234")


async def test_a_feed_that_is_cheap_again_leaves_the_threads(tmp_path, gate, monkeypatch):
    monkeypatch.setattr(scheduler, "CHEAP_SECONDS_IN_A_BACKLOG", 0.005)
    monkeypatch.setattr(scheduler, "CHEAP_SECONDS", 0.005)
    route, in_threads = Matcher.route, []

    def counted_route(self, data, **options):
        in_threads.append(not options["patience"])
        return route(self, data, **options)

    monkeypatch.setattr(Matcher, "route", counted_route)
    gate.set()
    async with running(tmp_path, {}) as bench:
        bench.offer(("a", "<d><slow/></d>"), *[("a", "<d/>")] * 2000)
        await bench.finish()
    assert 0 < sum(in_threads) < 200


async def test_no_match_follows_a_removal_wherever_it_was_waiting(tmp_path, gate):
    async with running(tmp_path, {"gone": {"xpath": "/d/n"}, "kept": {"xpath": "/d/n"}}) as bench:
        bench.offer(*(("b", "<d><n>queued</n></d>") for _ in range(100)))
        bench.offer(("a", "<d><n>running</n><slow/></d>"), ("c", "<d><n>held</n></d>"))
        await until(lambda: gate.waiting and "b" not in bench.pipeline._live.scheduler.lanes)
        sent = bench.texts("gone")
        bench.change({"gone": None})
        bench.change({"gone": {"xpath": "/new"}})
        bench.offer(("c", "<new>new</new>"))
        gate.set()
        await bench.finish()
        assert bench.texts("gone") == [*sent, "new"]
        assert len(sent) < 100
        assert len(bench.texts("kept")) == 102


async def test_a_document_wakes_no_subscription_of_another_feed(tmp_path):
    requests = {str(number): {"xpath": f"//item[price < {number + 5}]/title", "feed": "a"} for number in range(100)}
    async with running(tmp_path, requests) as bench:
        matcher = bench.pipeline.follower.table._matcher
        for feed, woken in ("b", 0), ("a", 100):
            bench.offer((feed, "<r><item><price>1</price><title/></item></r>"))
            await bench.finish()
            assert min(matcher.work.woken, 100) == len(bench.sent) == woken
