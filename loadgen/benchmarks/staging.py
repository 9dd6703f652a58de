"""What the service's benchmarks share: the workload, a service that holds it, and a relay to stand in its place."""

import contextlib
import pickle
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from tempfile import mkdtemp

from broker.protocol import matches
from broker.protocol.messages import Deliver, digest
from broker.store import Change, open_store
from loadgen import workloads
from loadgen.baselines.relay import Plan
from loadgen.benchmarks.run import Run
from loadgen.errors import Unavailable, WrongAnswer
from loadgen.load import processes
from loadgen.load.driver import Load, Outcome, run_load
from loadgen.load.processes import Server
from loadgen.load.script import Script
from loadgen.load.summary import complaints
from loadgen.load.target import Names, Target
from loadgen.progress import track
from loadgen.subscriptions import Subscription, loaded

_BATCH = 10_000


def orders_script(run: Run, subscriptions: int) -> Script:
    return Script.of(workloads.routed_orders(run.count(subscriptions, 3000), run.size(2000, 100), run.seed))


def described(script: Script) -> str:
    return (
        f"{len(script.subscriptions):,} conjunctions on orders of 2 KB, with "
        f"{sum(map(len, script.answers)) / len(script.answers):.1f} matches a document, each carrying the whole order."
    )


def seconds_of(run: Run, seconds: float) -> float:
    return run.size(max(1.0, seconds * run.scale), 0.2)


def new_folder(run: Run) -> Path:
    return Path(mkdtemp(dir=run.scratch))


def stored(data: Path, names: Names, subscriptions: Iterable[Subscription], deliver: Deliver = "nodes") -> Path:
    """Puts the subscriptions straight into a data folder."""
    pending = track(subscriptions, "Storing subscriptions")
    with closing(open_store(f"sqlite:///{data / 'subscriptions.db'}")) as store:
        while batch := list(islice(pending, _BATCH)):
            store.write([Change(names.owner, names.name(each.id), names.request(each, deliver)) for each in batch])
    return data


def mosquitto(run: Run) -> AbstractContextManager[Server]:
    if not (program := processes.find_mosquitto()):
        raise Unavailable("Mosquitto is not installed")
    return processes.mosquitto(program, new_folder(run))


@contextlib.contextmanager
def serving(data: Path, names: Names, broker: Server | None) -> Iterator[Target]:
    with processes.service(data, broker) as server:
        yield Target(server.address, names, server)


@contextlib.contextmanager
def relaying(run: Run, script: Script, target: Target, broker: Server) -> Iterator[Target]:
    """A relay that answers at `target`, where no service may be listening."""
    names, kafka, folder = target.names, target.kafka, new_folder(run)
    messages = dict(_messages(script, names, keyed=kafka is not None))
    plan = Plan(target.address, names.topics.documents(names.feed), messages)
    if kafka and kafka.matches:
        plan = replace(
            plan, topic=kafka.documents, kafka=kafka.options["bootstrap.servers"], kafka_output=kafka.matches
        )
    (folder / "plan").write_bytes(pickle.dumps(plan))
    arguments: list[str | Path] = ["loadgen.baselines.relay", "kafka" if kafka else "mqtt", folder / "plan"]
    with processes.python_server("the relay", arguments, folder / "relay.log", broker) as server:
        yield replace(target, server=server)


def drive(target: Target, script: Script, seconds: float, rate: float | None = None, *, find: bool = False) -> Outcome:
    outcome = run_load(target, script, Load(seconds, rate, find_rate=find, registered=True))
    if reasons := complaints(outcome):
        raise WrongAnswer("; ".join(reasons))
    return outcome


def _messages(script: Script, names: Names, keyed: bool) -> Iterator[tuple[bytes, list[tuple[bytes, bytes, bytes]]]]:
    """The service's own messages for each document, cut where its hash goes."""
    matching = {id for answer in script.answers for id in answer}
    subscribed = loaded([subscription for subscription in script.subscriptions if subscription.id in matching])
    for document in script.documents:
        envelope, messages = matches.Envelope(names.feed, document), []
        for id, nodes in subscribed.select(document).items():
            key, outcome = names.key(id), matches.Outcome(len(nodes), matches.encode_nodes(nodes, 2**28)[0])
            before, _, after = envelope.message(key, outcome).partition(digest(document).encode())
            messages.append(((key if keyed else names.topics.matches(key)).encode(), before, after))
        yield document.rstrip(), messages
