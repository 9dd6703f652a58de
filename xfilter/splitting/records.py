"""`xfilter.records`."""

from collections.abc import Iterator

from xfilter.document.compression import members
from xfilter.document.sources import Source
from xfilter.errors import DocumentError
from xfilter.limits import Limits
from xfilter.splitting.record import Batch
from xfilter.splitting.splitter import Splitter


def records(source: Source, *, skip_text: bool = False, limits: Limits = Limits()) -> Iterator[bytes]:
    """Each of the documents that follow one another in the source, as soon as it has closed.

    White space and NULs may lie between them. Other text raises `DocumentError`, unless `skip_text` is set. A broken
    record is given like any other, so that whatever reads it can refuse it and go on to the next.
    """
    for member in members(source, limits, with_logs=skip_text):
        for part in Splitter(
            member.pieces, skip_text=skip_text, held_bytes=limits.max_document_bytes, is_text=isinstance(source, str)
        ):
            if isinstance(part, Batch):
                yield from part.documents
            elif isinstance(part, DocumentError):
                if not skip_text:
                    raise part
            else:
                try:
                    document = part.read(limits.max_document_bytes)
                except DocumentError as error:
                    raise part.located(error) from None
                yield document
