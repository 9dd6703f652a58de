"""Each limit, with the matcher's memory capped. The suite's time-out is the cap on time."""

import asyncio
import gzip
import json

import pytest

from broker import Client
from broker.errors import Refused, TooLarge
from tests.broker.harness import ServiceProcess, Stock, running_service
from tests.broker.servers import Mosquitto
from xfilter.planner.choice import STREAM_BYTES

CONFIG = """
deadline = "30s"
[limits]
max_matcher_memory = "400MiB"
max_document_bytes = "4MiB"
max_match_bytes = "100KiB"
max_message_bytes = "5MiB"
max_subscriptions_per_owner = 3
max_characters_per_owner = 2_000_000
"""
LAUGHS = "".join(f'<!ENTITY e{level} "{f"&e{level - 1};" * 10}">' for level in range(1, 10))
ROWS = "<rows>" + "".join(f"<row>{number:0100}</row>" for number in range(3000)) + "</rows>"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with ServiceProcess(tmp_path_factory.mktemp("limits"), config=CONFIG) as process:
        yield process


@pytest.fixture
async def stock(service):
    async with Stock(service.url) as client:
        await client.subscribe("witness/s", "/alive")
        yield client
        await client.publish("f", "<alive>yes</alive>")
        assert await client.texts("witness/s", 1) == ["yes"]


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        pytest.param(b"<a>" + b"x" * 4 * 2**20 + b"</a>", "4,194,304", id="size"),
        pytest.param(gzip.compress(b"<a>") + gzip.compress(b" " * 2**20) * 1000, "4,194,304", id="gzip"),
        pytest.param(b"<a>" * 100_000 + b"</a>" * 100_000, "2,048", id="depth"),
        pytest.param(f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><a>&e9;</a>', "entit", id="entities"),
    ],
)
async def test_a_document_past_a_limit_is_rejected(stock, document, reason):
    await stock.publish("f", document)
    report = await stock.next("xfilter/rejected/f")
    assert reason in report["error"]
    assert len(report["excerpt"]) <= 200


async def test_an_external_entity_is_rejected_unread(stock, tmp_path):
    (tmp_path / "private.txt").write_text("swordfish")
    await stock.publish("f", f'<!DOCTYPE alive [<!ENTITY e SYSTEM "{tmp_path}/private.txt">]><alive>&e;</alive>')
    report = await stock.next("xfilter/rejected/f")
    assert "external" in report["error"]
    assert "swordfish" not in json.dumps(report)


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        pytest.param("/a" * 600_000, "1,048,576", id="length"),
        pytest.param("(" * 50_000 + "a" + ")" * 50_000, "100", id="parentheses"),
        pytest.param("a[" * 50_000 + "a" + "]" * 50_000, "100", id="predicates"),
        pytest.param('{"xpath": ' + "[" * 100_000, "JSON", id="json"),
    ],
)
async def test_a_query_past_a_limit_is_rejected(stock, query, reason):
    status = await stock.request("query/s", query)
    assert status["state"] == "rejected"
    assert reason in status["error"]
    assert len(status["error"]) <= 4000


async def test_subscriptions_for_each_owner(stock):
    for name in "abc":
        await stock.subscribe(f"many/{name}", "/x")
    assert "limit of 3 subscriptions" in (await stock.request("many/d", "/x"))["error"]
    await stock.subscribe("many/c", "/y")
    await stock.subscribe("another/d", "/x")
    await stock.request("many/a", "")
    await stock.subscribe("many/d", "/x")


async def test_characters_for_each_owner(stock):
    query = f"/x[. = '{'y' * 900_000}']"
    for name in "ab":
        await stock.subscribe(f"long/{name}", query)
    assert "2,000,000 characters" in (await stock.request("long/c", query))["error"]


