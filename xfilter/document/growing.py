"""One document on its way through the tidier and the parser, and what to say when it breaks."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from lxml import etree

from xfilter.document import refusals
from xfilter.document.builder import GLIMPSE_BYTES
from xfilter.document.parsers import GrowingParser
from xfilter.document.refusals import Place
from xfilter.document.repairs import Repair, note
from xfilter.document.tidying import Tidier
from xfilter.errors import DocumentError, LimitExceeded
from xfilter.limits import Limits

_SMALLEST_NAME_LIMIT = 2**20
_BROKEN_REFERENCE = re.compile(rb"&[\w#.:\x80-\xff-]*[^\w#.:\x80-\xff-]")
_TAG_IN_A_TAG = re.compile(rb"<[^!?][^<]*<")


class Growth(NamedTuple):
    root: etree._Element | None
    """None until its start tag has been read. Any closed node may be deleted before the next step."""
    fed: int
    """Bytes of XML so far: unpacked, as UTF-8, and with entities expanded."""
    line: int
    """The line that the parser has reached."""


class GrowingDocument:
    def __init__(self, is_text: bool, lenient: bool, limits: Limits, repairs: list[str] | None) -> None:
        self._lenient = lenient
        self._max_bytes = limits.max_document_bytes
        self._repairs = repairs
        self._tidier = Tidier(is_text, lenient, repairs)
        self._parser = GrowingParser(lenient, limits, repairs)
        self._head = b""
        self._fed = 0
        self._outside_root = 0

    def grow(self, pieces: Iterator[bytes]) -> Iterator[Growth]:
        try:
            for piece in pieces:
                self._take(piece, last=False)
                yield self._growth()
            self._take(b"", last=True)
            self._finish()
        except DocumentError as error:
            yield self._growth()
            if fault := self._judge(error, pieces):
                try:
                    raise fault from None
                finally:
                    del fault  # a cycle through this frame would keep the tree
        else:
            yield self._growth()

    def _growth(self) -> Growth:
        return Growth(self._parser.root, self._fed + self._parser.expanded_bytes, self._parser.place[0])

    def _take(self, piece: bytes, last: bool) -> None:
        parser = self._parser
        data = self._tidier.feed(piece, last)
        self._fed += len(data)
        if len(self._head) < GLIMPSE_BYTES:
            self._head = (self._head + data).lstrip()[:GLIMPSE_BYTES]
        was_finished = parser.finished
        parser.feed(data)
        if _BROKEN_REFERENCE.match(parser.unparsed(GLIMPSE_BYTES)):
            parser.feed(b";")  # libxml2 would wait for one, however far away, before it objects
        if encoding := self._tidier.refused:
            raise refusals.invalid_bytes(self._end(), encoding)
        if was_finished or parser.root is None:
            self._outside_root += len(data)
        self._check_limits()

    def _check_limits(self) -> None:
        """Bound all that the consumer cannot free by deleting nodes."""
        parser, limit = self._parser, self._max_bytes
        if parser.unparsed_bytes > limit:
            raise refusals.too_large(Place(*parser.place), limit, "the tag, comment or section that starts here")
        if self._outside_root > limit:
            raise refusals.too_large(Place(*parser.place), limit, "what lies outside the root element")
        if parser.name_bytes > max(limit, _SMALLEST_NAME_LIMIT):
            raise refusals.too_large(Place(*parser.place), limit, "the memory for the document's distinct names")

    def _finish(self) -> None:
        parser = self._parser
        if not self._head:
            raise refusals.empty()
        unparsed = parser.unparsed(GLIMPSE_BYTES)
        if not parser.finished and not _TAG_IN_A_TAG.match(unparsed):
            raise refusals.cut_short(self._end(), parser.inside, unparsed, parser.place[0])
        parser.feed(b"", last=True)

    def _end(self) -> Place:
        """The place after the last byte that was fed."""
        line, column = self._parser.place
        *lines, rest = self._parser.unparsed(self._parser.unparsed_bytes).decode(errors="replace").split("\n")
        return Place(line + len(lines), (1 if lines else column) + len(rest))

    def _judge(self, error: DocumentError, pieces: Iterator[bytes]) -> DocumentError | None:
        """The error to raise, or None for rubbish that lenient mode passes over."""
        if error.line is None:
            return refusals.error(self._end(), str(error), type(error))
        root = self._parser.root
        if root is None or not self._parser.finished or isinstance(error, LimitExceeded):
            return refusals.with_format_named(error, self._head)
        rest = self._parser.after_fault or b""
        while self._lenient and len(rest) < GLIMPSE_BYTES and (piece := next(pieces, None)) is not None:
            rest += self._tidier.feed(piece, last=False)
        if _starts_again(root, rest[:GLIMPSE_BYTES]):
            return refusals.second_document(Place(error.line, error.column))
        if not self._lenient:
            return refusals.with_format_named(refusals.trailing_rubbish(Place(error.line, error.column)), self._head)
        note(self._repairs, Repair.TRAILING_RUBBISH)
        return None


def _starts_again(root: etree._Element, rest: bytes) -> bool:
    """Whether what follows the root is a document, which must not be dropped as rubbish."""
    name = re.escape(str(root.tag).rpartition("}")[2].encode())
    # The parser has already passed the `<?xml` of a second declaration.
    return re.search(rb"\A\s+version\s*=|<(?:[\w.-]+:)?%b[\s/>]" % name, rest) is not None
