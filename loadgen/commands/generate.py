"""`xfilter loadgen queries` and `xfilter loadgen documents`."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from loadgen.commands import options
from loadgen.commands.drawing import Drawing, refuse
from loadgen.documents.dtd import Grammar
from loadgen.documents.instances import instances
from loadgen.documents.kinds import KINDS, generate
from loadgen.documents.samples import read_samples
from loadgen.progress import track
from loadgen.queries.paths import paths
from loadgen.subscriptions import Subscription, numbered

_root_option = click.option("--root", help="With --dtd: the root element.  [default: the first that no other contains]")


@click.command()
@click.argument("samples", nargs=-1, type=options.EXISTING, metavar="[SAMPLE]...")
@options.query_options
@click.option("--dtd", type=options.EXISTING_FILE, help="Draw distinct paths without predicates from this DTD.")
@_root_option
def queries(samples: tuple[Path, ...], dtd: Path | None, root: str | None, **knobs: Any) -> None:
    """Draw subscriptions from sample documents (files or folders), or from a DTD.

    They are printed as JSON Lines, which `xfilter match -s` reads. The first match the samples, and the rest wait
    for values that no sample has.
    """
    drawing = Drawing(**knobs)
    if bool(samples) == bool(dtd):
        raise click.UsageError("name either sample documents or --dtd")
    drawn: Iterable[Subscription]
    if dtd:
        refuse(("matches", "match_rate", "kinds"), "with --dtd, whose paths have no predicates")
        shape = (drawing.depth, drawing.wildcards, drawing.descendants)
        xpaths = paths(Grammar(dtd, root), drawing.count, drawing.seed, *shape)
        drawn = list(numbered(track(xpaths, "Drawing paths", drawing.count)))
    else:
        refuse(["root"], "without --dtd")
        drawn = drawing.workload(read_samples(samples)).subscriptions
    sys.stdout.buffer.writelines(f"{subscription.json_line()}\n".encode() for subscription in drawn)


_LISTING = "\b\nKinds:\n" + "\n".join(f"  {name:12}{text}" for name, text in KINDS.items())


@click.command(epilog=_LISTING)
@click.argument("kind", type=click.Choice(list(KINDS)), metavar="KIND")
@click.option("-n", "--count", type=options.POSITIVE, default=1, show_default=True, help="How many documents.")
@click.option("--size", type=options.size, metavar="SIZE", help="About so large each.  [default: 1MB; 10KB from a DTD]")
@click.option("--depth", type=click.IntRange(2, 200), help="The most levels.  [default: 35 recursive; 10 from a DTD]")
@click.option("--dtd", type=options.EXISTING_FILE, help="The DTD, for the kind dtd.")
@_root_option
@click.option("-o", "--output", type=click.Path(file_okay=False, path_type=Path),
              help="The folder to write to. Without it, one document goes to standard output.")  # fmt: skip
@options.seed_option
def documents(
    kind: str,
    count: int,
    size: int | None,
    depth: int | None,
    dtd: Path | None,
    root: str | None,
    output: Path | None,
    seed: int,
) -> None:
    """Write documents of one KIND."""
    if count > 1 and output is None:
        raise click.UsageError("several documents need a folder: name one with --output")
    unused = {"dtd": [], "recursive": ["dtd", "root"], "orders": ["dtd", "root", "depth", "size"]}
    refuse(unused.get(kind, ["dtd", "root", "depth"]), f"with the kind {kind}")
    written: Iterable[Iterable[bytes]]
    if kind != "dtd":
        written = generate(kind, count, size or 1_000_000, depth or 35, seed)
    elif dtd:
        written = ([document] for document in instances(Grammar(dtd, root), count, seed, size or 10_000, depth or 10))
    else:
        raise click.UsageError("the kind dtd needs --dtd FILE")
    if output is None:
        sys.stdout.buffer.writelines(next(iter(written)))
        return
    output.mkdir(parents=True, exist_ok=True)
    for number, chunks in enumerate(track(written, "Writing documents", count), 1):
        with (output / f"{kind}-{number:0{len(str(count))}}.xml").open("wb") as file:
            file.writelines(chunks)
