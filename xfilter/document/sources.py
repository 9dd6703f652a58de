"""The forms in which a caller can hand over XML, and their bytes."""

import io
import os
import re
import stat
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import IO, TypeAlias

from xfilter.errors import LimitExceeded
from xfilter.limits import Limits

Document: TypeAlias = bytes | bytearray | memoryview | str | Path | IO[bytes] | io.BufferedIOBase | io.RawIOBase
Source: TypeAlias = Document | Iterable[bytes]

CHUNK_BYTES = 64 * 1024
STREAM_STARTS = {
    "gzip": (b"\x1f\x8b",),
    "bzip2": tuple(b"BZh%d" % level for level in range(1, 10)),
    "xz": (b"\xfd7zXZ\0",),
    "zstd": (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"),  # pzstd starts with a frame to skip
}
ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")
PACKED_STARTS = (*chain.from_iterable(STREAM_STARTS.values()), *ZIP_STARTS)
_LONGEST_START = max(map(len, PACKED_STARTS))
_DECLARED_ENCODING = re.compile(r"""\A(\ufeff?\s*<\?xml\s[^>]*?encoding\s*=\s*["'])(?!(?i:utf-8)["'])[^"'>]*""")


def is_packed(head: bytes) -> bool:
    return head.startswith(PACKED_STARTS)


def chunks(source: Source) -> Iterator[bytes]:
    """The source's bytes as they arrive, in non-empty pieces of at most `CHUNK_BYTES`. A `str` gives UTF-8."""
    if isinstance(source, str):
        for start in range(0, len(source), CHUNK_BYTES // 4):
            yield source[start : start + CHUNK_BYTES // 4].encode("utf-8", "surrogatepass")
    elif isinstance(source, bytes | bytearray | memoryview):
        yield from cut(source)
    elif isinstance(source, os.PathLike):
        with Path(source).open("rb") as file:
            yield from chunks(file)
    elif hasattr(source, "read"):
        # Unlike read, read1 does not wait for a pipe to fill the request.
        read = getattr(source, "read1", source.read)
        while chunk := read(CHUNK_BYTES):
            yield from cut(chunk)
    elif hasattr(source, "tag"):
        # An lxml element is an iterable of its children, and one without any would pass for an empty document.
        raise TypeError("expected the XML itself, not a parsed element: pass etree.tostring(element)")
    elif isinstance(source, Iterable):
        for chunk in source:
            yield from cut(chunk)
    else:
        raise TypeError(f"expected bytes, a str of XML, a Path or a binary file, not {type(source).__name__}")


def cut(data: bytes | bytearray | memoryview) -> Iterator[bytes]:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"expected chunks of bytes, not {type(data).__name__}; open files in binary mode ('rb')")
    for start in range(0, len(data), CHUNK_BYTES):
        yield bytes(data[start : start + CHUNK_BYTES])


def document_bytes(document: Document, limits: Limits) -> bytes:
    """Text becomes UTF-8, and so does the encoding that it declares: the bytes must mean what the text did."""
    if isinstance(document, bytes):
        return document
    if isinstance(document, str):
        document = _DECLARED_ENCODING.sub(r"\1UTF-8", document)
    data = bytearray()
    for chunk in chunks(document):
        data += chunk
        if len(data) > limits.max_document_bytes:
            raise LimitExceeded(f"the document is larger than {limits.max_document_bytes:,} bytes (max_document_bytes)")
    return bytes(data)


def size_of(source: Source) -> int | None:
    """The length of the XML, or None where only reading would tell: a pipe, an iterable, or compressed data."""
    if isinstance(source, str):
        return len(source)
    if isinstance(source, bytes | bytearray | memoryview):
        return None if is_packed(bytes(source[:_LONGEST_START])) else len(source)
    if isinstance(source, os.PathLike):
        # Opening a named pipe just to look would end its writer's stream.
        if not stat.S_ISREG(Path(source).stat().st_mode):
            return None
        with Path(source).open("rb") as file:
            return size_of(file)
    # Other files, such as a GzipFile, may seek by reading everything.
    if isinstance(source, io.BytesIO | io.BufferedReader | io.BufferedRandom | io.FileIO) and source.seekable():
        start = source.tell()
        head = source.read(_LONGEST_START)
        end = source.seek(0, os.SEEK_END)
        source.seek(start)
        return None if is_packed(head) else end - start
    return None
