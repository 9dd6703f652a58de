"""`xfilter loadgen faults`: the load test, on servers that keep failing."""

import logging
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import click

from loadgen.commands import options
from loadgen.commands.output import Reporter, fail
from loadgen.results import Section

_TITLES = {"embedded": "Faults: one worker on its embedded broker", "group": "Faults: two workers on PostgreSQL"}


@click.command()
@click.argument("setups", nargs=-1, type=click.Choice(list(_TITLES)), metavar="[embedded|group]...")
@click.option("--duration", "seconds", type=options.duration, default="1m", show_default=True,
              help="For each setup. The last round of faults is finished.")  # fmt: skip
@click.option("--rate", type=options.Finite(min=0, min_open=True), default=200, show_default=True,
              help="Documents a second.")  # fmt: skip
@click.option("--churn", type=options.Finite(min=0), default=10, show_default=True, help="Adds and removes a second.")
@click.option("--logs", metavar="DIR", type=click.Path(file_okay=False, path_type=Path),
              help="Keep the servers' logs and data in this folder.")  # fmt: skip
@options.seed_option
@options.report_options
def faults(
    setups: tuple[str, ...],
    seconds: float,
    rate: float,
    churn: float,
    logs: Path | None,
    seed: int,
    json_path: Path | None,
    html_path: Path | None,
) -> None:
    """Kill workers, the broker and the database, cut connections and fill the disk, under load and churn.

    It touches only servers that it starts itself, on loopback. The exit status is 1 if a match of an accepted document
    was lost or wrong, or a request got no status.
    """
    import asyncio

    from loadgen import workloads
    from loadgen.faults.run import run_faults
    from loadgen.load.driver import Load
    from loadgen.load.script import Script
    from loadgen.load.summary import complaints

    # The load's own connections are cut on purpose.
    logging.getLogger("broker").setLevel(logging.ERROR)
    script = Script.of(workloads.orders_by_field(200, seed))
    reporter, reasons = Reporter(json_path, html_path), []
    with ExitStack() as stack:
        root = logs or Path(stack.enter_context(TemporaryDirectory(prefix="xfilter-loadgen-")))
        root.mkdir(parents=True, exist_ok=True)
        for name in setups or _TITLES:
            start, folder = time.perf_counter(), Path(mkdtemp(prefix=f"{name}-", dir=root))
            run = asyncio.run(run_faults(name, folder, script, Load(seconds, rate, churn), seed))
            reporter.add(Section(name, _TITLES[name], run.result(), time.perf_counter() - start))
            reasons += [f"{name}: {reason}" for reason in complaints(run.outcome)]
    reporter.finish()
    if reasons:
        fail(reasons)
