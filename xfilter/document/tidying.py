"""From a document's bytes to what the readers take: UTF-8, `\\n` for every line end, and mended if lenient."""

import re

from xfilter.document.decoding import Decoder
from xfilter.document.line_ends import with_line_feeds
from xfilter.document.mending import Mender
from xfilter.document.repairs import Repair, note

_NEXT_LINE, _LINE_SEPARATOR = "\x85".encode(), "\u2028".encode()
_CUT_LINE_END = re.compile(rb"(?:\xc2|\xe2\x80?)?\Z")


class Tidier:
    """Works chunk by chunk, and holds back only what could not complete a node."""

    def __init__(self, is_text: bool, lenient: bool, repairs: list[str] | None) -> None:
        self._repairs = repairs
        self._decoder = Decoder(is_text, lenient, repairs)
        self._mender = Mender(repairs) if lenient else None
        self._after_return = False
        self._cut_line_end = b""
        self._padding = bytearray()

    @property
    def refused(self) -> str | None:
        """The encoding in which the bytes after the last output are invalid."""
        return self._decoder.refused

    @property
    def is_xml_1_1(self) -> bool:
        return self._decoder.is_xml_1_1

    @property
    def held_bytes(self) -> int:
        return len(self._padding)

    def feed(self, data: bytes, last: bool) -> bytes:
        data = self._without_trailing_nuls(self._decoder.feed(data, last), last)
        if self.is_xml_1_1:
            data = self._with_xml_1_0_line_ends(data, last)
        data = self._unify_line_ends(data)
        return data if self._mender is None else self._mender.feed(data, last, self.is_xml_1_1)

    def _without_trailing_nuls(self, data: bytes, last: bool) -> bytes:
        """NULs, and blanks after them, are held until it shows whether anything else follows."""
        if not self._padding and b"\0" not in data:
            return data
        if content_end := len(data.rstrip(b"\0 \t\r\n")):
            content_end += len(self._padding)
            data, self._padding = bytes(self._padding) + data, bytearray()
        start = 0 if self._padding else data.find(b"\0", content_end)
        if start < 0:
            return data
        self._padding += data[start:]
        if last:
            note(self._repairs, Repair.TRAILING_NUL)
        return data[:start]

    def _with_xml_1_0_line_ends(self, data: bytes, last: bool) -> bytes:
        data = self._cut_line_end + data
        cut = None if last else _CUT_LINE_END.search(data, max(len(data) - 2, 0))
        self._cut_line_end = cut[0] if cut else b""
        # NEL pairs with a CR before it, as LF does. The separator pairs with nothing, and neither does CRLF.
        return data.removesuffix(self._cut_line_end).replace(_NEXT_LINE, b"\n").replace(_LINE_SEPARATOR, b"\r\n")

    def _unify_line_ends(self, data: bytes) -> bytes:
        if not data:
            return data
        if self._after_return:
            data = data.removeprefix(b"\n")
        self._after_return = data.endswith(b"\r")
        return with_line_feeds(data)
