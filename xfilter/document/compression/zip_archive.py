"""The XML members of a zip archive. Their names are only ever shown: nothing is extracted to a path."""

import copy
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import IO, Self

from xfilter.document import refusals
from xfilter.document.compression.streams import decompressed, decompressed_as
from xfilter.document.sources import CHUNK_BYTES, Source
from xfilter.document.textfile import marked_encoding
from xfilter.errors import DocumentError
from xfilter.limits import Limits

_XML_NAME = re.compile(r"\.(?:xml|rss|atom)(?:\.(?:gz|bz2|xz|zst))?\Z", re.IGNORECASE)
_NEVER_XML_NAME = re.compile(r"\A__MACOSX/|(?:\A|/)\._|/\Z|\.(?:html?|md)\Z", re.IGNORECASE)
_TAG = r"<(?:\?xml\s|[^\W\d][\w.:-]*(?:/?>|\s+[\w.:-]+\s*=))"
_XML = re.compile(rf"[\s\ufeff]*(?:<[!?]|{_TAG})")
_LOG = re.compile(_TAG)
_ENCRYPTED = 1
# zipfile would unpack these without a bound, so they are read raw.
_OWN_METHODS = {zipfile.ZIP_BZIP2: "bzip2", zipfile.ZIP_LZMA: "xz", 93: "zstd", 95: "xz"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OverflowError, OSError)


class ZipArchive:
    """`pieces` are the source's bytes, for when it cannot be read in place: the directory is at the end."""

    def __init__(self, source: Source, pieces: Iterator[bytes], limits: Limits) -> None:
        with ExitStack() as opened:
            file = opened.enter_context(_seekable(source, pieces, limits.max_document_bytes))
            size = file.seek(0, os.SEEK_END)
            try:
                self._zip = opened.enter_context(zipfile.ZipFile(file))
            except (*_DAMAGE, NotImplementedError):
                raise DocumentError("this is a zip archive that is cut short or damaged.") from None
            # Members that share their bytes would multiply the work that one small file can cause.
            if sum(entry.compress_size for entry in self._zip.infolist()) > size:
                raise DocumentError("this is a zip archive whose members overlap.")
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._opened.close()

    def xml_entries(self, with_logs: bool) -> list[zipfile.ZipInfo]:
        """At least one."""
        entries = [entry for entry in self._zip.infolist() if self._is_xml(entry, with_logs)]
        if not entries:
            raise DocumentError("this is a zip archive with no XML in it.")
        return entries

    def content(self, entry: zipfile.ZipInfo) -> Iterator[bytes]:
        if entry.flag_bits & _ENCRYPTED:
            raise DocumentError("the zip member is encrypted.")
        try:
            is_own = entry.compress_type in _OWN_METHODS
            yield from decompressed(self._by_own_method(entry) if is_own else self._pieces(entry))
        except NotImplementedError:
            raise DocumentError(f"the zip member is compressed by an unknown method ({entry.compress_type}).") from None
        except _DAMAGE as error:
            raise DocumentError(f"the zip member is damaged ({str(error) or 'cut short'}).") from None

    def _is_xml(self, entry: zipfile.ZipInfo, with_logs: bool) -> bool:
        if _NEVER_XML_NAME.search(entry.filename):
            return False
        if _XML_NAME.search(entry.filename):
            return True
        try:
            head = next(self.content(entry), b"")
        except DocumentError:
            return True  # it may be, so its fault must be reported
        text = head.decode(marked_encoding(head) or "latin-1", "replace")
        return bool(_XML.match(text) or (with_logs and "\0\0" not in text and _LOG.search(text)))

    def _pieces(self, entry: zipfile.ZipInfo) -> Iterator[bytes]:
        with self._zip.open(entry) as member:
            while piece := member.read(CHUNK_BYTES):
                yield piece

    def _by_own_method(self, entry: zipfile.ZipInfo) -> Iterator[bytes]:
        raw = copy.copy(entry)
        raw.compress_type, raw.file_size = zipfile.ZIP_STORED, entry.compress_size
        del raw.CRC
        pieces = self._pieces(raw)
        if entry.compress_type == zipfile.ZIP_LZMA:
            # A version, a length and five bytes of settings become the header of an .lzma file.
            first = next(pieces, b"")
            size = b"\xff" * 8 if entry.flag_bits & 2 else entry.file_size.to_bytes(8, "little")
            pieces = chain([first[4:9] + size + first[9:]], pieces)
        checksum = 0
        try:
            for piece in decompressed_as(_OWN_METHODS[entry.compress_type], pieces):
                checksum = zlib.crc32(piece, checksum)
                yield piece
        except DocumentError as error:
            raise type(error)(f"in the zip member, {error}") from None
        if checksum != entry.CRC:
            raise zipfile.BadZipFile("wrong checksum")


def _seekable(source: Source, pieces: Iterator[bytes], max_bytes: int) -> IO[bytes]:
    if isinstance(source, os.PathLike) and Path(source).is_file():
        return Path(source).open("rb")
    held = io.BytesIO()
    for piece in pieces:
        held.write(piece)
        if held.tell() > max_bytes:
            raise refusals.too_large(refusals.NOWHERE, max_bytes, "the zip archive, which is not given as a file,")
    return held
