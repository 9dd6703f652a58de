"""Against Apache's own broker. One is started for all of these, so they stay in one process."""

import asyncio
import json
import time
from contextlib import ExitStack

import httpx
import pytest

pytest.importorskip("confluent_kafka", reason="confluent-kafka is not installed")

from broker.core.health import Problems
from broker.kafka import offsets
from broker.kafka.cluster import Cluster
from broker.kafka.source import KafkaSource
from broker.settings.kafka import KafkaSettings
from loadgen.benchmarks.catalogue import BENCHMARKS
from loadgen.errors import Unavailable
from loadgen.load.kafka_server import KafkaServer
from tests.broker.harness import ServiceProcess, Stock, free_port, running_service, until, xfilter
from tests.broker.kafka.cluster import Kafka
from tests.broker.load import numbered
from tests.broker.sources.contract import Contract, Source

pytestmark = pytest.mark.xdist_group("kafka")

QUICK = {"session.timeout.ms": 1500, "heartbeat.interval.ms": 200}


@pytest.fixture(scope="module")
def kafka(tmp_path_factory):
    try:
        kafka = Kafka(KafkaServer(tmp_path_factory.mktemp("kafka"), short_lived=True))
    except Unavailable as error:
        pytest.skip(str(error))
    kafka.start()
    yield kafka
    kafka.server.kill()
    kafka.stop()


def serving(tmp_path, kafka, documents, matches, **options):
    destinations = {"out": {"url": f"kafka:{matches}"}}
    table = {"brokers": kafka.address, "topics": [documents], **options}
    return running_service(tmp_path, kafka=table, group=documents, destinations=destinations, http="127.0.0.1:0")


def problems(service):
    return " ".join(problem.text for problem in service.problems.current())


async def test_a_new_group_reads_from_the_start_and_passes_over_what_is_no_document(tmp_path, kafka):
    documents, matches = kafka.topic(), kafka.topic(partitions=3)
    async with running_service(tmp_path) as service, Stock(service.address) as stock:
        await stock.subscribe("o/early", "/d/n", feed=documents, history="1h")
    kafka.produce(documents, [numbered(0), None, numbered(1)])
    user, password = KafkaServer.LOGIN
    login = {"security": {"protocol": "SASL_PLAINTEXT"}, "sasl.mechanism": "PLAIN", "sasl_username": user}
    login |= {"sasl.password": password, "brokers": kafka.node.sasl_address.endpoint}
    async with serving(tmp_path, kafka, documents, matches, **login) as service, Stock(service.address) as stock:
        await until(lambda: kafka.committed(documents, documents) == 3)
        async with httpx.AsyncClient(base_url=service.http_url) as http:
            items = (await http.get("/api/v1/subscriptions/o/early/history")).json()["items"]
        assert [(item["feed"], item["nodes"][0]["text"]) for item in items] == [(documents, "0"), (documents, "1")]
        await stock.subscribe("o/s", "/d/n", to="out")
        kafka.produce(documents, [b"<d>", *map(numbered, range(2, 50)), None])
        assert (await stock.next(f"xfilter/rejected/{documents}"))["excerpt"] == "<d>"
        with kafka.reading(matches, 3) as reader:
            await reader.until(lambda: len(reader.numbers) >= 48)
    assert reader.numbers == list(range(2, 50))
    assert {record.key() for record in reader.records} == {b"o/s"}
    assert kafka.committed(documents, documents) == 53


@pytest.mark.parametrize("is_limit_known", [True, False])
async def test_a_match_that_is_too_large_is_truncated(tmp_path, kafka, monkeypatch, is_limit_known):
    if not is_limit_known:
        monkeypatch.setattr(Cluster, "max_message_bytes", lambda *_: 10**6)
    documents, matches = kafka.topic(), kafka.topic(max_message_bytes=5000)
    async with serving(tmp_path, kafka, documents, matches) as service, Stock(service.address) as stock:
        await stock.subscribe("o/s", "/d/n", to="out")
        kafka.produce(documents, [numbered(0), b"<d>%b</d>" % (b"<n>1</n>" * 500), *map(numbered, range(2, 100))])
        with kafka.reading(matches) as reader:
            await reader.until(lambda: set(reader.numbers) == set(range(100)))
        await until(lambda: service.metrics.registry.get_sample_value("xfilter_truncated_matches_total") == 1)
    large = json.loads(reader.records[reader.numbers.index(1)].value())
    assert (large["truncated"], large["count"]) == (True, 500)
    assert not is_limit_known or reader.numbers == list(range(100))


