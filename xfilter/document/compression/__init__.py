"""Compressed input, known by its content, and unpacked a bounded piece at a time.

So a bomb meets the limit on a document's size before it is in memory.
"""

from collections.abc import Iterator
from typing import NamedTuple

from xfilter.document.compression.streams import decompressed, with_head
from xfilter.document.compression.zip_archive import ZipArchive
from xfilter.document.refusals import ONE_AT_A_TIME
from xfilter.document.sources import ZIP_STARTS, Source, chunks
from xfilter.errors import DocumentError
from xfilter.limits import Limits

__all__ = ["Member", "members", "unpacked"]


class Member(NamedTuple):
    name: str | None
    """In a zip archive."""
    pieces: Iterator[bytes]
    """To be read before the next member is asked for. Damage to this member raises from here."""


def members(source: Source, limits: Limits = Limits(), *, with_logs: bool = False) -> Iterator[Member]:
    """Each XML member of a zip archive, or else the source's one content. Logs are text with XML in it."""
    head, pieces = with_head(chunks(source))
    if not head.startswith(ZIP_STARTS):
        yield Member(None, decompressed(pieces))
        return
    with ZipArchive(source, pieces, limits) as archive:
        for entry in archive.xml_entries(with_logs):
            yield Member(entry.filename, archive.content(entry))


def unpacked(source: Source, limits: Limits = Limits()) -> Iterator[bytes]:
    """The source's content as it arrives. A zip archive must hold one document."""
    head, pieces = with_head(chunks(source))
    if not head.startswith(ZIP_STARTS):
        yield from decompressed(pieces)
        return
    with ZipArchive(source, pieces, limits) as archive:
        entries = archive.xml_entries(with_logs=False)
        if len(entries) > 1:
            raise DocumentError(f"this is a zip archive of {len(entries):,} documents. {ONE_AT_A_TIME}")
        yield from archive.content(entries[0])
