"""Subscription files: on each line an XPath, or a JSON object of `id` and the arguments of `Filter.add`."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from xfilter.cli.options import STANDARD_INPUT
from xfilter.document.textfile import decode_text, read_text
from xfilter.errors import XFilterError

_FIELDS = {
    "id": (str, "text"),
    "xpath": (str, "text"),
    "namespaces": (dict, "an object"),
    "ignore_namespaces": (bool, "true or false"),
}


class Subscription(NamedTuple):
    id: str
    xpath: str
    namespaces: dict[str, str]
    ignore_namespaces: bool
    origin: str = ""
    """The file and line, for messages."""


def read_subscriptions(name: str, namespaces: dict[str, str], ignore_namespaces: bool) -> Iterator[Subscription]:
    """The command's namespace options hold for every line that does not say otherwise."""
    text = decode_text(sys.stdin.buffer.read(), "standard input") if name == STANDARD_INPUT else read_text(Path(name))
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if not line or line.startswith(("#", "```")):
            continue
        origin = f"{name}, line {number}"
        # No XPath starts with any of these.
        if line.startswith(("[", "<")):
            raise XFilterError(f"{origin}: a subscription file has one XPath or one JSON object on each line.")
        if not line.startswith("{"):
            yield Subscription(line, line, namespaces, ignore_namespaces, origin)
            continue
        fields = _fields(line, origin)
        bindings = {**namespaces, **fields["namespaces"]} if "namespaces" in fields else namespaces
        ignore = fields.get("ignore_namespaces", False) or ignore_namespaces
        yield Subscription(fields.get("id", fields["xpath"]), fields["xpath"], bindings, ignore, origin)


def _fields(line: str, origin: str) -> dict[str, Any]:
    try:
        fields = {key: value for key, value in json.loads(line).items() if value is not None}
    except (ValueError, RecursionError) as error:
        cause = f"{error.msg}, at column {error.colno}" if isinstance(error, json.JSONDecodeError) else error
        advice = "Use straight quotes." if "“" in line or "”" in line else "Write each object on one line."
        raise XFilterError(f"{origin}: this is not JSON ({cause}). {advice}") from None
    if type(fields.get("id")) is int:
        fields["id"] = str(fields["id"])
    for key, value in fields.items():
        if key not in _FIELDS:
            raise XFilterError(f"{origin}: unknown key {key!r}. The keys are {', '.join(_FIELDS)}.")
        if not isinstance(value, _FIELDS[key][0]):
            raise XFilterError(f"{origin}: {key!r} must be {_FIELDS[key][1]}.")
    if "xpath" not in fields:
        raise XFilterError(f"{origin}: the key 'xpath' is missing.")
    return fields
