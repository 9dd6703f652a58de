"""A message that shows a query with a part of it underlined."""

from xfilter.errors import QueryError, UnsupportedQuery
from xfilter.xpath.syntax import Span

EXCERPT_MARGIN = 50


def refusal(xpath: str, span: Span, cause: str, fix: str = "", kind: type[QueryError] = QueryError) -> QueryError:
    """An error that shows the query with `span` underlined."""
    start, stop = span[0], min(span[1], span[0] + EXCERPT_MARGIN)
    left, right = max(0, start - EXCERPT_MARGIN), stop + EXCERPT_MARGIN
    before = ("..." if left else "") + xpath[left:start]
    excerpt = before + xpath[start:right] + ("..." if right < len(xpath) else "")
    excerpt = "".join(character if character.isprintable() else " " for character in excerpt)
    underline = " " * len(before) + "^" * max(1, stop - start)
    return kind(f"{cause}\n  {excerpt}\n  {underline}\n{fix}".rstrip(), start)


def raise_refusal(query: bytes, start: int, stop: int, cause: bytes, fix: bytes, unsupported: bool) -> None:
    """For the C++ `Refusal`, whose texts and offsets are in UTF-8."""
    kind = UnsupportedQuery if unsupported else QueryError
    xpath, before, through, why, advice = (
        text.decode(errors="replace") for text in (query, query[:start], query[:stop], cause, fix)
    )
    if not xpath:
        raise kind(f"{why}\n{advice}".rstrip()) from None
    raise refusal(xpath, (len(before), len(through)), why, advice, kind) from None