async def test_no_offset_is_committed_while_a_match_is_not_confirmed(tmp_path, kafka, monkeypatch):
    monkeypatch.setattr("broker.kafka.destination.STALL_SECONDS", 1)
    documents = kafka.topic()
    async with serving(tmp_path, kafka, documents, "not-yet") as service, Stock(service.address) as stock:
        await stock.subscribe("o/s", "/d/n[. = 2]", to="out")
        kafka.produce(documents, map(numbered, range(5)))
        await until(lambda: "not taking matches" in problems(service))
        await until(lambda: kafka.committed(documents, documents) == 2)
        with kafka.reading(kafka.topic(name="not-yet")) as reader:
            await reader.until(lambda: reader.numbers == [2])
        await until(lambda: kafka.committed(documents, documents) == 5 and not problems(service))


class SlowIntake:
    """It keeps one feed's documents until it is told to finish them."""

    def __init__(self, slow):
        self.slow, self.held, self.offered = slow, [], []

    def offer(self, batch, commit):
        self.offered += [(document.feed, document.data) for document in batch]
        self.held += [document for document in batch if document.feed == self.slow]
        commit([document for document in batch if document.feed != self.slow])
        self.commit = commit

    def finish(self):
        self.slow = None
        self.commit(self.held[::-1])


async def test_a_batch_that_outlasts_the_poll_interval_costs_no_rebalance_and_holds_no_other_topic(
    kafka, monkeypatch, caplog
):
    monkeypatch.setattr(offsets, "MAX_RECORDS", 100)
    slow, quick = kafka.topic(), kafka.topic()
    kafka.produce(slow, map(numbered, range(3000)))
    settings = KafkaSettings(brokers=kafka.address, topics=[slow, quick], **QUICK, **{"max.poll.interval.ms": 1500})
    source, intake = KafkaSource(Cluster(settings), slow, Problems()), SlowIntake(slow)
    await source.start(intake)
    try:
        await until(lambda: intake.held)
        await asyncio.sleep(3)
        kafka.produce(quick, [b"<quick/>"])
        await until(lambda: (quick, b"<quick/>") in intake.offered)
        assert len(intake.held) < 1000
        assert (source.statuses()[0].backlog, kafka.committed(slow, slow)) == (3000, 0)
        assert source.statuses()[0].lag > 3
        intake.finish()
        await until(lambda: kafka.committed(slow, slow) == 3000)
    finally:
        await source.close()
    assert [data for feed, data in intake.offered if feed == slow] == list(map(numbered, range(3000)))
    assert "dropped this worker" not in caplog.text


async def test_a_worker_without_a_shared_store_warns_of_others_in_its_group(tmp_path, kafka):
    documents = kafka.topic(partitions=2)
    async with (
        serving(tmp_path / "a", kafka, documents, "unused", **QUICK) as first,
        serving(tmp_path / "b", kafka, documents, "unused", **QUICK),
    ):
        await until(lambda: "the same --store" in problems(first))


class Flow:
    """Numbered documents, in the background."""

    def __init__(self, kafka, topic):
        self._kafka, self._topic, self.accepted, self._is_flowing = kafka, topic, 0, True
        self._task = asyncio.create_task(asyncio.to_thread(self._produce))

    def _produce(self):
        while self._is_flowing and self.accepted < 100_000:
            self._kafka.produce(self._topic, map(numbered, range(self.accepted, self.accepted + 20)))
            self.accepted += 20
            time.sleep(0.02)

    async def caught_up(self, reader):
        """Until all documents so far, and some more, have their matches."""
        owed = set(range(self.accepted + 100))
        await reader.until(lambda: owed <= set(reader.numbers))

    async def stop(self):
        self._is_flowing = False
        await self._task


