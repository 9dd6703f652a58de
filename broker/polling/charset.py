"""Carry a response's charset into the document, which travels on without its HTTP headers.

The order is RFC 7303's: a byte-order mark, then the charset, then the XML declaration. Servers often attach a default
charset to everything, so it is passed over where the bytes show it to be wrong.
"""

import codecs
import re

from lxml import etree

from xfilter.document.reader import Reader
from xfilter.document.sources import PACKED_STARTS
from xfilter.errors import DocumentError, LimitExceeded
from xfilter.limits import Limits

_DECLARATION = re.compile(rb"\s*<\?xml\s[^>]*\?>")
_ENCODING = re.compile(rb"""encoding\s*=\s*["']([^"']*)["']""")
_ENCODING_NAME = re.compile(r"[A-Za-z][A-Za-z0-9._-]*")
_SELF_DESCRIBING = (codecs.BOM_UTF8, codecs.BOM_UTF16_BE, codecs.BOM_UTF16_LE, *PACKED_STARTS)


def read_as_served(
    body: bytes, charset: str | None, *, lenient: bool, limits: Limits, repairs: list[str]
) -> tuple[bytes, etree._Element]:
    """The bytes that say what the response meant, and their root."""
    labelled = _labelled(body, charset)
    readings = [body] if labelled is None else [labelled, body]
    # A reading that needs no guess beats one that does, whichever label it has.
    attempts = [(data, False) for data in readings] + [(data, True) for data in readings if lenient]
    failures: dict[bytes, DocumentError] = {}
    for data, guessing in attempts:
        try:
            repairs.clear()
            return data, Reader(lenient=guessing, limits=limits).tree(data, repairs)
        except LimitExceeded:
            raise
        except DocumentError as error:
            failures[data] = error
    raise failures[readings[0]]


def _labelled(body: bytes, charset: str | None) -> bytes | None:
    """`body` with a declaration that names `charset`, or None if it is best left as it is."""
    if not charset or not _ENCODING_NAME.fullmatch(charset):
        return None
    if not body.strip() or body.startswith(_SELF_DESCRIBING) or b"\0" in body[:4]:
        return None
    declaration = _DECLARATION.match(body)
    encoding = declaration and _ENCODING.search(declaration[0])
    declared = _codec(encoding[1].decode("latin-1") if encoding else "utf-8")
    if declared == _codec(charset) or (declared == "utf-8" and _is_plainly_utf8(body)):
        return None
    content = body[declaration.end() :] if declaration else body
    return b'<?xml version="1.0" encoding="%s"?>%s' % (charset.encode(), content)


def _codec(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        return name.lower()


def _is_plainly_utf8(body: bytes) -> bool:
    """Text in another encoding is next to never valid UTF-8, except that of ISO 2022, which is ASCII with escapes."""
    try:
        return "\x1b" not in body.decode()
    except UnicodeDecodeError:
        return False
