"""Joins or streaming? The hybrid switch of Batal and Labrinidis, section 7.3, by the size of the input.

Joins skip, and cost nothing for a query that is not woken, but need the whole tree: about eight times the document.
The streaming engine holds one chunk, but visits every element that a query's paths reach.
"""

from collections.abc import Iterator
from itertools import chain

from xfilter.document.compression import unpacked
from xfilter.document.sources import Source, chunks

STREAM_FILE_BYTES = 4 * 2**20
"""From this size on, a file or an iterable is streamed."""

STREAM_BYTES = 16 * 2**20
"""The same for a document that is in memory already, whose owner has shown that memory is less scarce."""

IN_MEMORY = (bytes, str, bytearray, memoryview)


def whole_or_chunks(source: Source, most_bytes: int) -> bytes | Iterator[bytes]:
    """A file's or an iterable's XML if it is small, and otherwise its chunks. Only reading tells for pipes and gzip."""
    rest = unpacked(chunks(source))
    head, size = [], 0
    for piece in rest:
        head.append(piece)
        size += len(piece)
        if size >= min(STREAM_FILE_BYTES, most_bytes + 1):
            return chain(_drained(head), rest)
    return b"".join(head)


def _drained(pieces: list[bytes]) -> Iterator[bytes]:
    pieces.reverse()
    while pieces:
        yield pieces.pop()
