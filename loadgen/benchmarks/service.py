"""The service under load, beside a relay that matches nothing."""

import pickle
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import astuple, dataclass, replace
from itertools import islice
from pathlib import Path
from statistics import median

from broker.mqtt.address import Address
from broker.protocol import matches
from broker.protocol.messages import digest
from broker.protocol.topics import Topics
from broker.store import Change, open_store
from loadgen import workloads
from loadgen.baselines.relay import Plan
from loadgen.benchmarks.run import Run
from loadgen.errors import WrongAnswer
from loadgen.load import processes
from loadgen.load.backlog import work_off
from loadgen.load.driver import Load, Outcome, run_load
from loadgen.load.processes import Server
from loadgen.load.script import Script
from loadgen.load.session import Names
from loadgen.load.summary import complaints, latency
from loadgen.measure.memory import MB
from loadgen.progress import track
from loadgen.results import Cell, Figure, Plot, Result, Table
from loadgen.subscriptions import Subscription, loaded

_BATCH = 10_000
_OVERLOAD = 1.1
_RELAYS = {"aiomqtt": "Bare aiomqtt relay", "transport": "Relay on the service's transport"}


@dataclass(frozen=True)
class _Capacity:
    documents: float
    matches: float
    """Both a second."""
    cpu_ms: float
    """For one document."""


def _script(run: Run, subscriptions: int) -> Script:
    return Script.of(workloads.order_conjunctions(subscriptions, run.size(2000, 100), run.seed))


def _stored(data: Path, names: Names, subscriptions: Iterable[Subscription]) -> Path:
    """A data folder that holds the subscriptions already."""
    data.mkdir()
    pending = track(subscriptions, "Storing subscriptions")
    with closing(open_store(f"sqlite:///{data / 'subscriptions.db'}")) as store:
        while batch := list(islice(pending, _BATCH)):
            store.write([Change(names.owner, names.name(each.id), names.request(each)) for each in batch])
    return data


def _faultless(outcome: Outcome) -> Outcome:
    if reasons := complaints(outcome):
        raise WrongAnswer("; ".join(reasons))
    return outcome


def _drive(server: Server, names: Names, script: Script, seconds: float, rate: float | None = None) -> Outcome:
    load = Load(seconds, rate, registered=True)
    return _faultless(run_load(server.address, names, script, load, server.resident_bytes))


def _capacity(server: Server, names: Names, script: Script, documents: int) -> _Capacity:
    cpu_before = server.cpu_seconds()
    outcome, seconds = work_off(server, names, script, documents)
    cpu, ledger = server.cpu_seconds() - cpu_before, _faultless(outcome).ledger
    return _Capacity(ledger.sent / seconds, ledger.matches / seconds, 1000 * cpu / ledger.sent)


def _messages(script: Script, names: Names) -> Iterator[tuple[bytes, list[tuple[str, bytes, bytes]]]]:
    """The service's own messages for each document, cut where its hash goes."""
    matching = {id for answer in script.answers for id in answer}
    subscribed = loaded([subscription for subscription in script.subscriptions if subscription.id in matching])
    for document in script.documents:
        envelope, messages = matches.Envelope(names.feed, document), []
        for id, nodes in subscribed.select(document).items():
            outcome = matches.Outcome([], len(nodes), matches.encode_nodes(nodes, 2**28)[0])
            before, _, after = envelope.message(names.key(id), outcome).partition(digest(document).encode())
            messages.append((names.topics.matches(names.key(id)), before, after))
        yield document.rstrip(), messages


def _relay(kind: str, plan: Plan, folder: Path) -> AbstractContextManager[Server]:
    (folder / "plan").write_bytes(pickle.dumps(plan))
    arguments: list[str | Path] = ["loadgen.baselines.relay", kind, folder / "plan"]
    return processes.python_server("the relay", arguments, folder / "relay.log")


def _brokers(run: Run) -> Generator[tuple[str, Address | None], None, None]:
    yield "embedded broker", None
    if program := processes.find_mosquitto():
        with processes.mosquitto(program, run.scratch) as address:
            yield "Mosquitto", address


