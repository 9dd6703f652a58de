"""Read a document onto a tape, whole or growing, with the same repairs and refusals either way.

    bytes ─► unpack ─► decode ─► line ends ─► mend (lenient) ─► vector reader ─► tape
                       └───────────── Tidier ──────────────┘       └─► libxml2 ───┘

`parse` takes the shortest way that works: straight to the vector reader, which is all that a clean document needs;
else through the tidier; else to libxml2, which reads what is unusual and says what is wrong.
"""

from collections.abc import Iterator

from lxml import etree

from xfilter.document import refusals
from xfilter.document.compression import unpacked
from xfilter.document.decoding import clean_as_utf_8
from xfilter.document.growing import GrowingDocument, Growth
from xfilter.document.repairs import Repair, note
from xfilter.document.sources import Source, is_packed, size_of
from xfilter.document.tape import Tape
from xfilter.document.tidying import Tidier
from xfilter.document.tree import as_tree
from xfilter.document.vector.reader import VectorReader
from xfilter.limits import Limits

__all__ = ["Growth", "Reader"]


class Reader:
    """Safe to share between threads.

    Entities are resolved and CDATA is merged. Nothing is ever fetched or opened. Each kind of `Repair` that was made is
    appended to `repairs`, once. For tests, `vector` names the vector reader's kernel, or leaves everything to libxml2.
    """

    def __init__(self, *, lenient: bool = False, limits: Limits = Limits(), vector: bool | str = True) -> None:
        self._lenient = lenient
        self._limits = limits
        self._max_bytes = limits.max_document_bytes
        self._vector = VectorReader(limits, vector if isinstance(vector, str) else None) if vector else None

    def parse(self, document: Source, repairs: list[str] | None = None, tape: Tape | None = None) -> Tape:
        """A new tape, or the given one filled anew."""
        tape = Tape() if tape is None else tape
        if isinstance(document, bytes) and len(document) <= self._max_bytes and not is_packed(document):
            data, is_text = document, False
        else:
            data, is_text = self._load(document), isinstance(document, str)
        if self._vector is None or not self._read_by_vector(self._vector, tape, data, is_text, repairs):
            GrowingDocument(tape, is_text, self._lenient, self._limits, repairs, None).read_whole(data)
        elif repairs is not None and tape.has_html_entity:
            note(repairs, Repair.HTML_ENTITY)
        return tape

    def grow(self, source: Source, repairs: list[str] | None = None, tape: Tape | None = None) -> Iterator[Growth]:
        """The same tape, after each chunk and before the next is asked for, with all that the chunk completes.

        When the input breaks it yields what was read once more, then raises `DocumentError`. The consumer bounds the
        size of the tape that it keeps; all other limits are enforced here.
        """
        tape = Tape() if tape is None else tape
        document = GrowingDocument(tape, isinstance(source, str), self._lenient, self._limits, repairs, self._vector)
        return document.grow(unpacked(source, self._limits))

    def tree(self, document: Source, repairs: list[str] | None = None) -> etree._Element:
        """The root of an lxml tree, for code that edits or rewrites the document. Its lines are not the input's."""
        return as_tree(self.parse(document, repairs))

    def _load(self, document: Source) -> bytes:
        if isinstance(document, str) and len(document) <= self._max_bytes:
            data = document.encode("utf-8", "surrogatepass")
            self._check_size(len(data))
            return data
        self._check_size(size_of(document) or 0)
        pieces, size = [], 0
        for piece in unpacked(document, self._limits):
            pieces.append(piece)
            size += len(piece)
            self._check_size(size)
        return b"".join(pieces)

    def _check_size(self, size: int) -> None:
        if size > self._max_bytes:
            raise refusals.too_large(refusals.NOWHERE, self._max_bytes)

    def _read_by_vector(
        self, vector: VectorReader, tape: Tape, data: bytes, is_text: bool, repairs: list[str] | None
    ) -> bool:
        if vector.read(tape, data, is_text):
            return True
        clean = None if is_text else clean_as_utf_8(data)
        if clean is not None and clean is not data and vector.read(tape, clean, True):
            return True
        tidier = Tidier(is_text, self._lenient, repairs)
        tidy = tidier.feed(data, last=True)
        return not tidier.refused and vector.read(tape, tidy, True)
