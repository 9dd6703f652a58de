"""What is on the workbench: a document and a query. They cross a process boundary, so they are plain data."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

from broker.errors import TooLarge
from broker.web.workbench.prefixes import used_by
from xfilter.document.compression import unpacked
from xfilter.document.decoding import Decoder
from xfilter.document.reader import Reader
from xfilter.document.tape import Tape
from xfilter.engines.tree.query import TreeQueries
from xfilter.errors import DocumentError
from xfilter.limits import Limits
from xfilter.xpath.parser import parse
from xfilter.xpath.syntax import Expr

LARGEST_SAMPLE = 4 * 2**20


@dataclass(frozen=True, slots=True)
class Sample:
    """The document, and how the service would treat it."""

    document: str | bytes
    lenient: bool
    limits: Limits
    deadline: float

    def read(self, repairs: list[str] | None = None) -> Tape:
        return Reader(lenient=self.lenient, limits=self.limits).parse(self.document, repairs)


@dataclass(frozen=True, slots=True)
class Source:
    """A file as text, with the same lines."""

    text: str
    is_exact: bool
    """False if some bytes could not be decoded. The text is then only to be looked at."""


def check_size(size: int) -> None:
    if size > LARGEST_SAMPLE:
        raise TooLarge(f"the workbench takes documents of up to {LARGEST_SAMPLE >> 20} MiB")


def source_of(sample: Sample) -> Source:
    pieces, size = [], 0
    for piece in unpacked(sample.document, sample.limits):
        pieces.append(piece)
        size += len(piece)
        check_size(size)
    data = b"".join(pieces)
    with suppress(DocumentError, UnicodeDecodeError):
        decoder = Decoder(False, sample.lenient, None)
        decoded = decoder.feed(data, True)
        if not decoder.refused:
            # The decoder blanks the declaration, which can stay if the file is in UTF-8 already.
            is_unchanged = data.endswith(decoded.lstrip()) and b"\0" not in data
            return Source((data if is_unchanged else decoded).decode("utf-8-sig"), is_exact=True)
    return Source(data.decode(errors="replace"), is_exact=False)


@dataclass(frozen=True, slots=True)
class Query:
    xpath: str = ""
    namespaces: dict[str, str] = field(default_factory=dict)
    ignore_namespaces: bool = False
    version: str | None = None
    fields: dict[str, str] = field(default_factory=dict)

    @property
    def options(self) -> dict[str, Any]:
        return {"namespaces": self.namespaces, "ignore_namespaces": self.ignore_namespaces, "version": self.version}

    def bound_by(self, prefixes: dict[str, str]) -> Self:
        """With each prefix that it uses, as the user binds it or else as the document does."""
        written = [self.xpath, *self.fields.values()]
        return replace(self, namespaces=used_by(written, prefixes | self.namespaces))

    def parse(self, limits: Limits) -> Expr:
        return parse(self.xpath, limits=limits, **self.options)

    def rows(self, tape: Tape) -> list[int]:
        """Those that it selects. Raises `EvaluationError`."""
        engine = TreeQueries()
        program = engine.add(self.xpath, rewrite=True, **self.options)
        engine.begin(tape)
        return [item.row for item in engine.select(program) if item.row is not None and item.text is None]
