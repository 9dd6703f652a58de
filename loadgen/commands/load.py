"""`xfilter loadgen load`: the load test of a service, over MQTT or Kafka."""

import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import click

from loadgen.commands import options
from loadgen.commands.drawing import Drawing, refuse
from loadgen.commands.output import Reporter, fail
from loadgen.documents.orders import orders
from loadgen.documents.samples import read_samples
from loadgen.errors import WrongAnswer
from loadgen.results import Section
from loadgen.subscriptions import Workload

if TYPE_CHECKING:
    from loadgen.load.target import Names, Target

_OWN_DOCUMENTS = 200


@click.command()
@click.argument("samples", nargs=-1, type=options.EXISTING, metavar="[SAMPLE]...")
@click.option("--broker", metavar="URL", help="The broker of a running service. Without it, a private one is started.")
@click.option("--config", type=options.EXISTING_FILE, help="Settings for the login, TLS, prefix and Kafka.")
@click.option("--kafka", metavar="HOST:PORT", help="Publish the documents to Kafka.")
@click.option("--kafka-topic", metavar="TOPIC", help="With --broker and --kafka: a topic that the service reads.")
@click.option("--to", metavar="NAME", help="With --kafka-topic: a kafka: destination in --config, for the matches.")
@click.option("--owner", help="The owner of the test's subscriptions.  [default: the user name, or loadgen]")
@click.option("--feed", default="loadgen", show_default=True, help="Documents go to a new feed under this one.")
@click.option("--duration", "seconds", type=options.duration, default="10s", show_default=True,
              help="How long to publish.")  # fmt: skip
@click.option("--rate", type=options.Finite(min=0, min_open=True), help="Documents a second.  [default: flat out]")
@click.option("--find-rate", is_flag=True, help="Find the highest rate that is sustained, in trials of --duration.")
@click.option("--churn", type=options.Finite(min=0), default=0, help="Adds and removes a second, while publishing.")
@click.option("--deliver", type=click.Choice(["nodes", "notice", "document"]), default="nodes", show_default=True,
              help="What each match carries.")  # fmt: skip
@click.option("--patience", type=options.duration, default="30s", show_default=True,
              help="How long the service may be silent before what it owes counts as lost.")  # fmt: skip
@options.subscriptions_option
@options.query_options
@options.report_options
def load(samples: tuple[Path, ...], json_path: Path | None, html_path: Path | None, **knobs: Any) -> None:
    """Load-test a service over MQTT or Kafka, with sample documents or else with generated orders.

    It registers subscriptions, publishes the documents in turn, accounts for every match, and removes its
    subscriptions. The exit status is 1 if a match was lost or wrong.
    """
    # The other commands should not pay for loading the MQTT client and the settings.
    from loadgen.load import driver
    from loadgen.load.script import Script
    from loadgen.load.summary import complaints, summary

    start = time.perf_counter()
    if knobs["find_rate"]:
        refuse(["rate"], "with --find-rate, which chooses the rates")
    plan = driver.Load(**_take(knobs, "seconds", "rate", "churn", "deliver", "patience", "find_rate"))
    where = _take(knobs, "broker", "config", "owner", "feed", "kafka", "kafka_topic", "to")
    with ExitStack() as stack:
        target = _target(stack, **where)
        try:
            script = Script.of(_workload(samples, Drawing(**knobs)))
        except WrongAnswer as error:
            fail([str(error)])
        outcome = driver.run_load(target, script, plan)
    reporter = Reporter(json_path, html_path)
    reporter.add(Section("load", "Load test", summary(outcome, plan), time.perf_counter() - start))
    reporter.finish()
    if reasons := complaints(outcome):
        fail(reasons)


def _take(knobs: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: knobs.pop(name) for name in names}


def _target(
    stack: ExitStack,
    broker: str | None,
    config: Path | None,
    owner: str | None,
    feed: str,
    kafka: str | None,
    kafka_topic: str | None,
    to: str | None,
) -> "Target":
    """A service that it has to start ends with the stack."""
    from broker.kafka import require_client
    from broker.protocol.topics import Topics, check_feed, check_name
    from broker.settings.sources import load_settings
    from loadgen.load.target import KafkaTopics, Names, Target

    check_feed(feed)
    check_name(owner or "loadgen", "owner")
    names = Names(owner=owner or "loadgen", feed_root=feed)
    if not (broker and kafka):
        refuse(["kafka_topic", "to"], "without both --broker and --kafka")
    if kafka:
        refuse(["feed"], "with --kafka, where the topic is the feed")
        require_client()
    elif not broker:
        refuse(["config"], "without --broker or --kafka")
        return _private_target(stack, names, None)
    settings = load_settings({"broker": broker, "kafka": kafka}, config, serving=False)
    if not broker:
        return _private_target(stack, names, settings.kafka.client_options())
    address = settings.broker_address()
    names = replace(names, topics=Topics(settings.prefix), owner=owner or address.username or names.owner)
    check_name(names.owner, "owner")
    if not kafka:
        return Target(address, names)
    if not kafka_topic:
        raise click.UsageError("name a topic that the running service reads, with --kafka-topic")
    destination = settings.destinations.get(to or "")
    if to and (destination is None or destination.kind != "kafka"):
        raise click.UsageError(f"--config has no destination {to} whose url is kafka:TOPIC")
    topics = KafkaTopics(settings.kafka.client_options(), kafka_topic, destination.target if destination else None, to)
    return Target(address, topics.aim(names), kafka=topics)


def _private_target(stack: ExitStack, names: "Names", kafka_options: dict[str, Any] | None) -> "Target":
    from loadgen.load import processes
    from loadgen.load.target import Target

    folder = Path(stack.enter_context(TemporaryDirectory(prefix="xfilter-loadgen-")))
    if kafka_options is None:
        server = stack.enter_context(processes.service(folder))
        return Target(server.address, names, server)
    from loadgen.load.kafka import private_service, private_topics

    topics = stack.enter_context(private_topics(kafka_options))
    server = stack.enter_context(private_service(folder, topics))
    # Kafka's processes are out of sight, and the embedded broker's carry only the requests.
    return Target(server.address, topics.aim(names), replace(server, broker_pid=0), topics)


def _workload(samples: tuple[Path, ...], drawing: Drawing) -> Workload:
    workload = drawing.workload(read_samples(samples) if samples else list(orders(_OWN_DOCUMENTS, drawing.seed)))
    # A file's ids may hold what a topic cannot.
    renamed = [subscription._replace(id=f"s{number}") for number, subscription in enumerate(workload.subscriptions)]
    return replace(workload, subscriptions=renamed)
