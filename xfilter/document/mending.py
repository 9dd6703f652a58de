"""Lenient mode's repairs to the text: bare ampersands, bad character references and forbidden characters.

libxml2's own recovery drops text, so the bytes are mended before it sees them. In a CDATA section, a comment or a
processing instruction an ampersand is ordinary text, and stays as it is.
"""

import re

from xfilter.document.repairs import Repair, note
from xfilter.document.suspects import find_suspect
from xfilter.document.vocabulary import is_name

_REPLACEMENT = "\ufffd".encode()
_SECTIONS = {b"<![CDATA[": b"]]>", b"<!--": b"-->", b"<?": b"?>"}
_NAME = rb"[A-Za-z_:\x80-\xff][\w.:\x80-\xff-]{0,255}"
_ENTITY = re.compile(rb"&(%b);" % _NAME)
_CHARACTER = re.compile(rb"&#(?:([0-9]{1,64})|[xX]([0-9A-Fa-f]{1,64}));")
_UNFINISHED = re.compile(rb"(?:&(?:%b|#\w{0,65})?)?\Z" % _NAME)


class Mender:
    """Takes valid UTF-8 in whole characters. A token that a chunk cuts is held until the next."""

    def __init__(self, repairs: list[str] | None) -> None:
        self._repairs = repairs
        self._held = b""
        self._section_end: bytes | None = None
        self._is_xml_1_1 = False

    def feed(self, data: bytes, last: bool, is_xml_1_1: bool = False) -> bytes:
        self._is_xml_1_1 = is_xml_1_1
        data = self._held + data
        pieces: list[bytes] = []
        at = 0
        while at < len(data):
            advance = self._in_markup if self._section_end is None else self._in_section
            after = advance(data, at, last, pieces)
            if after == at:
                break
            at = after
        self._held = data[at:]
        return b"".join(pieces)

    def _in_section(self, data: bytes, at: int, last: bool, pieces: list[bytes]) -> int:
        closer = self._section_end
        assert closer is not None
        if (end := data.find(closer, at)) >= 0:
            end += len(closer)
            self._section_end = None
        else:
            cut = (size for size in (2, 1) if not last and data.endswith(closer[:size], at))
            end = len(data) - next(cut, 0)
        while (suspect := find_suspect(data, at, end, False)) < end:
            pieces.append(data[at:suspect])
            at = self._replace_character(data, suspect, pieces)
        pieces.append(data[at:end])
        return end

    def _in_markup(self, data: bytes, at: int, last: bool, pieces: list[bytes]) -> int:
        if (suspect := find_suspect(data, at, len(data), True)) > at:
            pieces.append(data[at:suspect])
            return suspect
        if data.startswith(b"<", at):
            return self._open_section(data, at, last, pieces)
        if data.startswith(b"&", at):
            return self._mend_reference(data, at, last, pieces)
        return self._replace_character(data, at, pieces)

    def _open_section(self, data: bytes, at: int, last: bool, pieces: list[bytes]) -> int:
        for opener, closer in _SECTIONS.items():
            if data.startswith(opener, at):
                self._section_end = closer
                pieces.append(opener)
                return at + len(opener)
            if not last and opener.startswith(data[at : at + len(opener)]):
                return at
        pieces.append(b"<")
        return at + 1

    def _mend_reference(self, data: bytes, at: int, last: bool, pieces: list[bytes]) -> int:
        if reference := _CHARACTER.match(data, at):
            return self._mend_character_reference(reference, last, pieces)
        if (reference := _ENTITY.match(data, at)) and is_name(reference[1]):
            pieces.append(reference[0])
            return reference.end()
        if not last and _UNFINISHED.match(data, at):
            return at
        note(self._repairs, Repair.CHARACTER_REFERENCE if data.startswith(b"&#", at) else Repair.BARE_AMPERSAND)
        pieces.append(b"&amp;")
        return at + 1

    def _mend_character_reference(self, reference: re.Match[bytes], last: bool, pieces: list[bytes]) -> int:
        code, data, end = _code_of(reference), reference.string, reference.end()
        if self._may_refer_to(code) and b"X" not in reference[0]:
            pieces.append(reference[0])
            return end
        if 0xD800 <= code < 0xDC00:
            # Programs that think in UTF-16 write an emoji as two references.
            if not last and _UNFINISHED.match(data, end):
                return reference.start()
            if (second := _CHARACTER.match(data, end)) and 0xDC00 <= _code_of(second) < 0xE000:
                code, end = 0x10000 + (code - 0xD800) * 0x400 + _code_of(second) - 0xDC00, second.end()
        note(self._repairs, Repair.CHARACTER_REFERENCE)
        pieces.append(b"&#%d;" % code if self._may_refer_to(code) else _stand_in(code))
        return end

    def _may_refer_to(self, code: int) -> bool:
        return _is_allowed(code) or (self._is_xml_1_1 and 0 < code < 0x20)

    def _replace_character(self, data: bytes, at: int, pieces: list[bytes]) -> int:
        note(self._repairs, Repair.CONTROL_CHARACTER)
        pieces.append(_stand_in(data[at]))
        return at + (1 if data[at] < 0x80 else len("\uffff".encode()))


def _code_of(reference: re.Match[bytes]) -> int:
    return int(reference[1]) if reference[1] else int(reference[2], 16)


def _is_allowed(code: int) -> bool:
    return code in (9, 10, 13) or 0x20 <= code < 0xD800 or 0xE000 <= code < 0xFFFE or 0x10000 <= code < 0x110000


def _stand_in(code: int) -> bytes:
    # Word processors break lines and pages with these two.
    return b" " if code in (0x0B, 0x0C) else _REPLACEMENT
