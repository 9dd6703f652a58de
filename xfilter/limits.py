"""Bounds on what one document or query may cost."""

from dataclasses import dataclass, fields

PARSER_MAX_DEPTH = 2048
"""libxml2 reads nothing deeper, whatever the options."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Limits:
    """Past a limit, a document raises `LimitExceeded` and a query `QueryError`."""

    max_document_bytes: int = 256 * 2**20
    """What is held at once. It does not bound the length of a stream."""
    max_depth: int = PARSER_MAX_DEPTH
    max_query_length: int = 2**20
    max_query_depth: int = 100
    """Levels of brackets and parentheses. A flat list of `or`s is one level. Above 200 it has no effect."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not isinstance(value, int) or isinstance(value, bool) or value < 1:
                raise ValueError(f"{field.name} must be a positive whole number, not {value!r}")
