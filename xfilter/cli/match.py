"""`xfilter match`: grep for XML, with any number of queries in one pass."""

import gc
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

import click

from xfilter.cli import hints, options
from xfilter.cli.inputs import Input
from xfilter.cli.main import EXIT_ERROR, tell
from xfilter.cli.options import STANDARD_INPUT
from xfilter.cli.output import Printer
from xfilter.cli.search import Search
from xfilter.cli.subscriptions import Subscription, read_subscriptions
from xfilter.cli.warnings import Warnings
from xfilter.errors import XFilterError
from xfilter.limits import Limits
from xfilter.matcher import Matcher

EXIT_NO_MATCH = 1
_ALLOCATIONS_BETWEEN_COLLECTIONS = 20_000


@dataclass(frozen=True)
class _Request:
    queries: tuple[str, ...]
    subscription_files: tuple[str, ...]
    namespaces: dict[str, str]
    ignore_namespaces: bool
    version: str | None
    fields: dict[str, str]
    skip_text: bool
    lenient: bool
    engine: str
    count: bool
    format: str
    limits: Limits
    files: tuple[str, ...]

    def subscriptions(self) -> Iterator[Subscription]:
        shared = Subscription("", "", self.namespaces, self.ignore_namespaces, self.version, self.fields)
        given = (shared._replace(id=xpath, xpath=xpath) for xpath in self.queries)
        return chain(given, *(read_subscriptions(name, shared) for name in self.subscription_files))

    def input(self, name: str) -> Input:
        return Input(name, skip_text=self.skip_text, lenient=self.lenient, limits=self.limits)

    def command(self, namespaces: dict[str, str], ignore_namespaces: bool) -> str:
        """This command line, with other namespace options."""
        arguments = options.namespace_arguments(namespaces, ignore_namespaces)
        arguments += chain.from_iterable(("-q", xpath) for xpath in self.queries)
        arguments += chain.from_iterable(("-s", name) for name in self.subscription_files)
        arguments += chain.from_iterable(("--field", f"{name}={xpath}") for name, xpath in self.fields.items())
        arguments += options.reading_arguments(self.version, self.skip_text, self.lenient)
        arguments += ["--count"] * self.count
        arguments += ["--format", self.format] if self.format != "text" else []
        return options.command_line("match", arguments, self.files)


@dataclass
class _Subscribed:
    first: list[Subscription] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)
    some_lack_fields: bool = False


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
    help="Queries from a file: one XPath a line, or JSON Lines of requests, as `xfilter apply` takes.",
)
@options.namespaces
@options.ignore_namespaces
@options.version
@options.fields
@options.records
@options.lenient
@options.engine
@click.option("--count", is_flag=True, help="Print how many nodes each query selects, not the nodes.")
@click.option(
    "--format",
    type=click.Choice(["text", "xml", "jsonl", "csv"]),
    default="text",
    show_default=True,
    help="Each node's text or fields on one line, its markup, all of it as JSON, or a table with a header.",
)
@options.limits
@click.argument("files", nargs=-1, metavar="[FILE]...")
def match(**arguments: object) -> int:
    """Print what XPath queries select in files or standard input.

    A file may be compressed, and may hold many documents, one after another. The exit status is 0 if something
    matched, 1 if nothing did, and 2 on an error.

    \b
      xfilter match -q '//item/title' feed.xml
      xfilter match -q //item --field title=title --field link=link --format csv feed.xml
      tail -c +1 -f events.xml | xfilter match -s subscriptions.txt --format jsonl
    """
    request = _Request(**arguments)  # type: ignore[arg-type]
    _check_usage(request)
    # By default the collector would run within each batch of records, and find nothing.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    matcher = Matcher(engine=request.engine, lenient=request.lenient, limits=request.limits)
    subscribed = _subscribe(matcher, request)
    names = request.files or (STANDARD_INPUT,)
    has_text = subscribed.some_lack_fields or not subscribed.fields
    printer = Printer(request.format, len(names) > 1, len(matcher) > 1, list(subscribed.fields), has_text)
    printer.header(counts=request.count)
    warnings = Warnings()
    search = Search(
        matcher,
        printer,
        warnings,
        # Whoever names an engine has chosen how documents are held.
        holders=matcher.holders() if request.engine == "auto" else [],
        # A file may hold a million subscriptions, so only a query on the command line shows its zero.
        counted=request.queries if request.count else None,
    )
    first_inputs = [request.input(name) for name in names[: hints.MOST_INPUTS]]
    with warnings:
        for item in chain(first_inputs, map(request.input, names[hints.MOST_INPUTS :])):
            search.run(item)
    if not search.matched:
        _suggest_namespace(request, first_inputs, subscribed.first)
    return EXIT_ERROR if search.faults else 0 if search.matched else EXIT_NO_MATCH


def _check_usage(request: _Request) -> None:
    if not request.queries and not request.subscription_files:
        raise click.UsageError("give a query with -q XPATH, or a file of them with -s FILE.")
    if STANDARD_INPUT in request.subscription_files and STANDARD_INPUT in (request.files or [STANDARD_INPUT]):
        raise click.UsageError("standard input cannot hold both the subscriptions and a document.")
    if request.fields and request.format == "xml":
        raise click.UsageError("--format xml prints no fields: use text, jsonl or csv.")


def _subscribe(matcher: Matcher, request: _Request) -> _Subscribed:
    subscribed = _Subscribed()
    with Warnings() as warnings:
        for subscription in request.subscriptions():
            if subscription.id != subscription.xpath and subscription.id in matcher:
                raise XFilterError(f"{subscription.origin}: the id {subscription.id!r} is used twice.")
            subscription.add_to(matcher)
            warnings.show(matcher.warnings(subscription.id), subscription.origin)
            if subscription.fields:
                subscribed.fields.update(subscription.fields)
            else:
                subscribed.some_lack_fields = True
            if len(subscribed.first) < hints.MOST_SUBSCRIPTIONS:
                subscribed.first.append(subscription)
    if not subscribed.first:
        tell(f"note: there are no subscriptions in {', '.join(request.subscription_files)}.")
    return subscribed


def _suggest_namespace(request: _Request, inputs: list[Input], subscriptions: list[Subscription]) -> None:
    if hint := hints.namespace_hint(inputs, subscriptions, request.lenient):
        command = request.command(request.namespaces | hint.bindings, request.ignore_namespaces or not hint.bindings)
        tell(f"hint: {hint.reason}\n{'This matches' if hint.verified else 'Try'}:\n  {command}")
