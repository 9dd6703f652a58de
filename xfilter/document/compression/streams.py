"""gzip, bzip2, xz and zstd, as they arrive."""

import bz2
import lzma
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Protocol

import zstandard

from xfilter.document.sources import CHUNK_BYTES, PACKED_STARTS, STREAM_STARTS
from xfilter.errors import DocumentError, LimitExceeded

MAX_WINDOW_BYTES = 2**27
"""The history that xz or zstd data may ask for. Their highest levels stay within it."""


class Decompressor(Protocol):
    """The interface of the standard library's bz2 and lzma."""

    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class _Gzip:
    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(16 + zlib.MAX_WBITS)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        piece = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        self.needs_input = not self._zlib.unconsumed_tail and len(piece) < max_length
        return piece


class _Zstd:
    """The library unpacks all that it is given, so it is given one block at a time, which is at most 128 KiB.

    RFC 8878, section 3.1.
    """

    _REPEATED_BYTE = 1

    def __init__(self) -> None:
        self._frame = zstandard.ZstdDecompressor(max_window_size=MAX_WINDOW_BYTES).decompressobj()
        self._input = b""
        self._left = 0  # of the part that is being fed
        self._measure_part: Callable[[], int] = self._measure_header
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        self._input += data
        self._left = self._left or self._measure_part()
        part, self._input = self._input[: self._left], self._input[self._left :]
        self._left -= len(part)
        piece = self._frame.decompress(part) if part else b""
        self.eof, self.needs_input = self._frame.eof, not part or not self._input
        self.unused_data = self._frame.unused_data + self._input if self.eof else b""
        return piece

    def _measure_header(self) -> int:
        if len(self._input) < 8:
            return 0
        if self._input[1:4] == b"\x2a\x4d\x18":  # a frame to skip
            return 8 + int.from_bytes(self._input[4:8], "little")
        self._measure_part = self._measure_block
        return zstandard.frame_header_size(self._input)

    def _measure_block(self) -> int:
        if len(self._input) < 3:
            return 0
        header = int.from_bytes(self._input[:3], "little")
        checksum_bytes = 4 * (header & 1)  # perhaps, after the last block
        return 3 + (1 if header >> 1 & 3 == self._REPEATED_BYTE else header >> 3) + checksum_bytes


_DECOMPRESSORS: dict[str, Callable[[], Decompressor]] = {
    "gzip": _Gzip,
    "bzip2": bz2.BZ2Decompressor,
    "xz": lambda: lzma.LZMADecompressor(memlimit=MAX_WINDOW_BYTES + 2**20),
    "zstd": _Zstd,
}


def with_head(pieces: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough of the start to tell its format, and all the pieces. Plain XML is not kept waiting."""
    head = b""
    for piece in pieces:
        head += piece
        if not any(len(head) < len(start) and start.startswith(head) for start in PACKED_STARTS):
            break
    return head, chain([head], pieces)


def decompressed(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """The pieces as they are, or their content if they are compressed."""
    head, pieces = with_head(pieces)
    name = next((name for name, starts in STREAM_STARTS.items() if head.startswith(starts)), None)
    yield from pieces if name is None else decompressed_as(name, pieces)


def decompressed_as(name: str, pieces: Iterator[bytes]) -> Iterator[bytes]:
    stream = _DECOMPRESSORS[name]()
    for piece in pieces:
        packed = piece
        while packed or not (stream.eof or stream.needs_input):
            if stream.eof:
                # Files that were joined have several streams, and some writers add zeros or a line end.
                if not (packed := packed.lstrip(b"\0\r\n")):
                    break
                stream = _DECOMPRESSORS[name]()
            content = _step(name, stream, packed)
            packed = stream.unused_data if stream.eof else b""
            for start in range(0, len(content), CHUNK_BYTES):
                yield content[start : start + CHUNK_BYTES]
    if not stream.eof:
        raise DocumentError(f"the {name} data is cut short.")


def _step(name: str, stream: Decompressor, packed: bytes) -> bytes:
    try:
        return stream.decompress(packed, CHUNK_BYTES)
    except (zlib.error, OSError, lzma.LZMAError, zstandard.ZstdError) as error:
        cause = str(error).rpartition(": ")[2]
        if "memory" in cause.lower():
            raise LimitExceeded(f"the {name} data needs a window of more than {MAX_WINDOW_BYTES >> 20} MiB.") from None
        raise DocumentError(f"the {name} data is damaged ({cause}).") from None
