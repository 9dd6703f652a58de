"""`xfilter match`: grep for XML, with any number of queries in one pass."""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import click

from xfilter.cli import hints, options
from xfilter.cli.inputs import Input
from xfilter.cli.main import EXIT_ERROR, report
from xfilter.cli.options import STANDARD_INPUT
from xfilter.cli.output import Printer, one_line
from xfilter.cli.subscriptions import Subscription, read_subscriptions
from xfilter.errors import DocumentError, QueryError, XFilterError
from xfilter.limits import Limits
from xfilter.matcher import Matcher

EXIT_NO_MATCH = 1
_OTHER_COMMENT = re.compile(r"(?://|/\*+|--|;)\s|\(:")


@dataclass(frozen=True)
class _Request:
    queries: tuple[str, ...]
    subscription_files: tuple[str, ...]
    namespaces: dict[str, str]
    ignore_namespaces: bool
    lenient: bool
    engine: str
    count: bool
    format: str
    limits: Limits
    files: tuple[str, ...]

    def subscriptions(self) -> Iterator[Subscription]:
        bindings = self.namespaces, self.ignore_namespaces
        given = (Subscription(xpath, xpath, *bindings) for xpath in self.queries)
        return chain(given, *(read_subscriptions(name, *bindings) for name in self.subscription_files))

    def command(self, namespaces: dict[str, str], ignore_namespaces: bool) -> str:
        """This command line, with other namespace options."""
        arguments = options.namespace_arguments(namespaces, ignore_namespaces)
        arguments += chain.from_iterable(("-q", xpath) for xpath in self.queries)
        arguments += chain.from_iterable(("-s", name) for name in self.subscription_files)
        arguments += [flag for flag, is_set in (("--lenient", self.lenient), ("--count", self.count)) if is_set]
        arguments += ["--format", self.format] if self.format != "text" else []
        return options.command_line("match", arguments, self.files)


@click.command()
@click.option(
    "-q", "--query", "queries", multiple=True, type=options.text, metavar="XPATH", help="A query. Repeat it for more."
)
@click.option(
    "-s",
    "--subscriptions",
    "subscription_files",
    multiple=True,
    metavar="FILE",
    help="Queries from a file: one XPath a line, or JSON Lines of id, xpath, namespaces and ignore_namespaces.",
)
@options.namespaces
@options.ignore_namespaces
@options.lenient
@options.engine
@click.option("--count", is_flag=True, help="Print how many nodes each query selects, not the nodes.")
@click.option(
    "--format",
    type=click.Choice(["text", "xml", "jsonl"]),
    default="text",
    show_default=True,
    help="Each node's text on one line, its markup, or all its fields as JSON.",
)
@options.limits
@click.argument("files", nargs=-1, metavar="[FILE]...")
def match(**arguments: object) -> int:
    """Print what XPath queries select in files or standard input.

    Files may be compressed with gzip. The exit status is 0 if something matched, 1 if nothing did, and 2 on an error.

    \b
      xfilter match -q '//item/title' feed.xml
      tail -c +1 -f events.xml | xfilter match -s subscriptions.txt --format jsonl
    """
    request = _Request(**arguments)  # type: ignore[arg-type]
    _check_usage(request)
    matcher = Matcher(engine=request.engine, lenient=request.lenient, limits=request.limits)
    first_subscriptions = _subscribe(matcher, request)
    names = request.files or (STANDARD_INPUT,)
    search = _Search(matcher, request, Printer(request.format, len(names) > 1, len(matcher) > 1))
    first_inputs = [Input(name) for name in names[: hints.MOST_INPUTS]]
    for item in chain(first_inputs, map(Input, names[hints.MOST_INPUTS :])):
        search.run(item)
    if not search.matched:
        _suggest_namespace(request, first_inputs, first_subscriptions)
    return EXIT_ERROR if search.failed else 0 if search.matched else EXIT_NO_MATCH


def _check_usage(request: _Request) -> None:
    if not request.queries and not request.subscription_files:
        raise click.UsageError("give a query with -q XPATH, or a file of them with -s FILE.")
    if STANDARD_INPUT in request.subscription_files and STANDARD_INPUT in (request.files or [STANDARD_INPUT]):
        raise click.UsageError("standard input cannot hold both the subscriptions and a document.")


def _subscribe(matcher: Matcher, request: _Request) -> list[Subscription]:
    """Add them all, and return the first few."""
    first: list[Subscription] = []
    for subscription in request.subscriptions():
        id, xpath, namespaces, ignore_namespaces, origin = subscription
        if id != xpath and id in matcher:
            raise XFilterError(f"{origin}: the id {id!r} is used twice.")
        try:
            matcher.add(id, xpath, namespaces=namespaces, ignore_namespaces=ignore_namespaces)
        except QueryError as error:
            advice = "\nIf this line is a comment, start it with #." if _OTHER_COMMENT.match(xpath) else ""
            raise XFilterError(f"{origin}: {error}{advice}" if origin else str(error)) from None
        if len(first) < hints.MOST_SUBSCRIPTIONS:
            first.append(subscription)
    if not first:
        _tell(f"note: there are no subscriptions in {', '.join(request.subscription_files)}.")
    return first


class _Search:
    def __init__(self, matcher: Matcher, request: _Request, printer: Printer) -> None:
        self._matcher = matcher
        self._request = request
        self._printer = printer
        # Whoever names an engine has chosen how documents are held.
        self._unmentioned_holders = matcher.holders() if request.engine == "auto" else []
        self.matched = False
        self.failed = False

    def run(self, item: Input) -> None:
        """An input that cannot be read is reported, and does not stop the others."""
        try:
            self._mention_holders(item)
            if self._request.count:
                self._count(item)
            else:
                self._print_nodes(item)
        except BrokenPipeError:
            raise
        except (DocumentError, OSError) as error:
            self.failed = True
            sys.stdout.flush()
            report(error if isinstance(error, OSError) and error.filename else f"{item.label}: {error}")

    def _print_nodes(self, item: Input) -> None:
        for id, node in self._matcher.stream(item.source()):
            self.matched = True
            self._printer.node(item.name, id, node)

    def _count(self, item: Input) -> None:
        counts = self._matcher.count(item.source())
        self.matched |= bool(counts)
        # A file may hold a million subscriptions, so only a query on the command line shows its zero.
        for id, count in (dict.fromkeys(self._request.queries, 0) | dict(sorted(counts.items()))).items():
            self._printer.count(item.name, id, count)

    def _mention_holders(self, item: Input) -> None:
        if self._unmentioned_holders and item.may_be_large():
            ids, self._unmentioned_holders = self._unmentioned_holders, []
            _tell(
                "note: the whole document is kept in memory for these subscriptions, which are answered at its end. "
                "`xfilter explain` says why.\n" + "\n".join(f"  {one_line(id)}" for id in ids)
            )


def _suggest_namespace(request: _Request, inputs: list[Input], subscriptions: list[Subscription]) -> None:
    if hint := hints.namespace_hint(inputs, subscriptions, request.lenient):
        command = request.command(request.namespaces | hint.bindings, request.ignore_namespaces or not hint.bindings)
        _tell(f"hint: {hint.reason}\n{'This matches' if hint.verified else 'Try'}:\n  {command}")


def _tell(message: str) -> None:
    sys.stdout.flush()
    click.echo(message, err=True)
