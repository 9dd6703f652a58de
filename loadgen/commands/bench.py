"""`xfilter loadgen bench`: the project's own benchmarks."""

from pathlib import Path

import click

from loadgen.benchmarks.catalogue import BENCHMARKS
from loadgen.benchmarks.run import DEFAULT_CORPUS
from loadgen.commands.options import EXISTING_FILE, Finite, duration, peers_option, report_options, seed_option
from loadgen.commands.output import Reporter, fail
from loadgen.errors import Failed, Unavailable, WrongAnswer
from loadgen.report import manual

_NAME = click.Choice(list(BENCHMARKS))
_LISTING = "\b\nBenchmarks:\n" + "\n".join(f"  {each.name:17}{each.title}" for each in BENCHMARKS.values())


@click.command(epilog=_LISTING)
@click.argument("names", nargs=-1, type=_NAME, metavar="[NAME]...")
@click.option("--skip", multiple=True, type=_NAME, metavar="NAME", help="Leave this benchmark out.")
@click.option("--tiny", is_flag=True, help="Run at a tiny size, to check the answers only.")
@click.option("--scale", type=Finite(min=0, max=100, min_open=True), default=1, show_default=True,
              help="Multiply the size of each workload by this.")  # fmt: skip
@peers_option
@click.option("--corpus", type=click.Path(path_type=Path), default=DEFAULT_CORPUS, show_default=True,
              help="The folder of the public corpus.")  # fmt: skip
@click.option(
    "--docs", type=EXISTING_FILE, multiple=True, help="Rewrite the figures in this Markdown page. Repeatable."
)
@click.option("--time-limit", type=duration, default="40m", show_default=True,
              help="Give up on a benchmark after so long, and go on to the next.")  # fmt: skip
@seed_option
@report_options
def bench(
    names: tuple[str, ...],
    skip: tuple[str, ...],
    tiny: bool,
    scale: float,
    peers: bool,
    corpus: Path,
    docs: tuple[Path, ...],
    time_limit: float,
    seed: int,
    json_path: Path | None,
    html_path: Path | None,
) -> None:
    """Run the named benchmarks, or all but `overload`. With --docs and no name, those of its pages.

    The exit status is 1 if one gave a wrong answer or failed; the others still run.
    A missed target is shown, and is no error.
    """
    if docs and (tiny or scale != 1 or not peers):
        raise click.UsageError("--docs keeps the figures of full runs only: leave out --tiny, --scale and --no-peers")
    usual = [name for name, benchmark in BENCHMARKS.items() if tiny or not benchmark.only_by_name]
    pages = {name: page for page in docs for name in manual.names_in(page)}
    if pages:
        usual = [name for name in usual if name in pages]
    chosen = [name for name in names or usual if name not in skip]
    manual.require_markers(docs, chosen if docs else [])
    for page in () if names else docs:
        manual.adopt_machine(page)
    reporter = Reporter(json_path, html_path)
    failures = []
    for name in chosen:
        try:
            section = BENCHMARKS[name].apart(time_limit, tiny=tiny, seed=seed, corpus=corpus, scale=scale, peers=peers)
        except Unavailable as error:
            if len(names) == 1:
                raise
            click.echo(f"{name} skipped: {error}", err=True)
            failures += [name] if names or docs else []
        except (WrongAnswer, Failed) as error:
            click.echo(f"failed: {name}: {error}", err=True)
            failures.append(name)
        else:
            if docs:
                manual.rewrite(pages[name], section, seed)
            reporter.add(section)
    reporter.finish()
    if failures:
        fail([f"no figures from {', '.join(failures)}"])
