"""Every call of lxml's parser. The options alone ensure that nothing is fetched or opened."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from lxml import etree
from lxml.etree import ErrorDomains, ErrorLevels, ErrorTypes

MAX_REPORTED_ERRORS = 100
"""libxml2 then falls silent, but for the first fatal one."""
_BYTES_PER_NAME = 48
_NAME_BYTES_PER_THREAD = 2**20


class Parsed(NamedTuple):
    root: etree._Element | None
    """It means nothing if there is a fault."""
    faults: list[etree._LogEntry]
    faults_at_end: list[etree._LogEntry]
    """Those that showed only when libxml2 was told that nothing follows."""
    is_fully_checked: bool


def parse(text: bytes, *, expand: bool) -> Parsed:
    """Read UTF-8, whatever it declares.

    `expand` resolves entities and adds attribute defaults. It would let lxml open what a DOCTYPE names, so the text
    must then be one that we wrote, or start with a DOCTYPE that we wrote.
    """
    return _parsers.parse(text, expand)


class _Parsers(threading.local):
    """lxml keeps every name that a thread has parsed for as long as the thread lives.

    So once the caller's thread has its fill, a helper thread parses for it, and is replaced when it has had its own.
    """

    def __init__(self) -> None:
        self._helper: ThreadPoolExecutor | None = None
        self._process = os.getpid()
        self._name_bytes = 0  # at most

    def parse(self, text: bytes, expand: bool) -> Parsed:
        if len(text) > _NAME_BYTES_PER_THREAD:
            with ThreadPoolExecutor(1) as helper:
                return _parse_on(helper, text, expand)[0]
        if self._name_bytes > _NAME_BYTES_PER_THREAD or (self._helper and self._process != os.getpid()):
            self._helper, self._process, self._name_bytes = ThreadPoolExecutor(1, "xfilter-lxml"), os.getpid(), 0
        parsed, new_names = _parse_on(self._helper, text, expand)
        if new_names:
            self._name_bytes += len(text) + new_names * _BYTES_PER_NAME
        return parsed


_parsers = _Parsers()


def _parse_on(helper: ThreadPoolExecutor | None, text: bytes, expand: bool) -> tuple[Parsed, int]:
    try:
        parsing = helper and helper.submit(_parse_counting_names, text, expand)
    except RuntimeError:  # the process may start no more threads, or is exiting
        parsing = None
    return parsing.result() if parsing else _parse_counting_names(text, expand)


def _parse_counting_names(text: bytes, expand: bool) -> tuple[Parsed, int]:
    names = _name_count()
    return _parse(text, expand), _name_count() - names


def _name_count() -> int:
    return int(etree.memory_debugger.dict_size())  # type: ignore[attr-defined]


def _parse(text: bytes, expand: bool) -> Parsed:
    # Without `recover`, lxml withholds the tree for a harmless error. `huge_tree` lifts limits that `Limits` replaces.
    parser = etree.XMLParser(
        encoding="utf-8",
        recover=True,
        huge_tree=True,
        resolve_entities=expand,
        attribute_defaults=expand,
        collect_ids=not expand,
    )
    parser.feed(text)
    prompt_count = len(parser.feed_error_log)
    try:
        root = parser.close()
    except etree.XMLSyntaxError:
        root = None
    log = list(parser.feed_error_log)
    if any(entry.type == ErrorTypes.ERR_NO_MEMORY for entry in log):
        raise MemoryError
    faults, faults_at_end = (list(filter(_is_fault, part)) for part in (log[:prompt_count], log[prompt_count:]))
    return Parsed(root, faults, faults_at_end, len(log) < MAX_REPORTED_ERRORS)


def _is_fault(entry: etree._LogEntry) -> bool:
    """Not where the document still has one reading: a repeated id, say, or a namespace that is no proper URI."""
    if entry.level == ErrorLevels.FATAL or entry.type == ErrorTypes.WAR_UNDECLARED_ENTITY:
        return True
    is_harmless = entry.domain in (ErrorDomains.VALID, ErrorDomains.DTD) or entry.type == ErrorTypes.WAR_NS_URI
    return entry.level == ErrorLevels.ERROR and not is_harmless
