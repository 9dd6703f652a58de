"""Parse a document into an lxml tree."""

import threading

from lxml import etree

from xfilter.document.sources import Document, chunks
from xfilter.errors import DocumentError, LimitExceeded
from xfilter.limits import Limits


class Reader:
    """Safe to share between threads."""

    def __init__(self, *, lenient: bool = False, limits: Limits = Limits()) -> None:  # noqa: B008
        self._lenient = lenient
        self._limits = limits
        self._local = threading.local()

    def parse(self, document: Document, repairs: list[str] | None = None) -> etree._Element:
        """The root element."""
        data = document if isinstance(document, bytes | str) else b"".join(chunks(document))
        if len(data) > self._limits.max_document_bytes:
            raise LimitExceeded(f"the document is larger than {self._limits.max_document_bytes:,} bytes")
        try:
            if isinstance(data, str):
                return etree.fromstring(data.encode(), etree.XMLParser(huge_tree=True, encoding="utf-8"))
            if not hasattr(self._local, "parser"):
                self._local.parser = etree.XMLParser(huge_tree=True)
            parser: etree.XMLParser = self._local.parser
            return etree.fromstring(data, parser)
        except etree.XMLSyntaxError as error:
            raise DocumentError(str(error.msg), *error.position) from None
