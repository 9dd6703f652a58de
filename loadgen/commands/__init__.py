"""The `xfilter loadgen` command."""

import click

from loadgen import progress
from loadgen.commands.bench import bench
from loadgen.commands.compare import compare
from loadgen.commands.faults import faults
from loadgen.commands.generate import documents, queries
from loadgen.commands.load import load


@click.group(commands=[queries, documents, compare, load, faults, bench])
def loadgen() -> None:
    """Generate workloads, load-test a service and run benchmarks."""
    # An error can leave a bar unfinished, and its message must not be drawn over.
    click.get_current_context().call_on_close(progress.clear)
