"""From a refused query to one that is accepted, by taking the advice of each refusal in turn."""

import re
from collections.abc import Callable

from xfilter.errors import QueryError

_MOST_CHANGES = 30
_STRAIGHT_QUOTES = str.maketrans("‘’‚`´“”„«»", "'''''\"\"\"\"\"")
_NAME = re.compile(r"[\w.-]+(?::[\w.-]+)?")
_CLOSING = {"[": "]", "(": ")"}


def mended(xpath: str, check: Callable[[str], object]) -> str | None:
    """`check` raises `QueryError` for a query that is refused."""
    for _ in range(_MOST_CHANGES):
        try:
            check(xpath)
        except QueryError as error:
            if (changed := _advised(xpath, error)) == xpath:
                return None
            xpath = changed
        else:
            return xpath
    return None


def _advised(xpath: str, error: QueryError) -> str:
    lines = str(error).split("\n")
    cause, advice = lines[0], lines[-1]
    before, rest = xpath[: error.position], xpath[error.position :]
    if cause.startswith("unknown prefix"):
        return before + "*" + re.sub(r"^[^:]*(:\*)?", "", rest)
    if advice.startswith("Curly quotes"):
        return xpath.translate(_STRAIGHT_QUOTES)
    if "not a plain space" in advice:
        return f"{before} {rest[1:]}"
    if found := re.match(r"Write ([^\s(]+) instead of (\S+?)\.(?: |$)", advice):
        start = xpath.find(found[2], max(0, error.position - 1))
        left, right = xpath[:start], xpath[start + len(found[2]) :]
        return f"{left.rstrip()} {found[1]} {right.lstrip()}" if found[1].isalpha() else left + found[1] + right
    if cause.startswith("unknown") and (found := re.match(r"(?:Did you mean|Write) ([\w:-]+)[(?]", advice)):
        return before + _NAME.sub(found[1], rest, 1)
    if cause == "this quote is never closed":
        text = rest.rstrip("])")
        return before + text + rest[0] + rest[len(text) :]
    return xpath + _missing_brackets(xpath)


def _missing_brackets(xpath: str) -> str:
    wanted = []
    for symbol in re.sub(r"'[^']*'|\"[^\"]*\"", "", xpath):
        if symbol in _CLOSING:
            wanted.append(_CLOSING[symbol])
        elif wanted[-1:] == [symbol]:
            wanted.pop()
    return "".join(reversed(wanted))
