"""The service under live load, beside a relay that matches nothing."""

import time
from contextlib import ExitStack
from dataclasses import replace
from statistics import median

from broker.protocol.topics import Topics
from loadgen import workloads
from loadgen.benchmarks.run import Run
from loadgen.benchmarks.staging import (
    described,
    drive,
    mosquitto,
    new_folder,
    orders_script,
    relaying,
    seconds_of,
    serving,
    stored,
)
from loadgen.errors import Unavailable
from loadgen.load import processes
from loadgen.load.script import Script
from loadgen.load.target import Names, Target
from loadgen.load.trial import Trial
from loadgen.measure.memory import MB
from loadgen.results import Cell, Figure, Plot, Result, Table

_OVERLOAD = 1.1
_ROUNDS = 3
_COSTS = ["Documents a second", "Its CPU, ms a document", "The broker's", "The load generator's"]


def _flat_out(run: Run, script: Script, targets: dict[str, Target]) -> dict[str, Trial]:
    """Each one's middle round. They take turns, so that a change in the machine's speed touches all alike."""
    rounds = [
        [drive(target, script, seconds_of(run, 3)).best for target in targets.values()]
        for _ in range(run.size(_ROUNDS, 1))
    ]
    ordered = (sorted(trials, key=lambda trial: trial.document_rate) for trials in zip(*rounds, strict=True))
    return {name: trials[len(trials) // 2] for name, trials in zip(targets, ordered, strict=True)}


def _costs(trials: dict[str, Trial]) -> Table:
    rows: list[list[Cell]] = [
        [name, trial.document_rate, *(1000 * seconds / trial.sent for seconds in reversed(trial.cpu))]
        for name, trial in trials.items()
    ]
    return Table("Flat out, with the load generator on the same machine", ["Consumer", *_COSTS], rows)


def _share(trial: Trial, yardstick: Trial) -> float:
    return 100 * trial.document_rate / yardstick.document_rate


def service(run: Run) -> Result:
    names, script = Names(), orders_script(run, 100_000)
    with mosquitto(run) as broker:
        # Under another prefix, the service does not see the relay's documents.
        elsewhere = Target(broker.address, replace(names, topics=Topics("relayed")))
        with (
            serving(stored(new_folder(run), names, script.subscriptions), names, broker) as served,
            relaying(run, script, elsewhere, broker) as relayed,
        ):
            targets = {"The service": served, "The relay": relayed}
            ours, theirs = (flat_out := _flat_out(run, script, targets)).values()
            half = ours.document_rate / 2
            paced = {name: drive(one, script, seconds_of(run, 6), half).best for name, one in targets.items()}
    delays = {name: trial.latency for name, trial in paced.items()}
    return Result(
        [
            Figure("The service's CPU against the broker's", ours.cpu.service / (ours.cpu.broker or 0.01), "×", 2),
            Figure("Documents a second against the relay", _share(ours, theirs), "%", at_least=70),
            Figure("p99 latency against the relay's", delays["The service"].p99 / delays["The relay"].p99, "×", 3),
            # Otherwise the latencies are those of a queue, on a machine that was busy with something else.
            Figure(
                "Of the service and the relay, those that sustained half the rate",
                sum(one.is_sustained for one in paced.values()),
                at_least=2,
            ),
        ],
        [
            _costs(flat_out),
            Table(
                f"At half the service's rate, {half:,.0f} documents a second",
                ["Consumer", "p50 ms", "p99 ms", "Maximum ms"],
                [[name, *latency] for name, latency in delays.items()],
            ),
        ],
        notes=[described(script), "On Mosquitto. No match was lost or wrong."],
    )


def sustained(run: Run) -> Result:
    names, script = Names(), orders_script(run, 100_000)
    data = stored(new_folder(run), names, script.subscriptions)
    figures, trials = [], {}
    with mosquitto(run) as broker:
        for name, where in ("Mosquitto", broker), ("the embedded broker", None):
            with serving(data, names, where) as target:
                best = trials[f"On {name}"] = drive(target, script, seconds_of(run, 4), find=not run.tiny).best
            figures.append(
                Figure(f"Sustained documents a second on {name}", best.document_rate if best.is_sustained else 0)
            )
    return Result(figures, [replace(_costs(trials), title="At those rates")], notes=[described(script)])


def history(run: Run) -> Result:
    script = orders_script(run, 16_000)
    choices = {"Without history": Names(), "With history": Names(options={"history": "1h"})}
    with ExitStack() as stack:
        targets = {}
        for name, names in choices.items():
            data = stored(new_folder(run), names, script.subscriptions)
            targets[name] = stack.enter_context(serving(data, names, stack.enter_context(mosquitto(run))))
        plain, kept = (trials := _flat_out(run, script, targets)).values()
    return Result(
        [Figure("Rate with `history` on every subscription, against none", _share(kept, plain), "%", at_least=50)],
        [_costs(trials)],
        notes=[described(script), "On Mosquitto, with the history in SQLite."],
    )


def kafka(run: Run) -> Result:
    try:
        from loadgen.load.kafka import private_service, private_topics
    except ImportError:
        raise Unavailable("confluent-kafka is not installed") from None
    from loadgen.load.kafka_server import KafkaServer

    script = orders_script(run, 100_000)
    with ExitStack() as stack:
        broker = run.kafka or stack.enter_context(KafkaServer(new_folder(run)).running())
        ours, theirs = (
            stack.enter_context(private_topics({"bootstrap.servers": broker.address.endpoint})) for _ in range(2)
        )
        data = stored(new_folder(run), names := ours.aim(Names()), script.subscriptions)
        server = stack.enter_context(private_service(data, ours))
        served = Target(server.address, names, replace(server, broker_pid=broker.pid), ours)
        relayed = stack.enter_context(
            relaying(run, script, Target(server.address, theirs.aim(Names()), kafka=theirs), broker)
        )
        targets = {"The service": served, "The relay": relayed}
        # Java compiles the broker while it runs.
        drive(relayed, script, seconds_of(run, 6))
        trials = _flat_out(run, script, targets)
    return Result(
        [Figure("Kafka to Kafka, documents a second against its relay", _share(*trials.values()), "%", at_least=50)],
        [_costs(trials)],
        notes=[described(script), "From a topic to a topic, each of one partition. No match was lost or wrong."],
    )


def start_up(run: Run) -> Result:
    count = run.count(1_000_000, 3000)
    workload = workloads.order_conjunctions(count, run.size(20, 100), run.seed)
    names, script = Names(), Script.of(workload)
    data = stored(new_folder(run), names, workload.subscriptions)
    size = sum(path.stat().st_size for path in data.iterdir())
    start = time.perf_counter()
    with processes.service(data) as server:
        seconds, resident = time.perf_counter() - start, server.resident_bytes()
        ledger = drive(Target(server.address, names), script, run.size(1, 0.2), run.size(20, None)).ledger
    return Result(
        [
            Figure("From start to `ready`", seconds, "s"),
            Figure("The service's memory then", resident / MB, "MB"),
            Figure("The store's file", size / MB, "MB"),
        ],
        notes=[
            f"{count:,} conjunctions in SQLite, and the embedded broker. "
            f"The {ledger.sent:,} documents published straight after `ready` got all their {ledger.matches:,} matches."
        ],
    )


def overload(run: Run) -> Result:
    # Six matches a document make the service, and not the load generator, the slowest part.
    script = Script.of(workloads.order_conjunctions(run.count(100_000, 3000), run.size(2000, 100), run.seed))
    names, seconds = Names(), run.count(600, 1)
    with processes.service(stored(new_folder(run), names, script.subscriptions)) as server:
        target = Target(server.address, names, server)
        capacity = drive(target, script, seconds_of(run, 10)).best.document_rate
        outcome = drive(target, script, seconds, run.size(_OVERLOAD * capacity, 200))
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
            described(script),
            f"For {seconds} s, {published:,.0f} documents a second were published to a service "
            f"that takes {capacity:,.0f} flat out. All {outcome.ledger.matches:,} matches arrived.",
        ],
    )
