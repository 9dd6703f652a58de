"""The errors that users of the library can catch."""


class XFilterError(Exception):
    """Base of every error that xfilter raises for bad input."""


class QueryError(XFilterError):
    """A query that cannot be accepted. `position` is the offset of the fault in its text, from 0."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


class UnsupportedQuery(QueryError):
    """Valid XPath that lies outside the fragment of the engine that was asked for."""


class DocumentError(XFilterError):
    """A document that cannot be read. `line` and `column` count from 1, and are None where unknown."""

    def __init__(self, message: str, line: int | None = None, column: int | None = None) -> None:
        super().__init__(message)
        self.line = line
        self.column = column


class LimitExceeded(DocumentError):
    """A document that passes one of the `Limits`."""
