"""Where the next record starts.

In a log, much looks like a start tag: `<34>` and `<ann@example.org>`, but also `<init>` and `<info>`. The first kind
is not XML. The second is taken for a record only if its end tag follows.
"""

import re
from codecs import BOM_UTF8

from xfilter.splitting.supply import LOOK_AHEAD, PATIENT, Supply
from xfilter.splitting.window import Window

NAME = rb"[A-Za-z_:\x80-\xff][\w:.\x80-\xff-]*+"
DECLARATION = re.compile(rb"<\?xml\s")
START_TAG = re.compile(rb"""<(%b)(?:\s++%b\s*+=\s*+["']|\s*+/>|\s*+(>))""" % (NAME, NAME))
MISCELLANY = re.compile(rb"<!--(?:[^-]++|-(?!-))*+-->|<\?(?!xml\s)%b(?:(?!<\?xml\s).)*?\?>" % NAME, re.DOTALL)
"""A comment or a processing instruction."""

_BLANKS = re.compile(rb"(?:[ \t\r\n\0]++|\xef\xbb\xbf)*+")
_MARKUP = re.compile(rb"<[A-Za-z_:\x80-\xff?!]")
_PROLOG = re.compile(rb"%b|<!DOCTYPE\s" % DECLARATION.pattern)
_OPEN_MISCELLANY = re.compile(rb"<!--|<\?%b" % NAME)
_END_TAG = re.compile(rb"</(%b)\s*>" % NAME)
_UNFINISHED = re.compile(rb"<[^<>]{0,1024}\Z")
_FIRST_CHILD = re.compile(rb"<|\r?\n[ \t]+<")
_TEXT_THEN_ELEMENT = re.compile(rb"(?:[^\r\n<]|\s*\n\s*\n|\s*[^\s<])[^<]*<.*>[^<]*\n\Z", re.DOTALL)
_LOOK_AHEAD_AGAIN = 4096
_MOST_WORDS = 1024


def after_blanks(data: bytearray, start: int) -> int:
    """White space, NULs and byte-order marks may lie between any two documents."""
    return _BLANKS.match(data, start).end()  # type: ignore[union-attr]


def record_start(roots: list[bytes]) -> bytes:
    """A pattern for a declaration, or a start tag of one of these names."""
    tags = [rb"<%b[\s/>]" % re.escape(root) for root in roots if root]
    return b"(?:%b)" % b"|".join([DECLARATION.pattern, *tags])


class Gaps:
    def __init__(self, window: Window, supply: Supply) -> None:
        self._window, self._data, self._supply = window, window.data, supply
        self._words: set[bytes] = set()
        """Names in angle brackets that turned out to be text."""
        self.after_mark = False
        """Whether a byte-order mark came just before the first byte of the window."""

    def skip_blanks(self) -> None:
        """Until the first byte is something else, or there is none."""
        self.after_mark = False
        while True:
            blanks = self._data[: after_blanks(self._data, 0)]
            self._window.skip(len(blanks), blank=True)
            self.after_mark |= BOM_UTF8 in blanks
            is_clear = len(self._data) > 1 and not BOM_UTF8.startswith(self._data[:3])
            if is_clear or not self._supply.read():
                return

    def at_markup(self) -> bool:
        return _MARKUP.match(self._data) is not None

    def skip_to_known_start(self) -> None:
        """After a fault, past all that may be debris: to a name that records have had, or a tag that starts a line."""
        start = re.compile(rb"%b|(?<=[\r\n\0])<%b[\s/>]" % (record_start(self._window.roots), NAME))
        while not (found := start.search(self._data, 1)):
            self._window.skip(max(0, len(self._data) - _LOOK_AHEAD_AGAIN))
            if not self._supply.read():
                break
        self._window.skip(found.start() if found else len(self._data))

    def skip_text(self) -> bool:
        """To the start of a record, or the end of the input. True if it stopped at a record's end tag instead."""
        data, window = self._data, self._window
        while True:
            self.skip_blanks()
            if not data:
                return False
            if not data.startswith(b"<"):
                found = data.find(b"<")
                window.skip(len(data) if found < 0 else found)
                continue
            while _UNFINISHED.match(data) and self._supply.read():
                pass
            if (end_tag := _END_TAG.match(data)) and (end_tag[1] in window.roots or bytes(end_tag[1]) in self._words):
                return True
            if not (length := self._length_of_text()):
                return False
            window.skip(length)

    def _length_of_text(self) -> int:
        """Of what starts with the `<` at the first byte: 0 for a record."""
        data = self._data
        if _PROLOG.match(data):
            return 0
        if _OPEN_MISCELLANY.match(data):
            return self._length_of_lone_miscellany()
        if not (tag := START_TAG.match(data)):
            return int(not re.match(record_start(self._window.roots), data))
        name, is_bare, end = bytes(tag[1]), bool(tag[2]), tag.end()
        if not is_bare or name in self._window.roots or self._is_element(name, end):
            return 0
        if len(self._words) < _MOST_WORDS:
            self._words.add(name)
        return end

    def _length_of_lone_miscellany(self) -> int:
        """A comment or an instruction belongs to the markup that follows it, if any does."""
        data = self._data
        self._supply.start_clock()
        while True:
            found = MISCELLANY.match(data)
            end = after_blanks(data, found.end()) if found else len(data)
            length = found.end() if found else 1
            if end < len(data):
                return 0 if data.startswith(b"<", end) else length
            if len(data) > LOOK_AHEAD or not self._supply.read(within=PATIENT):
                return length

    def _is_element(self, name: bytes, content: int) -> bool:
        data, supply = self._data, self._supply
        while not re.compile(rb"\S").search(data, content) and len(data) < _LOOK_AHEAD_AGAIN and supply.read():
            pass
        opens_lines = self._window.column == 1 and re.compile(rb"\r?\n<").match(data, content)
        if name not in self._words and (opens_lines or _FIRST_CHILD.match(data, content)):
            return True
        end_tag = re.compile(rb"</%b\s*>" % re.escape(name))
        farthest = _LOOK_AHEAD_AGAIN if name in self._words else LOOK_AHEAD
        searched = content
        supply.start_clock()
        while not end_tag.search(data, searched, farthest):
            if len(data) >= farthest:
                return not re.compile(rb"[<\n]").search(data, content, farthest)
            searched = max(content, data.rfind(b"<", searched))
            if not supply.read(within=PATIENT) and (_TEXT_THEN_ELEMENT.match(data, content) or not supply.read()):
                return False
        return True