def service(run: Run) -> Result:
    names, script = Names(), _script(run, run.count(100_000, 3000))
    data = _stored(run.scratch / "data", names, script.subscriptions)
    backlog, seconds = run.size((3000, 6), (30, 0.2))
    # The relays share the service's broker. Under another prefix, the service does not see their documents.
    elsewhere = replace(names, topics=Topics("relayed"))
    messages = dict(_messages(script, elsewhere))
    figures: list[Figure] = []
    rates: list[list[Cell]] = []
    delays: list[list[Cell]] = []
    with closing(_brokers(run)) as brokers:
        for broker, address in brokers:
            with processes.service(data, address) as server:
                flat_out = _drive(server, names, script, seconds).ledger
                half = _drive(server, names, script, seconds, flat_out.document_rate / 2).ledger
                capacities = {"The service": _capacity(server, names, script, backlog)}
                for kind, title in _RELAYS.items():
                    # A relay that has ended still has its session, which must not be given the next one's documents.
                    own = replace(elsewhere, feed_root=kind)
                    plan = Plan(server.address, own.topics.documents(own.feed), messages)
                    with _relay(kind, plan, run.scratch) as relay:
                        capacities[title] = _capacity(relay, own, script, backlog)
            share = 100 * capacities["The service"].documents / capacities[_RELAYS["aiomqtt"]].documents
            figures.append(Figure(f"Documents a second against the bare relay, {broker}", share, "%", at_least=70))
            figures.append(Figure(f"p99 latency at half load, {broker}", latency(half).p99, "ms"))
            rates += [[broker, title, *astuple(capacity)] for title, capacity in capacities.items()]
            delays.append([broker, flat_out.document_rate, half.document_rate, *latency(half)])
    return Result(
        figures,
        [
            Table(
                f"Working off a backlog of {backlog:,} documents, with the subscriber offline",
                ["Broker", "Consumer", "Documents a second", "Matches a second", "CPU ms a document"],
                rates,
            ),
            Table(
                f"Live for {seconds:g} s, with the load generator on the same machine",
                ["Broker", "Documents a second, flat out", "At half load", "p50 ms", "p99 ms", "Maximum ms"],
                delays,
            ),
        ],
        notes=[_described(script), "No match was lost or wrong. CPU is the consumer's, without the broker's."],
    )


def _described(script: Script) -> str:
    return (
        f"{len(script.subscriptions):,} conjunctions on orders of 2 KB, with "
        f"{sum(map(len, script.answers)) / len(script.answers):.1f} matches a document, each carrying the whole order."
    )


def start_up(run: Run) -> Result:
    count = run.count(1_000_000, 3000)
    workload = workloads.order_conjunctions(count, run.size(20, 100), run.seed)
    names, script = Names(), Script.of(workload)
    data = _stored(run.scratch / "data", names, workload.subscriptions)
    stored = sum(path.stat().st_size for path in data.iterdir())
    start = time.perf_counter()
    with processes.service(data) as server:
        seconds, resident = time.perf_counter() - start, server.resident_bytes()
        ledger = _drive(server, names, script, run.size(1, 0.2), run.size(20, None)).ledger
    return Result(
        [
            Figure("From start to `ready`", seconds, "s"),
            Figure("The service's memory then", resident / MB, "MB"),
            Figure("The store's file", stored / MB, "MB"),
        ],
        notes=[
            f"{count:,} conjunctions in SQLite, and the embedded broker. "
            f"The {ledger.sent:,} documents published straight after `ready` got all their {ledger.matches:,} matches."
        ],
    )


def overload(run: Run) -> Result:
    names, script = Names(), _script(run, run.count(100_000, 3000))
    seconds = run.count(600, 1)
    with processes.service(_stored(run.scratch / "data", names, script.subscriptions)) as server:
        # A live rate may be the load generator's own limit, and more than that need not overload the service.
        capacity = _capacity(server, names, script, run.size(3000, 30)).documents
        outcome = _drive(server, names, script, seconds, run.size(_OVERLOAD * capacity, 200))
        broker_resident = server.broker_resident_bytes()
    samples = outcome.samples[:seconds]
    tenth = max(1, len(samples) // 10)
    early = median(sample.resident for sample in samples[tenth : 2 * tenth] or samples)
    late = median(sample.resident for sample in samples[-tenth:])
    shown = outcome.samples[:: max(1, seconds // 120)]
    memory = {"service": [(sample.at, sample.resident / MB) for sample in shown]}
    size = len(script.documents[0]) / MB
    memory["documents waiting"] = [(sample.at, (sample.sent - sample.answered) * size) for sample in shown]
    published = samples[-1].sent / samples[-1].at
    return Result(
        [
            Figure("Documents published against the service's capacity", published / capacity, "×", at_least=1),
            Figure("Growth in the service's memory, second tenth to last", 100 * (late / early - 1), "%", at_most=5),
            Figure("The service's memory, at most", max(sample.resident for sample in samples) / MB, "MB"),
            Figure("Documents sent and not yet answered, at most", max(each.sent - each.answered for each in samples)),
            Figure("The embedded broker's memory at the end", broker_resident / MB, "MB"),
            Figure("Lost matches", outcome.ledger.lost, at_most=0),
            Figure("Repeated matches", outcome.ledger.repeated),
        ],
        plots=[Plot("Under overload, and while the backlog drains", "seconds", "MB", memory)],
        notes=[
            _described(script),
            f"For {seconds} s, {published:,.0f} documents a second were published to a service "
            f"that takes {capacity:,.0f} with the machine to itself. All {outcome.ledger.matches:,} matches arrived.",
        ],
    )
