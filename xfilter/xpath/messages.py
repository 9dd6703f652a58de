"""What to tell a person whose query is refused: the cause, the spot, and what to write instead."""

from collections.abc import Iterable
from difflib import get_close_matches

from xfilter.errors import QueryError
from xfilter.xpath.functions import FUNCTIONS
from xfilter.xpath.namespaces import NOT_XML
from xfilter.xpath.syntax import NODE_KINDS, Span

EXCERPT_MARGIN = 50

_CURLY_QUOTES = "‘’“”„‚«»`´"
_STRAIGHTEN = "Curly quotes do not delimit text in XPath. Write straight quotes: 'text' or \"text\"."
_UPPER, _LOWER = "'ABCDEFGHIJKLMNOPQRSTUVWXYZ'", "'abcdefghijklmnopqrstuvwxyz'"
_LATER_FUNCTIONS = {
    "ends-with": "substring(x, string-length(x) - string-length('end') + 1) = 'end'",
    "lower-case": f"translate(x, {_UPPER}, {_LOWER})",
    "upper-case": f"translate(x, {_LOWER}, {_UPPER})",
    "matches": "contains(x, 'text') or starts-with(x, 'text'); there are no regular expressions",
    "replace": "translate(x, 'abc', 'xyz'), which replaces single characters",
    "tokenize": "contains(concat(' ', normalize-space(x), ' '), ' word ')",
    "contains-token": "contains(concat(' ', normalize-space(x), ' '), ' word ')",
    "exists": "the path alone, or boolean(path)",
    "empty": "not(path)",
    "string-join": "concat(a, ' ', b)",
    "abs": "a band, such as x > -5 and x < 5",
    "min": "x[not(. > ../x)]",
    "max": "x[not(. < ../x)]",
    "avg": "sum(x) div count(x)",
    "data": "the path alone",
    "distinct-values": "x[not(. = preceding::x)]",
    "compare": "a = b",
    "current-date": "the date as a number: translate(x, '-', '') >= 20260131",
    "current-dateTime": "the date as a number: translate(substring(x, 1, 10), '-', '') >= 20260131",
    "if": "(condition and a) or (not(condition) and b)",
}
_OTHER_SPELLINGS = {
    "eq": "=", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">=", "==": "=", "<>": "!=", "=>": ">=", "=<": "<=",
    "≠": "!=", "≤": "<=", "≥": ">=", "&&": "and", "&": "and", "||": "or", "!": "not(...)", "%": "mod", "\\": "/",
    "union": "|", "idiv": "floor(a div b)", "AND": "and", "OR": "or", "–": "-", "—": "-", "−": "-",
    "&lt;": "<", "&gt;": ">", "&quot;": '"', "&apos;": "'",
}  # fmt: skip


def refusal(xpath: str, span: Span, cause: str, fix: str = "", kind: type[QueryError] = QueryError) -> QueryError:
    """An error that shows the query with `span` underlined."""
    start, stop = span[0], min(span[1], span[0] + EXCERPT_MARGIN)
    left, right = max(0, start - EXCERPT_MARGIN), stop + EXCERPT_MARGIN
    before = ("..." if left else "") + xpath[left:start]
    excerpt = before + xpath[start:right] + ("..." if right < len(xpath) else "")
    excerpt = "".join(character if character.isprintable() else " " for character in excerpt)
    underline = " " * len(before) + "^" * max(1, stop - start)
    return kind(f"{cause}\n  {excerpt}\n  {underline}\n{fix}".rstrip(), start)


def shortened(word: str) -> str:
    return word if len(word) <= EXCERPT_MARGIN else word[:EXCERPT_MARGIN] + "..."


def did_you_mean(word: str, choices: Iterable[str], ending: str = "") -> str:
    close = get_close_matches(word[:100].lower(), list(choices), n=1)
    return f"Did you mean {close[0]}{ending}?" if close else ""


def fix_for_function(name: str) -> str:
    local = name.rpartition(":")[2]
    if local in _LATER_FUNCTIONS:
        return f"{local}() belongs to a later XPath; this is XPath 1.0. Write {_LATER_FUNCTIONS[local]}."
    if local in FUNCTIONS:
        return f"Write {local}() without a prefix."
    return did_you_mean(local, [*FUNCTIONS, *NODE_KINDS], "()") or "Only the functions of XPath 1.0 are available."


def fix_for_quote(xpath: str, start: int) -> str:
    if any(quote in xpath[start:] for quote in _CURLY_QUOTES):
        return _STRAIGHTEN
    return f"End the text with {xpath[start]}."


def fix_for_symbol(xpath: str, span: Span) -> str:
    """Advice for a token borrowed from another language or a word processor, or the empty string."""
    start, stop = span
    token = xpath[start:stop]
    if token and token in _CURLY_QUOTES:
        return _STRAIGHTEN
    if NOT_XML.match(token):
        return f"U+{ord(token):04X} cannot occur in XML. Remove it."
    if len(token) == 1 and token.isspace():
        return f"This is U+{ord(token):04X}, not a plain space. Type the space again."
    if token == "{":
        return "Bind a prefix to the namespace and write prefix:name, or write *:name to match any namespace."
    for left, right in ((start, start + 6), (start, start + 4), (start - 1, stop), (start, stop + 1), span):
        if (spelling := xpath[left:right]) in _OTHER_SPELLINGS:
            return f"Write {_OTHER_SPELLINGS[spelling]} instead of {spelling}."
    return ""
