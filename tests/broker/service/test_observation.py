"""Metrics and activity, which also show what really ran."""

import json

import pytest

from broker import Client
from broker.core.listeners import LISTENER_MESSAGES, Listener
from broker.errors import Refused
from broker.protocol.messages import Request
from tests.broker.harness import running_service, until
from xfilter.errors import DocumentError
from xfilter.planner.choice import STREAM_BYTES


async def test_the_join_and_the_stream_engine_both_serve_subscribers(tmp_path):
    item, other = b"<item><sku>s17</sku><qty>3</qty></item>", b"<item><sku>s1</sku><qty>%b</qty></item>" % (b"1" * 900)
    async with running_service(tmp_path, deadline="60s") as service, Client(str(service.address)) as client:

        def ran(engine):
            return service.metrics.registry.get_sample_value("xfilter_engine_documents_total", {"engine": engine})

        await client.subscribe("s", "//item[sku = 's17' and not(void)][ancestor::log]/qty")
        for filling, engine in (1, "joins"), (STREAM_BYTES // len(other) + 1, "stream"):
            assert not ran(engine)
            await client.publish("f", b"<log>%b%b</log>" % (other * filling, item))
            assert [node.xml for node in (await anext(client)).nodes] == ["<qty>3</qty>"]
            await until(lambda engine=engine: ran(engine) == 1)
        assert (ran("joins"), ran("tree")) == (1, None)


async def test_what_is_counted_and_kept(tmp_path):
    async with running_service(tmp_path, lenient=True) as service:
        sample = service.metrics.registry.get_sample_value
        await service.subscribe("o", "s", Request(xpath="/a", deliver="document"))
        with service.activity.listen("o") as ours, service.activity.listen("other") as theirs:
            for document in b"<a>R&D</a>", b"<a>", b"<b/>":
                await service.publish("f", document)
            assert json.loads(await anext(ours))["subscription"] == "o/s"
            await service.report_rejected("polled", b"{}", DocumentError("this is JSON"))
            await until(lambda: sum(second.documents for second in service.activity.samples) == 3)
            theirs.close()
            assert [message async for message in theirs] == []
        assert sample("xfilter_matches_total") == (await service.subscription("o", "s")).matches == 1
        assert sample("xfilter_rejected_documents_total") == 2
        assert {rejection.feed for _, rejection in service.activity.rejections} == {"f", "polled"}
        assert sample("xfilter_latency_seconds_count") == 3
        (repairs,) = [metric for metric in service.metrics.registry.collect() if metric.name == "xfilter_repairs"]
        assert [one.value for one in repairs.samples if one.name.endswith("total")] == [1]
        with pytest.raises(Refused, match="white space"):
            await service.subscribe("o", "two words", Request(xpath="/a"))
        assert [await service.unsubscribe("o", "s") for _ in range(2)] == [True, False]
        await until(lambda: not service.activity.usage("o/s").matches)


async def test_a_listener_that_falls_behind_loses_the_oldest():
    listener = Listener()
    for number in range(LISTENER_MESSAGES + 5):
        listener.put(b"%d" % number)
    assert (listener.dropped, await anext(listener)) == (5, b"5")
