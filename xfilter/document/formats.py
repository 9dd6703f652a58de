"""Name what an input is, when its start shows that it was never one XML document."""

import re

from xfilter.document.refusals import RECORDS
from xfilter.errors import DocumentError, LimitExceeded

_HTML = re.compile(rb"\s*(?:<\?xml[^>]*>\s*)?(?:<!--.*?-->\s*)*+<(?:!doctype\s+html|html|head|body)[\s>]", re.I | re.S)
# JSON's tokens right to the end of the glimpse, since a log's line may start with '[' too.
_JSON = rb"""(?xs) \s* [\[{] (?: [\s\[\]{},:] | "(?:[^"\\]|\\.)*+"
    | (?: -?\d+(?:\.\d+)?(?:[eE][+-]?\d+)? | true | false | null | NaN ) (?=\s*[,\]}]) )*+
    (?: "(?:[^"\\]|\\.?)* | [\w.+-]*\s* ) \Z"""
_TEXT_FORMATS = {
    re.compile(_JSON): "JSON",
    re.compile(rb"HTTP/\d"): "an HTTP response with its headers",
    re.compile(rb"https?://\S+\s*$"): "a URL",
    re.compile(rb"[^<>\n]+\.(?:xml|rss|atom|gz|bz2|xz|zst|zip)$"): "a file's name (in Python, pass a pathlib.Path)",
    re.compile(rb"\s*&lt;"): "escaped markup ('&lt;' for '<')",
}
# These are sought in the bytes as they came, which lenient mode would mend out of recognition.
_BINARY_FORMATS = {
    re.compile(rb"%PDF-"): "a PDF file",
    re.compile(rb"\x1f\x8b|BZh[1-9]|\xfd7zXZ|\x28\xb5\x2f\xfd|PK\x03\x04"): "data that was compressed twice",
    re.compile(rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18|LZIP|\x1f\x9d|\x5d\0\0|\x78[\x01\x9c\xda]"): (
        "data compressed by something other than gzip, bzip2, xz, zstd or zip"
    ),
    re.compile(rb".{257}ustar", re.S): "a tar archive",
    re.compile(rb"ElfFile\0"): "a binary Windows event log (export it with 'wevtutil qe')",
    re.compile(rb"\x89PNG|GIF8[79]a|\xff\xd8\xff"): "an image",
}
# A syslog header starts with a priority in angle brackets.
_TEXT_THEN_MARKUP = re.compile(rb"<\d{1,3}>|[^<].*?<(?:\?xml\s|[A-Za-z_][\w.:-]*(?:/?>|\s+[\w.:-]+\s*=))", re.S)


def with_format_named(fault: DocumentError, raw_head: bytes, head: bytes) -> DocumentError:
    """`raw_head` is the start of the input, and `head` that of its text, in UTF-8 and without leading blanks."""
    # A copy, since an error that is raised again by a frame that holds it is a cycle, which would keep the tape.
    unchanged = type(fault)(str(fault), fault.line, fault.column)
    if isinstance(fault, LimitExceeded):
        return unchanged
    if _HTML.match(head):
        title = re.search(rb"<title[^>]*>\s*([^<]{1,80}?)\s*</title", head, re.I)
        named = f" ({title[1].decode(errors='replace')!r})" if title else ""
        return DocumentError(f"this is an HTML page{named}, not XML; {fault}", fault.line, fault.column)
    if name := _name_of(raw_head, _BINARY_FORMATS) or _name_of(head, _TEXT_FORMATS):
        return DocumentError(f"this is {name}, not XML.", fault.line, fault.column)
    if _TEXT_THEN_MARKUP.match(head) and b"\0" not in head:
        cause = f"this is not XML alone: other text comes before the first tag, as in a log. {RECORDS}"
        return DocumentError(f"line {fault.line}: {cause}", fault.line, fault.column)
    return unchanged


def _name_of(head: bytes, formats: dict[re.Pattern[bytes], str]) -> str | None:
    return next((name for pattern, name in formats.items() if pattern.match(head)), None)
