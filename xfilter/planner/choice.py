"""Joins or streaming? The hybrid switch of Batal and Labrinidis, section 7.3, by the input and the subscriptions.

Joins skip, and cost nothing for a query that is not woken, but need the whole tape: two or three times the document.
The streaming engine holds one chunk, but an element costs once for each shape of query that it concerns. The
benchmark `planner` measures both.
"""

import sys
from collections.abc import Iterator
from itertools import chain

from xfilter.document.compression import unpacked
from xfilter.document.sources import Source, size_of
from xfilter.limits import Limits

FEW_PLACES = 16
"""With up to so many paths in the index there are few shapes, and streaming takes little longer than the joins."""

STREAM_FILE_BYTES = 4 * 2**20
"""With few shapes, a file or an iterable is streamed from this size on."""

STREAM_BYTES = 16 * 2**20
"""The same for a document that is in memory already, which has less to gain."""

HUGE_FILE_BYTES = 32 * 2**20
HUGE_BYTES = 64 * 2**20
"""From these sizes on, the tape's memory outweighs any difference in time."""

_STRIDE_BYTES_PER_PLACE = 128
_LONGEST_STRIDE = 8 * 2**20

IN_MEMORY = (bytes, str, bytearray, memoryview)


def streams_from(places: int, *, in_memory: bool, whole_is_needed: bool) -> int:
    """The least size to stream, for a caller that takes all the answers at the end."""
    if whole_is_needed:
        return sys.maxsize
    if places <= FEW_PLACES:
        return STREAM_BYTES if in_memory else STREAM_FILE_BYTES
    return HUGE_BYTES if in_memory else HUGE_FILE_BYTES


def stride_for(places: int, most_bytes: int) -> int:
    """How much to read between two steps of the streaming engine, each of which costs time for every busy shape."""
    return min(places * _STRIDE_BYTES_PER_PLACE, _LONGEST_STRIDE, most_bytes // 4)


def whole_or_chunks(source: Source, least_to_stream: int, limits: Limits) -> bytes | Iterator[bytes]:
    """A file's or an iterable's XML if it is small, and otherwise its chunks. Only reading tells for pipes and gzip."""
    is_large = (size_of(source) or 0) >= least_to_stream
    rest = unpacked(source, limits)
    if is_large:
        return rest
    head, size = [], 0
    for piece in rest:
        head.append(piece)
        size += len(piece)
        if size >= least_to_stream:
            return chain(_drained(head), rest)
    return b"".join(head)


def _drained(pieces: list[bytes]) -> Iterator[bytes]:
    pieces.reverse()
    while pieces:
        yield pieces.pop()
