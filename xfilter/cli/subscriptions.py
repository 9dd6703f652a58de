"""The subscription file of `match`, `apply` and `export`: on each line an XPath, or a JSON request with its `id`."""

import json
import re
import sys
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from xfilter.cli.options import STANDARD_INPUT
from xfilter.document.textfile import decode_text, read_text
from xfilter.errors import QueryError, XFilterError
from xfilter.matcher import Matcher

_TEXT, _OBJECT = (str, "text"), (dict, "an object")
_KEYS = {
    "id": _TEXT,
    "xpath": _TEXT,
    "namespaces": _OBJECT,
    "ignore_namespaces": (bool, "true or false"),
    "version": (str, '"1.0" or "2.0", in quotes'),
    "fields": _OBJECT,
    # Only the service acts on these.
    **dict.fromkeys(["feed", "deliver", "to", "history", "ttl", "since"], _TEXT),
}
_COMMENT_OF_ANOTHER_KIND = re.compile(r"(?://|/\*+|--|;)\s|\(:")


class Subscription(NamedTuple):
    id: str
    xpath: str
    namespaces: dict[str, str]
    ignore_namespaces: bool
    version: str | None = None
    fields: Mapping[str, str] = MappingProxyType({})
    origin: str = ""
    """The file and line, for messages."""

    @classmethod
    def of(cls, request: dict[str, Any], origin: str, shared: "Subscription") -> "Subscription":
        """The `shared` options hold wherever the request does not say otherwise."""
        return cls(
            request.get("id", request["xpath"]),
            request["xpath"],
            shared.namespaces | request["namespaces"] if "namespaces" in request else shared.namespaces,
            request.get("ignore_namespaces", False) or shared.ignore_namespaces,
            request.get("version", shared.version),
            {**shared.fields, **request["fields"]} if "fields" in request else shared.fields,
            origin,
        )

    def add_to(self, matcher: Matcher) -> None:
        try:
            matcher.add(
                self.id,
                self.xpath,
                namespaces=self.namespaces,
                ignore_namespaces=self.ignore_namespaces,
                version=self.version,
                fields=self.fields or None,
            )
        except QueryError as error:
            if not self.origin:
                raise
            advice = (
                "\nIf this line is a comment, start it with #." if _COMMENT_OF_ANOTHER_KIND.match(self.xpath) else ""
            )
            raise XFilterError(f"{self.origin}: {error}{advice}") from None


NO_OPTIONS = Subscription("", "", {}, False)


def read_subscriptions(name: str, shared: Subscription = NO_OPTIONS) -> Iterator[Subscription]:
    return (Subscription.of(request, origin, shared) for request, origin in read_requests(name))


def read_requests(name: str) -> Iterator[tuple[dict[str, Any], str]]:
    """Each line's keys, and its place."""
    label = "standard input" if name == STANDARD_INPUT else name
    text = decode_text(sys.stdin.buffer.read(), label) if name == STANDARD_INPUT else read_text(Path(name))
    for number, line in enumerate(map(str.strip, text.rstrip("\0\x1a").split("\n")), start=1):
        if not line or line.startswith(("#", "```")):
            continue
        origin = f"{label}, line {number}"
        # No XPath starts with any of these.
        if line.startswith(("[", "<")):
            raise XFilterError(f"{origin}: a subscription file has one XPath or one JSON object on each line.")
        yield _request(line, origin) if line.startswith("{") else {"xpath": line}, origin


def _request(line: str, origin: str) -> dict[str, Any]:
    try:
        request = {key: value for key, value in json.loads(line).items() if value is not None}
    except (ValueError, RecursionError) as error:
        cause = f"{error.msg}, at column {error.colno}" if isinstance(error, json.JSONDecodeError) else error
        advice = "Use straight quotes." if "“" in line or "”" in line else "Write each object on one line."
        raise XFilterError(f"{origin}: this is not JSON ({cause}). {advice}") from None
    if type(request.get("id")) is int:
        request["id"] = str(request["id"])
    for key, value in request.items():
        if key not in _KEYS:
            near = "".join(f" Did you mean {name!r}?" for name in get_close_matches(key, _KEYS, n=1))
            raise XFilterError(f"{origin}: unknown key {key!r}.{near} The keys are {', '.join(_KEYS)}.")
        if not isinstance(value, _KEYS[key][0]) or (key == "version" and value not in ("1.0", "2.0")):
            raise XFilterError(f"{origin}: {key!r} must be {_KEYS[key][1]}.")
    if "xpath" not in request:
        raise XFilterError(f"{origin}: the key 'xpath' is missing.")
    if not all(isinstance(xpath, str) for xpath in request.get("fields", {}).values()):
        raise XFilterError(f"{origin}: 'fields' must map names to XPaths.")
    return request
