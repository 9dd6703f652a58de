"""Read a document into an lxml tree, whole or growing, with the same repairs and refusals either way.

    bytes ─► gunzip ─► decode ─► line ends ─► mend (lenient) ─► libxml2 + handlers ─► tree
                       └───────────── Tidier ──────────────┘

`parse` takes the shortest way that works: straight to the parser, which is all that a clean document needs; else
through the tidier; else as a stream, which can say what is wrong or keep the tree before trailing rubbish.
"""

import threading
from collections.abc import Iterator

from lxml import etree

from xfilter.document import refusals
from xfilter.document.compression import unpacked
from xfilter.document.decoding import clean_as_utf_8
from xfilter.document.growing import GrowingDocument, Growth
from xfilter.document.parsers import WholeParser
from xfilter.document.sources import GZIP_MAGIC, Source, chunks, cut, size_of
from xfilter.document.tidying import Tidier
from xfilter.limits import Limits

__all__ = ["Growth", "Reader"]


class Reader:
    """Safe to share between threads.

    A tree has element, text, comment and processing-instruction nodes, and perhaps a DTD node beside the root.
    Entities are resolved and CDATA is merged, so no two text nodes are adjacent. Nothing is ever fetched or opened.
    Each kind of `Repair` that was made is appended to `repairs`, once.
    """

    def __init__(self, *, lenient: bool = False, limits: Limits = Limits()) -> None:
        self._lenient = lenient
        self._limits = limits
        self._max_bytes = limits.max_document_bytes
        # Trees share their parser's dictionary of names, which one thread must not read while another adds to it.
        self._thread = threading.local()

    def parse(self, document: Source, repairs: list[str] | None = None) -> etree._Element:
        """The root element."""
        if isinstance(document, bytes) and len(document) <= self._max_bytes and document[:2] != GZIP_MAGIC:
            data, is_text = document, False
        else:
            data, is_text = self._load(document), isinstance(document, str)
        clean = data if is_text and data.startswith(b"<") else clean_as_utf_8(data)
        if clean is not None and (root := self._parse_tidy(clean, repairs)) is not None:
            return root
        return self._parse_untidy(data, is_text, repairs)

    def grow(self, source: Source, repairs: list[str] | None = None) -> Iterator[Growth]:
        """The same tree, after each chunk and before the next is asked for, with all that the chunk completes.

        When the input breaks it yields what was read once more, then raises `DocumentError`. The consumer bounds the
        size of the tree that it keeps; all other limits are enforced here.
        """
        document = GrowingDocument(isinstance(source, str), self._lenient, self._limits, repairs)
        return document.grow(unpacked(chunks(source)))

    def _load(self, document: Source) -> bytes:
        if isinstance(document, str) and len(document) <= self._max_bytes:
            data = document.encode("utf-8", "surrogatepass")
            self._check_size(len(data))
            return data
        self._check_size(size_of(document) or 0)
        pieces, size = [], 0
        for piece in unpacked(chunks(document)):
            pieces.append(piece)
            size += len(piece)
            self._check_size(size)
        return b"".join(pieces)

    def _check_size(self, size: int) -> None:
        if size > self._max_bytes:
            raise refusals.too_large(refusals.NOWHERE, self._max_bytes)

    def _parse_tidy(self, data: bytes, repairs: list[str] | None) -> etree._Element | None:
        idle = self._thread.__dict__
        parser: WholeParser = idle.pop("parser", None) or WholeParser(self._lenient, self._limits)
        root = parser.parse(data, repairs)
        if parser.reusable:
            idle["parser"] = parser
        return root

    def _parse_untidy(self, data: bytes, is_text: bool, repairs: list[str] | None) -> etree._Element:
        tidier = Tidier(is_text, self._lenient, repairs)
        tidy = tidier.feed(data, last=True)
        if not tidier.refused and (root := self._parse_tidy(tidy, repairs)) is not None:
            return root
        if self._lenient:
            data, is_text = tidy, True  # its guesses stand: they were made on the whole document
        for growth in GrowingDocument(is_text, self._lenient, self._limits, repairs).grow(cut(data)):
            if growth.fed > max(self._max_bytes, len(tidy)):
                raise refusals.expands_too_far(refusals.NOWHERE, self._max_bytes)
        assert growth.root is not None
        return growth.root
