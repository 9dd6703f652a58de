"""The `xfilter loadgen` command."""

import click

from loadgen.commands.bench import bench


@click.group(commands=[bench])
def loadgen() -> None:
    """Generate workloads, load-test a service and run benchmarks."""
