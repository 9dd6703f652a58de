"""From a document's bytes to what the parser takes: UTF-8, `\\n` for every line end, and mended if lenient."""

from xfilter.document.decoding import Decoder
from xfilter.document.line_ends import with_line_feeds
from xfilter.document.mending import Mender


class Tidier:
    """Works chunk by chunk, and holds back only what could not complete a node."""

    def __init__(self, is_text: bool, lenient: bool, repairs: list[str] | None) -> None:
        self._decoder = Decoder(is_text, lenient, repairs)
        self._mender = Mender(repairs) if lenient else None
        self._after_return = False

    @property
    def refused(self) -> str | None:
        """The encoding in which the bytes after the last output are invalid."""
        return self._decoder.refused

    def feed(self, data: bytes, last: bool) -> bytes:
        data = self._unify_line_ends(self._decoder.feed(data, last))
        return data if self._mender is None else self._mender.feed(data, last)

    def _unify_line_ends(self, data: bytes) -> bytes:
        if not data:
            return data
        if self._after_return:
            data = data.removeprefix(b"\n")
        self._after_return = data.endswith(b"\r")
        return with_line_feeds(data)
