"""All the records of a file or a pipe, through every member if it is a zip archive."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from xfilter.document.compression import members
from xfilter.document.sources import document_bytes, size_of
from xfilter.errors import DocumentError
from xfilter.limits import Limits
from xfilter.splitting.record import Batch, Record
from xfilter.splitting.splitter import HELD_BYTES, Part, Splitter
from xfilter.splitting.supply import IsReady

_WHOLE_FILE_BYTES = 4 * 2**20


class Whole(NamedTuple):
    data: bytes
    record: Record

    def located(self, error: DocumentError) -> DocumentError:
        return self.record.located(error)


class Sequence:
    """To be read once, by `parts` or by `documents`."""

    def __init__(
        self,
        source: Path | Iterator[bytes],
        *,
        skip_text: bool = False,
        lenient: bool = False,
        limits: Limits = Limits(),
        is_ready: IsReady | None = None,
    ) -> None:
        self._source = source
        self._skip_text, self._lenient, self._limits, self._is_ready = skip_text, lenient, limits, is_ready
        self._splitters: list[Splitter] = []
        self._earlier_count = self._earlier_skipped = 0
        self._piped: bytearray | None = None
        self.member: str | None = None
        """The member of a zip archive that the latest part came from."""

    @property
    def count(self) -> int:
        return self._earlier_count + sum(splitter.count for splitter in self._splitters)

    @property
    def skipped_bytes(self) -> int:
        return self._earlier_skipped + sum(splitter.skipped_bytes for splitter in self._splitters)

    def parts(self) -> Iterator[Part]:
        """A fault in one member does not stop the others."""
        size = size_of(self._source)
        held = _WHOLE_FILE_BYTES if size is not None and size < _WHOLE_FILE_BYTES else HELD_BYTES
        try:
            for name, pieces in members(self._source, self._limits, with_logs=self._skip_text):
                self.member = name
                splitter = Splitter(
                    pieces,
                    skip_text=self._skip_text,
                    lenient=self._lenient,
                    keeps_surroundings=True,
                    held_bytes=min(held, self._limits.max_document_bytes),
                    is_ready=self._is_ready,
                )
                self._earlier_count, self._earlier_skipped = self.count, self.skipped_bytes
                self._splitters = [splitter]
                yield from splitter
            self.member = None
        except DocumentError as error:
            self.member = None
            yield error

    def records(self) -> Iterator[Record | DocumentError]:
        for part in self.parts():
            yield from map(part.record, range(len(part.documents))) if isinstance(part, Batch) else [part]

    def documents(self) -> Iterator[Whole | DocumentError]:
        """To store or send on. An input that is one document stays as it is, packed or not: its digest is its id."""
        if not isinstance(self._source, Path):
            self._piped = bytearray()
            self._source = self._remembered(self._source)
        for record in self.records():
            if isinstance(record, DocumentError):
                yield record
                continue
            try:
                data = record.content = record.read(self._limits.max_document_bytes)
                if record.is_alone and self.member is None and (original := self._original(data)) is not None:
                    data, record.line, record.column = original, 1, 1
            except DocumentError as error:
                yield record.located(error)
            else:
                self._piped = None
                yield Whole(data, record)

    def _original(self, document: bytes) -> bytes | None:
        if isinstance(self._source, Path):
            return document_bytes(self._source, self._limits)
        # Compressed data that has only paused cannot be unpacked by anyone else.
        if self._piped is not None and (self._splitters[0].ended or document in self._piped):
            return bytes(self._piped)
        return None

    def _remembered(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        for piece in pieces:
            if self._piped is not None:
                self._piped += piece
                if len(self._piped) > self._limits.max_document_bytes:
                    self._piped = None
            yield piece
