"""`xfilter explain`: how a query is run, and why it does or does not match a document."""

import re

import click

from xfilter.cli import options
from xfilter.cli.inputs import Input
from xfilter.cli.main import EXIT_ERROR
from xfilter.cli.output import printable
from xfilter.cli.samples import Samples
from xfilter.diagnosis import diagnose
from xfilter.diagnosis.results import Diagnosis
from xfilter.diagnosis.wording import counted, shortened
from xfilter.document.reader import Reader
from xfilter.errors import DocumentError, QueryError, XFilterError
from xfilter.limits import Limits
from xfilter.matcher import Matcher

_READERS = {"vector": "the vector reader", "libxml2": "libxml2"}
_PREFIX_AT_FAULT = re.compile(r"([\w.-]+):(?!:)")


@click.command()
@click.argument("xpath", type=options.text)
@click.argument("file", required=False)
@options.namespaces
@options.ignore_namespaces
@options.version
@options.fields
@options.records
@options.lenient
@options.engine
@options.limits
def explain(
    xpath: str,
    file: str | None,
    namespaces: dict[str, str],
    ignore_namespaces: bool,
    version: str | None,
    fields: dict[str, str],
    skip_text: bool,
    lenient: bool,
    engine: str,
    limits: Limits,
) -> int:
    """Show how a query is run, and why it does or does not match.

    With a FILE (- for standard input), it follows the query step by step, and shows where matching stops and what is
    there instead. In a file of many records it takes the first that matches, or else one that comes near.
    """
    reader = Reader(lenient=lenient, limits=limits)
    matcher = Matcher(engine=engine, lenient=lenient, limits=limits)
    item = None if file is None else Input(file, skip_text=skip_text, lenient=lenient, limits=limits)
    try:
        matcher.add(
            xpath, xpath, namespaces=namespaces, ignore_namespaces=ignore_namespaces, version=version, fields=fields
        )
    except QueryError as error:
        raise XFilterError(f"{error}{_binding_in_document(error, xpath, item, reader)}") from None
    plan = matcher.explain(xpath)
    click.echo("\n".join([str(plan), *(f"warning: {each}" for each in plan.warnings if each not in str(plan))]))
    if file is None or item is None:
        return 0
    samples = Samples.of(item, matcher)
    findings = []
    for label, document in samples.chosen:
        repairs: list[str] = []
        tape = reader.parse(document.data, repairs)
        found = diagnose(xpath, tape, namespaces=namespaces, ignore_namespaces=ignore_namespaces, version=version)
        findings.append((found, tape.reader, repairs, f"line {document.record.line} of {label}"))
    if findings:
        found, read_by, repairs, place = max(findings, key=lambda finding: _nearness(finding[0]))
        click.echo()
        if is_sequence := samples.records + samples.faults > 1:
            click.echo(
                f"Records read: {samples.records:,}. Matching: {samples.matching:,}. This is the one at {place}."
            )
        with_repairs = f", with repairs: {', '.join(repairs)}" if repairs else ""
        click.echo(f"The document was read by {_READERS[read_by]}{with_repairs}.")
        click.echo(printable(str(found)))
        mode = options.reading_arguments(version, skip_text, lenient)
        _suggest(found, namespaces, ignore_namespaces, mode, file, is_sequence)
    elif not samples.faults:
        click.echo("\nIt does not match: there is no record in the input.")
    return EXIT_ERROR if samples.faults else 0


def _nearness(found: Diagnosis) -> tuple[bool, int, bool]:
    return found.error is not None, len(found.steps), found.fix is not None


def _suggest(
    found: Diagnosis, namespaces: dict[str, str], ignore_namespaces: bool, mode: list[str], file: str, is_sequence: bool
) -> None:
    if fix := found.fix:
        arguments = [*options.namespace_arguments(fix.namespaces, fix.ignore_namespaces), "-q", fix.xpath, *mode]
        where = " in that record" if is_sequence else ""
        click.echo(f"This selects {counted(fix.count)}{where}:\n  {options.command_line('match', arguments, [file])}")
    elif found.namespace is not None and not ignore_namespaces:
        xpath = found.xpath
        arguments = [*options.namespace_arguments(namespaces, True), *mode, *["--"] * xpath.startswith("-"), xpath]
        command = options.command_line("explain", arguments, [file])
        click.echo(f"The namespace is not the only cause. This shows the next:\n  {command}")


def _binding_in_document(error: QueryError, xpath: str, item: Input | None, reader: Reader) -> str:
    """For an unknown prefix, the option that binds it as the first document does."""
    prefix = _PREFIX_AT_FAULT.match(xpath, error.position)
    if item is None or prefix is None or not str(error).startswith("unknown prefix"):
        return ""
    try:
        first = next(item.open().documents(), None)
        if first is None or isinstance(first, DocumentError):
            return ""
        root = reader.tree(first.data)
    except (XFilterError, OSError):
        return ""
    uri = next((element.nsmap[prefix[1]] for element in root.iter("*") if prefix[1] in element.nsmap), None)
    return f"\nThe document binds it to {shortened(uri, 200)}" if uri else ""
