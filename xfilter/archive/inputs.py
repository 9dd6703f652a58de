"""The forms in which callers give documents and times, as the bytes and seconds that an archive stores."""

import math
import re
import time
from datetime import datetime, timedelta
from typing import TypeAlias

from xfilter.document.sources import Document, chunks
from xfilter.durations import parse_duration
from xfilter.errors import LimitExceeded
from xfilter.limits import Limits

Moment: TypeAlias = datetime | timedelta | str | float

_DECLARED_ENCODING = re.compile(r"""\A(\ufeff?\s*<\?xml\s[^>]*?encoding\s*=\s*["'])(?!(?i:utf-8)["'])[^"'>]*""")


def document_bytes(document: Document, limits: Limits) -> bytes:
    """Text becomes UTF-8, and so does the encoding that it declares: the bytes must mean what the text did."""
    if isinstance(document, bytes):
        return document
    if isinstance(document, str):
        document = _DECLARED_ENCODING.sub(r"\1UTF-8", document)
    data = bytearray()
    for chunk in chunks(document):
        data += chunk
        if len(data) > limits.max_document_bytes:
            raise LimitExceeded(f"the document is larger than {limits.max_document_bytes:,} bytes (max_document_bytes)")
    return bytes(data)


def epoch_seconds(moment: Moment) -> float:
    """A duration counts back from now. A time without a zone is local."""
    match moment:
        case datetime():
            return moment.timestamp()
        case timedelta():
            return time.time() - moment.total_seconds()
        case str():
            return _from_text(moment)
        case int() | float() if not math.isnan(moment):
            return float(moment)
    raise TypeError(f"expected a datetime, a timedelta, a duration such as '1h' or epoch seconds, not {moment!r}")


def _from_text(text: str) -> float:
    try:
        return time.time() - parse_duration(text)
    except ValueError:
        pass
    try:
        return datetime.fromisoformat(text).timestamp()
    except ValueError:
        raise ValueError(
            f"{text!r} is neither a duration, such as 30s, 5m, 1h or 7d, nor a time, such as 2030-01-31T12:00"
        ) from None
