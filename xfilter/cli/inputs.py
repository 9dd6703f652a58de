"""A file or standard input, as a source for the library."""

import errno
import stat
import sys
from collections.abc import Iterator
from pathlib import Path

from xfilter.cli.options import STANDARD_INPUT
from xfilter.document.sources import Source, chunks, size_of

HEAD_BYTES = 256 * 1024
_LARGE_BYTES = 2**20
_URL_ADVICE = "this is a URL, not a file. Pipe it in from curl, or poll it with `xfilter serve --poll FEED=URL`."


class Input:
    def __init__(self, name: str) -> None:
        self.name = name
        self.label = "standard input" if name == STANDARD_INPUT else name
        self._path = None if name == STANDARD_INPUT else Path(name)
        self._piped_head = bytearray()

    def source(self) -> Source:
        """A regular file goes by its path, because the planner asks for its size."""
        return self._file() or self._piped()

    def may_be_large(self) -> bool:
        if self._path and self._path.is_dir():
            return False
        size = size_of(file) if (file := self._file()) else None
        return size is None or size >= _LARGE_BYTES

    def head(self) -> bytes:
        """The start of what was read, once more."""
        if (file := self._file()) is None:
            return bytes(self._piped_head)
        with file.open("rb") as opened:
            return opened.read(HEAD_BYTES)

    def _file(self) -> Path | None:
        if self._path and self.name.startswith(("http://", "https://")) and not self._path.exists():
            raise FileNotFoundError(errno.ENOENT, _URL_ADVICE, self.name)
        return self._path if self._path and stat.S_ISREG(self._path.stat().st_mode) else None

    def _piped(self) -> Iterator[bytes]:
        # Any read may wait, and the matches so far must not wait with it.
        sys.stdout.flush()
        for chunk in chunks(self._path or sys.stdin.buffer):
            if len(self._piped_head) < HEAD_BYTES:
                self._piped_head += chunk
            yield chunk
            sys.stdout.flush()
