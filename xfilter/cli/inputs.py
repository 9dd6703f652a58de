"""A file or standard input, as a sequence of records."""

import errno
import select
import stat
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import IO

from xfilter.cli.main import tell
from xfilter.cli.options import STANDARD_INPUT
from xfilter.cli.output import one_line
from xfilter.document.sources import chunks, size_of
from xfilter.limits import Limits
from xfilter.splitting.record import Record
from xfilter.splitting.sequence import Sequence

HEAD_BYTES = 256 * 1024
_LARGE_BYTES = 2**20
_URL_ADVICE = "this is a URL, not a file. Pipe it in from curl, or poll it with `xfilter serve --poll FEED=URL`."


class Input:
    def __init__(self, name: str, *, skip_text: bool = False, lenient: bool = False, limits: Limits = Limits()) -> None:
        self._name = name
        self._path = None if name == STANDARD_INPUT else Path(name)
        self._skip_text, self._lenient, self._limits = skip_text, lenient, limits
        self._pipe: IO[bytes] | None = None
        self._sequence: Sequence | None = None
        self._head = bytearray()

    @property
    def name(self) -> str:
        """With the member that is being read, for a zip archive."""
        member = self._sequence and self._sequence.member
        return f"{self._name}:{member}" if member else self._name

    @property
    def label(self) -> str:
        name = self.name if self._path else "standard input" + self.name.removeprefix(STANDARD_INPUT)
        return one_line(name.encode(errors="surrogateescape").decode(errors="replace"))

    def open(self) -> Sequence:
        """A regular file goes by its path, because its size is asked for."""
        file = self._file()
        self._sequence = Sequence(
            file or self._piped(),
            skip_text=self._skip_text,
            lenient=self._lenient,
            limits=self._limits,
            is_ready=None if file else self._is_ready,
        )
        return self._sequence

    def describe(self, error: Exception) -> BaseException | str:
        return error if isinstance(error, OSError) and error.filename else f"{self.label}: {error}"

    def mention_skipped(self) -> None:
        if self._skip_text and self._sequence and (self._sequence.skipped_bytes or not self._sequence.count):
            skipped, count = self._sequence.skipped_bytes, self._sequence.count
            bytes_, records = "byte" + "s" * (skipped != 1), "record" + "s" * (count != 1)
            tell(f"note: {self.label}: skipped {skipped:,} {bytes_} of other text, and found {count:,} {records}.")

    def may_be_large(self) -> bool:
        size = size_of(file) if (file := self._file()) else None
        return size is None or size >= _LARGE_BYTES

    def keep_head(self, record: Record) -> None:
        """Remember the start of the first record, as it is read."""
        if self._head:
            return
        if isinstance(record.content, bytes):
            self._head += record.content[:HEAD_BYTES]
        else:
            record.content = map(self._kept, record.content)

    def head(self) -> bytes:
        return bytes(self._head)

    def _kept(self, piece: bytes) -> bytes:
        if len(self._head) < HEAD_BYTES:
            self._head += piece
        return piece

    def _file(self) -> Path | None:
        if self._path and self._name.startswith(("http://", "https://")) and not self._path.exists():
            raise FileNotFoundError(errno.ENOENT, _URL_ADVICE, self._name)
        return self._path if self._path and stat.S_ISREG(self._path.stat().st_mode) else None

    def _piped(self) -> Iterator[bytes]:
        # Any read may wait, and the matches so far must not wait with it.
        sys.stdout.flush()
        with self._path.open("rb") if self._path else nullcontext(sys.stdin.buffer) as self._pipe:
            for chunk in chunks(self._pipe):
                yield chunk
                sys.stdout.flush()

    def _is_ready(self, seconds: float) -> bool:
        sys.stdout.flush()
        try:
            return self._pipe is None or bool(select.select([self._pipe], [], [], seconds)[0])
        except (OSError, ValueError):
            return True  # It is no pipe, or is closed, so reading does not wait.