async def test_a_large_match_is_truncated_to_its_first_nodes(stock):
    await stock.subscribe("large/rows", "/rows/row")
    await stock.subscribe("large/root", "/rows")
    await stock.publish("f", ROWS)
    payload = await stock.next_raw("xfilter/matches/large/rows")
    match = json.loads(payload)
    assert (match["count"], match["truncated"]) == (3000, True)
    assert [int(node["text"]) for node in match["nodes"]] == list(range(len(match["nodes"])))
    assert 90_000 < len(payload) <= 100 * 1024
    match = await stock.match("large/root")
    assert (match["count"], match["truncated"], match["nodes"]) == (1, True, [])


async def test_an_answer_that_is_quadratic_in_the_document(stock):
    await stock.subscribe("nested/s", "//nest")
    await stock.publish("f", "<nest>" * 2000 + "x" * 2**20 + "</nest>" * 2000)
    match = await stock.match("nested/s")
    assert (match["count"], match["truncated"]) == (2000, True)


async def test_a_query_that_fills_the_memory_is_quarantined(stock):
    await stock.subscribe("hog/s", f"/hog[string-length(concat({', '.join(['string(.)'] * 400)})) > 0]")
    await stock.subscribe("hog/modest", "/hog/@n")
    await stock.publish("f", f"<hog n='1'>{'x' * 3 * 2**20}</hog>")
    status = await stock.next("xfilter/status/hog/s")
    assert status["state"] == "quarantined"
    assert "ran out of memory" in status["error"]
    assert await stock.texts("hog/modest", 1) == ["1"]


async def test_a_query_that_makes_the_streaming_engine_hold_the_whole_document_is_answered(tmp_path):
    element = b"<e>" + b"x" * 57 + b"</e>"
    document = b"<d><n>1</n>" + element * (STREAM_BYTES // len(element)) + b"<last/></d>"
    limits = {"max_document_bytes": len(document)}
    async with running_service(tmp_path, deadline="30s", limits=limits) as service, Stock(service.address) as stock:
        await stock.subscribe("o/hog", "/d[last]//e")
        await stock.subscribe("o/modest", "/d/n")
        await stock.publish("f", document)
        assert await stock.texts("o/modest", 1) == ["1"]
        assert (await stock.match("o/hog"))["count"] == STREAM_BYTES // len(element)


async def test_a_document_too_large_for_the_broker_is_an_error_to_its_publisher(service):
    async with Client(service.url) as client:
        with pytest.raises(Refused, match="too large"):
            await client.publish("f", b" " * 6 * 2**20)
        await client.publish("f", b"<next/>")


async def test_many_large_answers_are_made_in_several_passes(tmp_path):
    limits = {"max_matcher_memory": "400MiB"}
    async with running_service(tmp_path, limits=limits) as service, Client(str(service.address)) as client:
        await asyncio.gather(*(client.subscribe(f"s{n}", f"/rows/row[{n}]") for n in range(1, 101)))
        await client.publish("f", ROWS.encode())
        matches = [await anext(client) for _ in range(100)]
        assert {(one.subscription, int(one.nodes[0].text)) for one in matches} == {
            (f"default/s{n}", n - 1) for n in range(1, 101)
        }
        with pytest.raises(TooLarge):
            await service.publish("f", b" " * 31 * 2**20)


@pytest.mark.parametrize("announced", [True, False])
async def test_a_match_too_large_for_the_broker_goes_out_truncated(tmp_path, monkeypatch, announced):
    if not announced:
        monkeypatch.setattr("broker.mqtt.dialer.Dialer.version", 4)
    document = "<rows>" + "<row>some text</row>" * 900 + "</rows>"
    with Mosquitto(tmp_path, extra="max_packet_size 20000") as mosquitto:
        async with running_service(tmp_path, broker=mosquitto.url) as service, Stock(mosquitto.url) as stock:
            await stock.subscribe("o/s", "//row")
            await stock.publish("f", document)
            await stock.publish("f", "<row>next</row>")
            match = await stock.match("o/s")
            assert (match["count"], match["truncated"]) == (900, True)
            assert 50 < len(match["nodes"]) < 900
            assert await stock.texts("o/s", 1) == ["next"]
            assert (service.metrics.registry.get_sample_value("xfilter_reconnects") == 0) == announced
