"""`xfilter loadgen load`: the load test of a service over MQTT."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from loadgen.commands import options
from loadgen.commands.drawing import Drawing, refuse
from loadgen.commands.output import Reporter, fail
from loadgen.documents.orders import orders
from loadgen.documents.samples import read_samples
from loadgen.errors import WrongAnswer
from loadgen.results import Section
from loadgen.subscriptions import Workload

_OWN_DOCUMENTS = 200


@click.command()
@click.argument("samples", nargs=-1, type=options.EXISTING, metavar="[SAMPLE]...")
@click.option("--broker", metavar="URL", help="The broker of a running service. Without it, a private one is started.")
@click.option("--config", type=options.EXISTING_FILE, help="With --broker: settings for the login, TLS and prefix.")
@click.option("--owner", help="The owner of the test's subscriptions.  [default: the user name, or loadgen]")
@click.option("--feed", default="loadgen", show_default=True, help="Documents go to a new feed under this one.")
@click.option("--duration", "seconds", type=options.duration, default="10s", show_default=True,
              help="How long to publish.")  # fmt: skip
@click.option("--rate", type=options.Finite(min=0, min_open=True), help="Documents a second.  [default: flat out]")
@click.option("--churn", type=options.Finite(min=0), default=0, help="Adds and removes a second, while publishing.")
@click.option("--deliver", type=click.Choice(["nodes", "notice", "document"]), default="nodes", show_default=True,
              help="What each match carries.")  # fmt: skip
@click.option("--patience", type=options.duration, default="30s", show_default=True,
              help="How long the service may be silent before what it owes counts as lost.")  # fmt: skip
@options.subscriptions_option
@options.query_options
@options.report_options
def load(
    samples: tuple[Path, ...],
    broker: str | None,
    config: Path | None,
    owner: str | None,
    feed: str,
    json_path: Path | None,
    html_path: Path | None,
    **knobs: Any,
) -> None:
    """Load-test a service over MQTT, with sample documents or else with generated orders.

    It registers subscriptions, publishes the documents in turn, accounts for every match, and removes its
    subscriptions. The exit status is 1 if a match was lost or wrong.
    """
    # The other commands should not pay for loading the MQTT client and the settings.
    from broker.protocol.topics import Topics, check_feed, check_name
    from broker.settings.sources import load_settings
    from loadgen.load import driver, processes
    from loadgen.load.script import Script
    from loadgen.load.session import Names
    from loadgen.load.summary import complaints, summary

    start = time.perf_counter()
    plan = driver.Load(**{name: knobs.pop(name) for name in ("seconds", "rate", "churn", "deliver", "patience")})
    address, names = None, Names(owner=owner or "loadgen", feed_root=feed)
    if broker is None:
        refuse(["config"], "without --broker")
    else:
        settings = load_settings({"broker": broker}, config, serving=False)
        address = settings.broker_address()
        names = replace(names, topics=Topics(settings.prefix), owner=owner or address.username or names.owner)
    check_name(names.owner, "owner")
    check_feed(feed)
    try:
        script = Script.of(_workload(samples, Drawing(**knobs)))
    except WrongAnswer as error:
        fail([str(error)])
    with ExitStack() as stack:
        resident: Callable[[], int] = int
        if address is None:
            folder = stack.enter_context(TemporaryDirectory(prefix="xfilter-loadgen-"))
            server = stack.enter_context(processes.service(Path(folder)))
            address, resident = server.address, server.resident_bytes
        outcome = driver.run_load(address, names, script, plan, resident)
    reporter = Reporter(json_path, html_path)
    reporter.add(Section("load", "Load test", summary(outcome, plan), time.perf_counter() - start))
    reporter.finish()
    if reasons := complaints(outcome):
        fail(reasons)


def _workload(samples: tuple[Path, ...], drawing: Drawing) -> Workload:
    workload = drawing.workload(read_samples(samples) if samples else list(orders(_OWN_DOCUMENTS, drawing.seed)))
    # A file's ids may hold what a topic cannot.
    renamed = [subscription._replace(id=f"s{number}") for number, subscription in enumerate(workload.subscriptions)]
    return replace(workload, subscriptions=renamed)
