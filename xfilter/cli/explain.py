"""`xfilter explain`: how a query is run, and why it does or does not match a document."""

import re

import click
from lxml import etree

from xfilter.cli import options
from xfilter.cli.inputs import Input
from xfilter.diagnosis import diagnose
from xfilter.diagnosis.wording import counted, shortened
from xfilter.document.reader import Reader
from xfilter.errors import DocumentError, QueryError, XFilterError
from xfilter.filter import Filter
from xfilter.limits import Limits

_PREFIX_AT_FAULT = re.compile(r"([\w.-]+):(?!:)")


@click.command()
@click.argument("xpath", type=options.text)
@click.argument("file", required=False)
@options.namespaces
@options.ignore_namespaces
@options.lenient
@options.engine
@options.limits
def explain(
    xpath: str,
    file: str | None,
    namespaces: dict[str, str],
    ignore_namespaces: bool,
    lenient: bool,
    engine: str,
    limits: Limits,
) -> None:
    """Show how a query is run, and why it does or does not match.

    With a FILE (- for standard input), it follows the query step by step, and shows where matching stops and what is
    there instead.
    """
    reader = Reader(lenient=lenient, limits=limits)
    subscriptions = Filter(engine=engine)
    try:
        subscriptions.add(xpath, xpath, namespaces=namespaces, ignore_namespaces=ignore_namespaces)
    except QueryError as error:
        raise XFilterError(f"{error}{_binding_in_document(error, xpath, file, reader)}") from None
    click.echo(subscriptions.explain(xpath))
    if file is None:
        return
    repairs: list[str] = []
    root = _read(file, reader, repairs)
    found = diagnose(xpath, root, namespaces=namespaces, ignore_namespaces=ignore_namespaces)
    click.echo(f"\nThe document was read with repairs: {', '.join(repairs)}.\n{found}" if repairs else f"\n{found}")
    mode = ["--lenient"] if lenient else []
    if fix := found.fix:
        arguments = [*options.namespace_arguments(fix.namespaces, fix.ignore_namespaces), "-q", fix.xpath, *mode]
        click.echo(f"This selects {counted(fix.count)}:\n  {options.command_line('match', arguments, [file])}")
    elif found.namespace is not None and not ignore_namespaces:
        arguments = [*options.namespace_arguments(namespaces, True), *mode, *["--"] * xpath.startswith("-"), xpath]
        command = options.command_line("explain", arguments, [file])
        click.echo(f"The namespace is not the only cause. This shows the next:\n  {command}")


def _read(file: str, reader: Reader, repairs: list[str] | None = None) -> etree._Element:
    item = Input(file)
    try:
        return reader.parse(item.source(), repairs)
    except DocumentError as error:
        raise XFilterError(f"{item.label}: {error}") from None


def _binding_in_document(error: QueryError, xpath: str, file: str | None, reader: Reader) -> str:
    """For an unknown prefix, the option that binds it as the document does."""
    prefix = _PREFIX_AT_FAULT.match(xpath, error.position)
    if file is None or prefix is None or not str(error).startswith("unknown prefix"):
        return ""
    try:
        root = _read(file, reader)
    except (XFilterError, OSError):
        return ""
    uri = next((element.nsmap[prefix[1]] for element in root.iter("*") if prefix[1] in element.nsmap), None)
    return f"\nThe document binds it to {shortened(uri, 200)}" if uri else ""
