"""`xfilter loadgen compare`: the library beside other XPath engines, on the user's own documents."""

import time
from pathlib import Path
from typing import Any

import click

from loadgen.benchmarks import library
from loadgen.commands import options
from loadgen.commands.drawing import Drawing
from loadgen.commands.output import Reporter, fail
from loadgen.documents.samples import read_samples
from loadgen.errors import WrongAnswer
from loadgen.results import Section


@click.command()
@click.argument("samples", nargs=-1, required=True, type=options.EXISTING, metavar="SAMPLE...")
@options.subscriptions_option
@options.query_options
@options.peers_option
@click.option("--peer-sample", type=options.POSITIVE, default=300, show_default=True,
              help="The most queries that a peer is timed on.")  # fmt: skip
@options.report_options
def compare(
    samples: tuple[Path, ...],
    peers: bool,
    peer_sample: int,
    json_path: Path | None,
    html_path: Path | None,
    **knobs: Any,
) -> None:
    """Time the library on your documents, beside a loop of lxml XPaths, pugixml and Saxon.

    The answers are checked against lxml's first. The exit status is 1 if one is wrong.
    """
    start = time.perf_counter()
    workload = Drawing(**knobs).workload(read_samples(samples))
    try:
        result = library.compare(workload, peer_sample if peers else 0)
    except WrongAnswer as error:
        fail([str(error)])
    reporter = Reporter(json_path, html_path)
    reporter.add(Section("compare", "The library beside its peers", result, time.perf_counter() - start))
    reporter.finish()
