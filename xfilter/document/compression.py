"""Unpack gzip as it arrives, a bounded piece at a time, so that a bomb meets the size limit before it is in memory."""

import zlib
from collections.abc import Iterator
from itertools import chain

from xfilter.document.sources import CHUNK_BYTES, GZIP_MAGIC
from xfilter.errors import DocumentError

_GZIP_FORMAT = 16 + zlib.MAX_WBITS


def unpacked(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """The pieces as they are, or their content if they are gzip."""
    first = next(pieces, b"")
    if first == GZIP_MAGIC[:1]:
        first += next(pieces, b"")
    pieces = chain([first], pieces)
    yield from _gunzip(pieces) if first.startswith(GZIP_MAGIC) else pieces


def _gunzip(pieces: Iterator[bytes]) -> Iterator[bytes]:
    member = zlib.decompressobj(_GZIP_FORMAT)
    for packed in pieces:
        while True:
            if member.eof:
                # Files that were joined have several members, and some writers add zeros or a line end.
                packed = packed.lstrip(b"\0\r\n")
                if not packed:
                    break
                member = zlib.decompressobj(_GZIP_FORMAT)
            try:
                piece = member.decompress(packed, CHUNK_BYTES)
            except zlib.error as error:
                raise DocumentError(f"the gzip data is damaged ({str(error).rpartition(': ')[2]}).") from None
            yield piece
            packed = member.unused_data if member.eof else member.unconsumed_tail
            if not packed and len(piece) < CHUNK_BYTES:
                break
    if not member.eof:
        raise DocumentError("the gzip data is cut short.")
