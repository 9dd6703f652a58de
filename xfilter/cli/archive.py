"""`xfilter archive`: store documents, search them, and see what is stored."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from fnmatch import fnmatch
from itertools import islice
from os import walk
from pathlib import Path

import click

from xfilter.archive.confirmation import matching_ids
from xfilter.archive.moments import epoch_seconds
from xfilter.archive.records import Incoming, Stored
from xfilter.archive.store import Store
from xfilter.cli import options
from xfilter.cli.inputs import Input
from xfilter.cli.main import EXIT_ERROR, report
from xfilter.cli.output import one_line
from xfilter.cli.progress import progress
from xfilter.errors import DocumentError
from xfilter.limits import Limits

_STANDARD_INPUT = Path(options.STANDARD_INPUT)

_existing_archive = click.argument("path", metavar="ARCHIVE", type=click.Path(exists=True, path_type=Path))


def _feed(context: click.Context, parameter: click.Parameter, value: str | None) -> str | None:
    if value and not value.isprintable():
        raise click.BadParameter(f"{value!r} holds a character that cannot be printed")
    return value


def _moment(context: click.Context, parameter: click.Parameter, value: str | None) -> float | None:
    try:
        return None if value is None else epoch_seconds(value)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


@click.group()
def archive() -> None:
    """Store documents in a file, and search them by XPath.

    ARCHIVE is the file. A service that runs with --keep has its own, archive.db in its --data folder.
    """


@archive.command()
@click.argument("path", metavar="ARCHIVE", type=click.Path(path_type=Path))
@click.argument(
    "inputs", nargs=-1, required=True, metavar="FILE...", type=click.Path(exists=True, allow_dash=True, path_type=Path)
)
@click.option("--feed", default="", type=options.text, callback=_feed, help="The feed to file them under.")
@click.option("--glob", default="*", metavar="PATTERN", help="In folders, take only files named so, such as '*.xml'.")
@options.records
@options.lenient
@options.limits
def add(
    path: Path, inputs: tuple[Path, ...], feed: str, glob: str, skip_text: bool, lenient: bool, limits: Limits
) -> int:
    """Store files, and all files in folders, and print the id of each. A FILE of - is standard input.

    A file may hold many documents, one after another. The archive is created if it is not there. A file or a record
    that cannot be read is reported and does not stop the others, and the exit status is then 2.
    """
    faults: list[OSError] = []
    own = {Path(f"{path.resolve()}{suffix}") for suffix in ("", "-wal", "-shm")}
    files = [file for given in inputs for file in _files(given, glob, faults) if file.resolve() not in own]
    for fault in faults:
        report(fault)
    added = refused = 0
    with closing(Store(path, limits=limits)) as store, progress("Adding", len(files)) as advance:
        for file in files:
            item = Input(str(file), skip_text=skip_text, lenient=lenient, limits=limits)
            for outcome in _add(store, item, feed, lenient):
                if isinstance(outcome, int):
                    added += 1
                    print(f"{outcome}\t{one_line(click.format_filename(item.name))}")
                else:
                    refused += 1
                    report(item.describe(outcome))
            item.mention_skipped()
            advance(1)
    sys.stdout.flush()
    click.echo(f"{added:,} added" + (f", {refused:,} refused" if refused else ""), err=True)
    return EXIT_ERROR if refused or faults else 0


def _add(store: Store, item: Input, feed: str, lenient: bool) -> Iterator[int | DocumentError | OSError]:
    """For each document, its id or why it was refused."""
    try:
        for found in item.open().documents():
            if isinstance(found, DocumentError):
                yield found
                continue
            try:
                yield store.add(Incoming(found.data, feed, time.time(), lenient))
            except DocumentError as error:
                yield found.located(error)
    except BrokenPipeError:
        raise
    except OSError as error:
        yield error


def _files(given: Path, glob: str, faults: list[OSError]) -> Iterator[Path]:
    """A folder's files in the order of their names, without hidden ones."""
    if given == _STANDARD_INPUT or not given.is_dir():
        yield given
        return
    for folder, subfolders, names in walk(given, onerror=faults.append):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        chosen = (Path(folder, name) for name in sorted(names) if fnmatch(name, glob) and not name.startswith("."))
        yield from filter(Path.is_file, chosen)


@archive.command()
@_existing_archive
@click.argument("xpath", type=options.text)
@options.namespaces
@options.ignore_namespaces
@options.version
@click.option(
    "--feed",
    type=options.text,
    callback=_feed,
    help="Only this feed, or those of an MQTT topic filter such as 'news/#'.",
)
@click.option("--since", metavar="WHEN", callback=_moment, help="Only what came in since: 1h, 7d or 2030-01-31T12:00.")
@click.option("--limit", type=click.IntRange(1, sys.maxsize), metavar="N", help="Stop after N documents.")
@click.option("--count", is_flag=True, help="Print only how many documents match.")
@click.option(
    "--format",
    type=click.Choice(["id", "jsonl", "document"]),
    default="id",
    show_default=True,
    help="Each document's id; its id, feed, time and size as JSON; or its stored bytes, one straight after another.",
)
def search(
    path: Path,
    xpath: str,
    namespaces: dict[str, str],
    ignore_namespaces: bool,
    version: str | None,
    feed: str | None,
    since: float | None,
    limit: int | None,
    count: bool,
    format: str,
) -> int:
    """Print the stored documents that match XPATH, oldest first.

    The exit status is 0 if something matched, 1 if nothing did, and 2 on an error.
    """
    matches = 0
    with closing(Store(path)) as store:
        ids = matching_ids(
            store,
            xpath,
            namespaces=namespaces,
            ignore_namespaces=ignore_namespaces,
            version=version,
            feed=feed,
            since=since,
        )
        for id in islice(ids, limit):
            matches += 1
            if not count:
                _print_match(store, id, format)
        if count:
            print(matches)
        if not matches and not ignore_namespaces:
            _suggest_namespace(store, xpath, version, feed, since)
    return 0 if matches else 1


def _print_match(store: Store, id: int, format: str) -> None:
    if format == "id":
        print(id)
        return
    try:
        stored = store.read(id)
    except KeyError:
        return  # The service has expired it since it was found.
    sys.stdout.buffer.write(stored.data if format == "document" else _json_line(stored))


def _json_line(stored: Stored) -> bytes:
    facts = {"id": stored.id, "feed": stored.feed, "received": _time(stored.received), "bytes": len(stored.data)}
    return json.dumps(facts).encode() + b"\n"


def _suggest_namespace(store: Store, xpath: str, version: str | None, feed: str | None, since: float | None) -> None:
    """Only on the index's word: a hint is not worth parsing the archive again."""
    for page in store.candidates(xpath, ignore_namespaces=True, version=version, feed=feed, since=since):
        if not page.certain:
            return
        if page.ids:
            sys.stdout.flush()
            click.echo(f"hint: document {page.ids[0]} matches with --ignore-namespaces.", err=True)
            return


@archive.command()
@_existing_archive
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def stats(path: Path, as_json: bool) -> None:
    """Print how much is stored, and from when."""
    with closing(Store(path)) as store:
        found = store.stats()
    facts = found._asdict() | {"oldest": _time(found.oldest), "newest": _time(found.newest)}
    if as_json:
        print(json.dumps(facts))
        return
    for name, value in facts.items():
        shown = f"{value:,}" if isinstance(value, int) else value or "-"
        print(f"{name.replace('_', ' '):<16}{shown}")


def _time(seconds: float | None) -> str | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")