async def test_workers_join_leave_and_are_killed_under_load(tmp_path, kafka, postgres):
    documents, matches = kafka.topic(partitions=4), kafka.topic()
    flags = ["--kafka", kafka.address, "--kafka-topic", documents, "--store", postgres.new_database()]
    config = f"destinations.out.url = 'kafka:{matches}'\n[kafka]\n" + "".join(f"{k} = {v}\n" for k, v in QUICK.items())
    first, second = (ServiceProcess(tmp_path / name, *flags, config=config) for name in ("first", "second"))

    def shares(worker):
        return worker.log.read_text().count("has given this worker 2 partitions")

    with ExitStack() as stack, kafka.reading(matches) as reader:
        async with Stock(stack.enter_context(first).url) as stock:
            await stock.subscribe("o/s", "/d/n", to="out")
        flow = Flow(kafka, documents)
        try:
            await flow.caught_up(reader)
            await asyncio.to_thread(stack.enter_context, second)
            await until(lambda: shares(second))
            await flow.caught_up(reader)
            assert first.stop() == 0
            await flow.caught_up(reader)
            assert len(reader.numbers) == len(set(reader.numbers)), "an orderly rebalance repeats nothing"
            before = shares(first)
            await asyncio.to_thread(first.start)
            await until(lambda: shares(first) > before)
            second.kill()
            await flow.caught_up(reader)
        finally:
            await flow.stop()
        await until(lambda: kafka.committed("xfilter", documents, 4) == flow.accepted)


async def test_the_broker_is_killed_under_load(tmp_path, kafka):
    documents, matches = kafka.topic(), kafka.topic()
    async with serving(tmp_path, kafka, documents, matches) as service, Stock(service.address) as stock:
        await stock.subscribe("o/s", "/d/n", to="out")
        flow = Flow(kafka, documents)
        with kafka.reading(matches) as reader:
            try:
                await flow.caught_up(reader)
                kafka.server.kill()
                kafka.stop()
                await until(lambda: "Kafka cannot be reached" in problems(service))
                async with httpx.AsyncClient() as http:
                    assert (await http.get(f"{service.http_url}/healthz")).status_code == 503
                await asyncio.to_thread(kafka.start)
                await flow.caught_up(reader)
            finally:
                await flow.stop()
        await until(lambda: not problems(service))
    firsts = list(dict.fromkeys(reader.numbers))
    assert firsts == sorted(firsts)


def test_what_keeps_the_service_from_starting_is_named(tmp_path, kafka):
    def refusal(address, **variables):
        flags = [
            "--data",
            tmp_path,
            "--listen",
            "127.0.0.1:0",
            "--http",
            "off",
            "--kafka-topic",
            "t",
            "--kafka",
            address,
        ]
        done = xfilter("serve", *flags, env={f"XFILTER_{name}": value for name, value in variables.items()})
        assert done.returncode == 2
        return done.stderr

    login = {"SECURITY_PROTOCOL": "SASL_PLAINTEXT", "SASL_MECHANISM": "PLAIN", "SASL_USERNAME": "xfilter"}
    login = {f"KAFKA__{name}": value for name, value in (login | {"SASL_PASSWORD": "hunter2"}).items()}
    said = refusal(kafka.node.sasl_address.endpoint, **login)
    assert "refused the login" in said
    assert "hunter2" not in said
    assert "Connection refused" in refusal(f"127.0.0.1:{free_port()}", BROKER_WAIT="100ms")
    assert '"sasl.pasword"' in refusal(kafka.address, KAFKA__SASL_PASWORD="hunter2")
    assert "max.in.flight" in refusal(kafka.address, KAFKA__MAX_IN_FLIGHT="10")


def test_the_load_generator_drives_a_running_service(tmp_path, kafka):
    documents, config = kafka.topic(partitions=2), f"destinations.out.url = 'kafka:{kafka.topic(partitions=2)}'"
    flags = ["--kafka", kafka.address, "--kafka-topic", documents]
    with ServiceProcess(tmp_path, *flags, "--group", documents, config=config) as service:
        flags += ["--broker", service.url, "--config", tmp_path / "xfilter.toml", "--to", "out"]
        done = xfilter("loadgen", "load", *flags, "-n", 50, "--matches", 2, "--duration", "500ms", "--json", "-")
    assert done.returncode == 0, done.stderr
    figures = {figure["name"]: figure["value"] for figure in json.loads(done.stdout)["results"]["load"]["figures"]}
    assert figures["Matches received"] > figures["Documents sent"] / 2 > 0


def test_its_benchmark_gets_the_right_answers(kafka):
    assert BENCHMARKS["kafka"](tiny=True, kafka=kafka.server).result.figures[0].value > 0


class TestSource(Contract):
    @pytest.fixture
    def source(self, kafka):
        topic = kafka.topic()

        async def give(service, document):
            kafka.produce(topic, [document])

        return Source("kafka", topic, {"kafka": {"brokers": kafka.address, "topics": [topic]}, "group": topic}, give)
