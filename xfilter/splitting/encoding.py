"""Make markup visible as ASCII, and make each record say what its own encoding is.

Most encodings are split as they are, so a record's bytes stay the file's and only the reader decodes. Those that
spell `<` in another way, or use its byte for something else, become UTF-8 first.
"""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from xfilter.document.labels import codec_for
from xfilter.document.textfile import BYTE_ORDER_MARKS

_LABEL = re.compile(rb"""(\s*<\?xml\s[^>]*?encoding\s*=\s*["'])([^"'>]*)""")
_EBCDIC_DECLARATION = "<?xm".encode("cp037")
_SHIFTING = ("iso2022", "hz", "utf-7")
_LONGEST_DECLARATION = 4096
# More than one character is asked for, since a log may well start with NULs or with a length in binary.
_UNMARKED = {
    re.compile(rb"(?:[^\0]\0\0\0){2}|<\0\0\0"): "utf-32-le",
    re.compile(rb"\0\0\0[^\0]\0\0"): "utf-32-be",
    re.compile(rb"(?:[^\0]\0){2}|<\0"): "utf-16-le",
    re.compile(rb"(?:\0[^\0]){2}|\0<(?![\w?!:][ -~]{3})"): "utf-16-be",
}
_INVALID = "xfilter-invalid"
# A lone surrogate is not UTF-8 either, so the reader refuses the one record that has it.
codecs.register_error(_INVALID, lambda error: ("\udcff", error.end))


class Encoding:
    def __init__(self, is_text: bool, lenient: bool) -> None:
        self._errors = "replace" if lenient else _INVALID
        self._is_transcoded = is_text
        self._first_label: bytes | None = None

    def transparent(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        if self._is_transcoded:
            yield from pieces
            return
        head = b""
        for piece in pieces:
            head += piece
            if _tells_encoding(head):
                break
        pieces = chain([head], pieces)
        if codec := _opaque_codec(head):
            self._is_transcoded = True
            decoder = codecs.getincrementaldecoder(codec)(self._errors)
            yield from (decoder.decode(piece).encode(errors="surrogatepass") for piece in pieces)
            yield decoder.decode(b"", final=True).encode(errors="surrogatepass")
        else:
            if (declared := _LABEL.match(head)) and codec_for(declared[2].decode("latin-1")) not in ("utf-8", None):
                self._first_label = declared[2]
            yield from pieces

    @property
    def changes_labels(self) -> bool:
        return self._is_transcoded or self._first_label is not None

    def labelled(self, start: bytes, *, is_whole: bool = True, after_mark: bool = False) -> bytes:
        """A record, or the start of one. Without a declaration it is in the input's encoding, unless it is UTF-8."""
        if self._is_transcoded or after_mark:
            declared = _LABEL.match(start)
            if declared is None or declared[2].upper() == b"UTF-8":
                return start
            return declared[1] + b"UTF-8" + start[declared.end() :]
        if self._first_label is None or re.match(rb"\s*<\?xml\s", start):
            return start
        if is_whole if start.isascii() else _is_utf_8(start, is_whole):
            return start
        return b'<?xml version="1.0" encoding="%b"?>%b' % (self._first_label, start)


def _tells_encoding(head: bytes) -> bool:
    if len(head) >= _LONGEST_DECLARATION:
        return True
    if head.startswith(_EBCDIC_DECLARATION):
        return ">".encode("cp037") in head
    return b">" in head or (len(head) >= 8 and not b"<?xml".startswith(head.lstrip()[:5]))


def _opaque_codec(head: bytes) -> str | None:
    for mark, codec in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return None if codec == "utf-8" else codec
    if head.startswith(_EBCDIC_DECLARATION):
        return _declared_codec(head[:_LONGEST_DECLARATION].decode("cp037").encode()) or "cp037"
    if (declared := _declared_codec(head)) and declared.startswith(_SHIFTING):
        return declared
    return next((codec for start, codec in _UNMARKED.items() if start.match(head)), None)


def _declared_codec(head: bytes) -> str | None:
    declared = _LABEL.match(head)
    return codec_for(declared[2].decode("latin-1")) if declared else None


def _is_utf_8(data: bytes, is_whole: bool) -> bool:
    try:
        codecs.utf_8_decode(data, "strict", is_whole)
    except UnicodeDecodeError:
        return False
    return True
