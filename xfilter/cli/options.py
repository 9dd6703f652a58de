"""Options that the commands share, and their way back to a command line."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping

import click

from xfilter.limits import Limits

STANDARD_INPUT = "-"
_FIELD_NAME = re.compile(r"[^/\[(@]+")
_PREFIX = re.compile(r"(?!xmlns$)(?:[^\W\d][\w.-]*)?")


def text(argument: str) -> str:
    """With no locale set, Python can hand over an argument's UTF-8 as escaped bytes."""
    return argument.encode(errors="surrogateescape").decode(errors="surrogateescape")


def _bindings(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    bindings = {}
    for value in values:
        prefix, equals, uri = value.partition("=")
        if not equals or not _PREFIX.fullmatch(prefix):
            raise click.BadParameter(f"{value!r} is not PREFIX=URI. For the default namespace, write -n =URI.")
        bindings[prefix] = uri
    return bindings


def _fields(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    fields = {}
    for value in values:
        name, equals, xpath = value.partition("=")
        if not equals or not _FIELD_NAME.fullmatch(name.strip()):
            raise click.BadParameter(f"{value!r} is not NAME=XPATH, such as link=link/@href.")
        if name.strip() in fields:
            raise click.BadParameter(f"the name {name.strip()!r} is used twice.")
        fields[name.strip()] = xpath
    return fields


namespaces = click.option(
    "-n",
    "--namespace",
    "namespaces",
    multiple=True,
    type=text,
    metavar="PREFIX=URI",
    callback=_bindings,
    help="Bind a prefix. =URI sets the default namespace of element names.",
)
ignore_namespaces = click.option("--ignore-namespaces", is_flag=True, help="Compare local names only.")
version = click.option(
    "--xpath-version",
    "version",
    type=click.Choice(["1.0", "2.0"]),
    help="The queries' language.  [default: 1.0 if a query is valid as such, else 2.0]",
)
fields = click.option(
    "--field",
    "fields",
    multiple=True,
    type=text,
    metavar="NAME=XPATH",
    callback=_fields,
    help="A value to take from each selected node. Repeat it for more.",
)
records = click.option(
    "--records", "skip_text", is_flag=True, help="Skip other text between documents, such as a log's line prefixes."
)
lenient = click.option("--lenient", is_flag=True, help="Also read documents whose repair needs a guess.")
engine = click.option(
    "--engine",
    type=click.Choice(["auto", "joins", "stream", "tree"]),
    default="auto",
    show_default=True,
    help="Run every query on one engine.",
)
limits = click.option(
    "--max-document-bytes",
    "limits",
    type=click.IntRange(min=1),
    default=Limits().max_document_bytes,
    metavar="N",
    callback=lambda context, parameter, value: Limits(max_document_bytes=value),
    help="The most XML to hold at once.  [default: 256 MiB]",
)


def namespace_arguments(bindings: Mapping[str, str], ignore: bool) -> list[str]:
    arguments = [part for prefix, uri in bindings.items() for part in ("-n", f"{prefix}={uri}")]
    return [*arguments, "--ignore-namespaces"] if ignore else arguments


def reading_arguments(version: str | None, skip_text: bool, lenient: bool) -> list[str]:
    return [*(["--xpath-version", version] if version else []), *["--records"] * skip_text, *["--lenient"] * lenient]


def command_line(command: str, arguments: Iterable[str], files: Iterable[str]) -> str:
    """A line to paste into a shell. Its parts come from documents, so it holds no control character."""
    paths = [f"./{name}" if name.startswith("-") and name != STANDARD_INPUT else name for name in files]
    return " ".join(map(_quoted, ["xfilter", command, *arguments, *paths]))


def _escaped(character: str) -> str:
    if character in "'\\":
        return f"\\{character}"
    return character if character.isprintable() else "".join(f"\\x{byte:02x}" for byte in os.fsencode(character))


def _quoted(argument: str) -> str:
    if not argument.isprintable():
        escaped = "".join(map(_escaped, argument))
        return f"$'{escaped}'"
    # Queries are full of apostrophes, which shlex would spell '"'"'.
    if "'" in argument and not re.search(r'["$`\\]|!(?!=)', argument):
        return f'"{argument}"'
    # zsh expands a word that starts with an equals sign.
    return f"'{argument}'" if argument.startswith("=") and "'" not in argument else shlex.quote(argument)
