"""Subscription and settings files, as editors and shells on any system save them."""

import codecs
from pathlib import Path

from xfilter.errors import XFilterError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_ZERO_BYTES = {b"x000": "utf-32-le", b"000x": "utf-32-be", b"x0": "utf-16-le", b"0x": "utf-16-be"}


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of a first character from ASCII."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    shape = b"".join(b"x" if byte else b"0" for byte in head[:4])
    return next((encoding for zeros, encoding in _ZERO_BYTES.items() if shape.startswith(zeros)), None)


def decode_text(data: bytes, name: str = "the text") -> str:
    """Text in UTF-8, UTF-16 or UTF-32, without its byte-order mark and with `\\n` for every line end.

    A legacy code page cannot be told from its bytes, so it raises `XFilterError`.
    """
    encoding = marked_encoding(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = _tidy(data[: error.start].decode(encoding)).count("\n") + 1
        raise XFilterError(
            f"{name}, line {line}: byte 0x{data[error.start]:02X} is not {encoding.upper()}. Save it as UTF-8."
        ) from None
    return _tidy(text)


def read_text(path: Path) -> str:
    return decode_text(path.read_bytes(), str(path))


def _tidy(text: str) -> str:
    # Files that were joined have a mark at the start of a later line too.
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").replace("\n\ufeff", "\n")
