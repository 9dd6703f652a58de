"""What the splitter gives, and the way from a place in a record back to its place in the input."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from xfilter.document import refusals
from xfilter.errors import DocumentError

SKIP_ADVICE = "--records (in Python, skip_text=True) skips the text around documents."
_WRAPPER_ADVICE = "An XML declaration can only be the first thing in a document, and records need no root around them."
_PLACE = re.compile(r"line \d+(?:, column \d+)?: ")
_OTHER_LINE = re.compile(r"(?<=on line )\d+")


@dataclass(slots=True)
class Record:
    content: bytes | Iterator[bytes]
    """Pieces, for one that is large or still arriving. They can be read only until the next record is asked for."""
    line: int
    column: int
    is_first: bool = False
    is_alone: bool = False
    """Nothing else has come. For a record in pieces, that is known once they have all been read."""
    is_everything: bool = False
    """It is the whole input, which does not start as XML does. The reader will say what it is."""
    has_text_around: bool = False
    meets_declaration: bool = False
    """It was still open when an XML declaration came."""

    def read(self, most_bytes: int) -> bytes:
        if isinstance(self.content, bytes) and len(self.content) <= most_bytes:
            return self.content
        data = bytearray()
        for piece in [self.content] if isinstance(self.content, bytes) else self.content:
            data += piece
            if len(data) > most_bytes:
                raise refusals.too_large(refusals.NOWHERE, most_bytes)
        return bytes(data)

    def located(self, error: DocumentError) -> DocumentError:
        """The reader's error, with the input's lines and columns."""
        cause = str(error)
        if worded_place := _PLACE.match(cause):
            cause = cause[worded_place.end() :]
        cause = _OTHER_LINE.sub(lambda number: str(int(number[0]) + self.line - 1), cause)
        if self.has_text_around and "--records" not in cause:
            cause = f"{cause} {SKIP_ADVICE}"
        if self.meets_declaration and self.is_first:
            cause = f"{cause} {_WRAPPER_ADVICE}"
        line, column = (error.line or 1) + self.line - 1, error.column
        if column and line == self.line:
            column = max(1, column + self.column - 1)
        if self.is_first and (self.is_alone or not isinstance(self.content, bytes)):
            if not worded_place:
                return type(error)(cause, error.line and line, column)
        elif line != self.line and f"on line {self.line}" not in cause:
            cause = f"{cause} The record starts on line {self.line}."
        return refusals.error(refusals.Place(line, column), cause, type(error))


class Batch(NamedTuple):
    """Small records in a row. They come by the thousand, so none has an object of its own."""

    documents: list[bytes]
    lines: list[int]
    columns: list[int]

    def record(self, index: int) -> Record:
        return Record(self.documents[index], self.lines[index], self.columns[index])
