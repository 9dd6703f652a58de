"""One document on its way through the tidier and the two readers, and what to say when it breaks."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from xfilter.document import formats, refusals
from xfilter.document.fallback.reading import Fallback
from xfilter.document.fallback.replay import Position
from xfilter.document.refusals import GLIMPSE_BYTES, Place
from xfilter.document.repairs import Repair, note
from xfilter.document.tape import Tape
from xfilter.document.tidying import Tidier
from xfilter.document.vector.reader import VectorReader, VectorStream
from xfilter.errors import DocumentError, LimitExceeded
from xfilter.limits import Limits

_SMALLEST_NAME_LIMIT = 2**20


class Growth(NamedTuple):
    tape: Tape
    """It may be cut with `keep_only` before the next step."""
    fed: int
    """Bytes of XML so far: unpacked, as UTF-8, and with entities expanded."""
    line: int
    """The line that the reader has reached."""


class GrowingDocument:
    """It fills the tape anew. libxml2 takes over where the vector reader gives up, or at once if there is none."""

    def __init__(
        self,
        tape: Tape,
        is_text: bool,
        lenient: bool,
        limits: Limits,
        repairs: list[str] | None,
        vector: VectorReader | None,
    ) -> None:
        tape.clear()
        self._tape = tape
        self._lenient = lenient
        self._limits = limits
        self._repairs = repairs
        self._tidier = Tidier(is_text, lenient, repairs)
        self._reader: VectorStream | Fallback = (
            vector.stream(tape) if vector else Fallback(tape, lenient, limits, repairs)
        )
        self._raw_head = b""
        self._head = b""
        self._root_name: str | None = None
        self._fed = 0
        self._outside_root = 0

    def read_whole(self, data: bytes) -> None:
        try:
            tidy = self._tidy(data, last=True)
            self._read(tidy, room=max(self._limits.max_document_bytes - len(tidy), 0))
            self._finish()
        except DocumentError as error:
            self._judge(error, iter(()))

    def grow(self, pieces: Iterator[bytes]) -> Iterator[Growth]:
        try:
            for piece in pieces:
                self._take(piece, last=False)
                yield self._growth()
            self._take(b"", last=True)
            self._finish()
        except DocumentError as error:
            self._note_root()
            yield self._growth()
            self._judge(error, pieces)
        yield self._growth()

    def _growth(self) -> Growth:
        reader = self._reader
        if isinstance(reader, VectorStream):
            return Growth(self._tape, self._fed, reader.line)
        return Growth(self._tape, self._fed + reader.expanded_bytes, reader.position.line)

    def _take(self, piece: bytes, last: bool) -> None:
        data = self._tidy(piece, last)
        was_finished = self._is_finished()
        self._read(data, room=self._limits.max_document_bytes)
        self._note_root()
        if was_finished or not self._tape.has_root:
            self._outside_root += len(data)
        self._check_limits()

    def _tidy(self, piece: bytes, last: bool) -> bytes:
        self._raw_head += piece[: GLIMPSE_BYTES - len(self._raw_head)]
        data = self._tidier.feed(piece, last)
        self._fed += len(data)
        if len(self._head) < GLIMPSE_BYTES:
            self._head = (self._head + data).lstrip()[:GLIMPSE_BYTES]
        return data

    def _read(self, data: bytes, room: int) -> None:
        if isinstance(self._reader, Fallback):
            self._reader.feed(data, room, is_xml_1_1=self._tidier.is_xml_1_1)
        else:
            is_sure = self._reader.feed(data)
            if self._tape.has_html_entity:
                note(self._repairs, Repair.HTML_ENTITY)
            if not is_sure:
                self._fallback()
        if encoding := self._tidier.refused:
            raise refusals.invalid_bytes(self._fallback().end(), encoding)

    def _fallback(self) -> Fallback:
        """Hand over, unless that has been done."""
        if isinstance(self._reader, VectorStream):
            rest, start = self._reader.rest(), Position(*self._reader.place)
            self._reader = Fallback(self._tape, self._lenient, self._limits, self._repairs, start)
            self._reader.feed(rest, self._limits.max_document_bytes, is_xml_1_1=self._tidier.is_xml_1_1)
        return self._reader

    def _finish(self) -> None:
        if not self._head:
            raise refusals.empty()
        if isinstance(self._reader, Fallback) or not self._reader.finish():
            self._fallback().finish()

    def _is_finished(self) -> bool:
        return self._tape.has_root and not self._tape.depth

    def _note_root(self) -> None:
        """While it is sure to be on the tape."""
        tape = self._tape
        if self._root_name is None and tape.has_root:
            self._root_name = next(tape.local_name(row) for row in range(len(tape)) if tape.kind(row) == "element")

    def _check_limits(self) -> None:
        """Bound all that the consumer cannot free by cutting the tape."""
        reader, limit = self._reader, self._limits.max_document_bytes
        if isinstance(reader, Fallback) and reader.held_bytes > limit:
            if reader.awaits_markup:
                raise self._too_large("the tag, comment or section that starts here")
            if self._tape.depth:
                raise refusals.too_large(Place(*reader.position), limit, "the text that starts here")
        if self._outside_root + self._tidier.held_bytes > limit:
            raise self._too_large("what lies outside the root element")
        if self._tape.name_bytes > max(limit, _SMALLEST_NAME_LIMIT):
            raise self._too_large("the memory for the document's distinct names")

    def _too_large(self, what: str) -> DocumentError:
        return refusals.too_large(Place(*self._fallback().awaited_position()), self._limits.max_document_bytes, what)

    def _judge(self, error: DocumentError, pieces: Iterator[bytes]) -> None:
        """Raise the error with its real cause, unless it is rubbish that lenient mode passes over."""
        if error.line is None:
            raise refusals.error(self._fallback().end(), str(error), type(error)) from None
        if not self._is_finished() or isinstance(error, LimitExceeded):
            raise formats.with_format_named(error, self._raw_head, self._head) from None
        place, rest = Place(error.line, error.column), self._fallback().glimpse()
        while self._lenient and len(rest) < GLIMPSE_BYTES and (piece := next(pieces, None)) is not None:
            rest += self._tidier.feed(piece, last=False)
        self._note_root()
        if _starts_again(self._root_name or "", rest[:GLIMPSE_BYTES]):
            raise refusals.second_document(place) from None
        if not self._lenient:
            raise formats.with_format_named(refusals.trailing_rubbish(place), self._raw_head, self._head) from None
        note(self._repairs, Repair.TRAILING_RUBBISH)
        self._fallback().close_tape()


def _starts_again(root_name: str, rest: bytes) -> bool:
    """Whether what follows the root is a document, which must not be dropped as rubbish."""
    name = re.escape(root_name.encode())
    return re.search(rb"<\?xml\s+version\s*=|<(?:[\w.-]+:)?%b[\s/>]" % name, rest) is not None
