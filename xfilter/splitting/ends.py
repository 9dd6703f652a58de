"""Where a record ends.

A sound record is cut exactly, by its nesting. The hard case is one that was cut short, by a crash or by a log's limit
on a line: those after it then look like its children. That is certain when the input ends, a declaration comes or a
tag does not match. On an endless input none of these need happen, so a record is also given up when one of its own
name has started a line inside it, no earlier record nested its name, and it has not closed within a megabyte or, on a
live input, a second. The first document of an input is never given up on such a guess, unless text is being skipped.
"""

import re

from xfilter.splitting.extent import Ending
from xfilter.splitting.gaps import DECLARATION, MISCELLANY, NAME, after_blanks, record_start
from xfilter.splitting.supply import LOOK_AHEAD, PATIENT, PROMPT, Supply
from xfilter.splitting.window import Window

_LOOK_AHEAD_AGAIN = 16 * 1024
_RECORDS_TO_TRUST = 8
_OPEN_MISCELLANY = re.compile(rb"<(?:!-?|\?x?m?l?)?\Z|<!--|<\?(?!xml\s)")


class Ends:
    def __init__(self, window: Window, supply: Supply, skip_text: bool) -> None:
        self._window, self._data, self._extent, self._supply = window, window.data, window.extent, supply
        self._skip_text = skip_text
        self._look_ahead = LOOK_AHEAD
        self.ending = Ending.NOT_YET

    @property
    def may_be_alone(self) -> bool:
        """Whether this record may be all the input, which must then reach the reader as it is."""
        return not (self._window.records or self._skip_text)

    def length(self, most_bytes: int) -> int | None:
        """Of the record, or of what is left of it. None when what has been scanned should be passed on first."""
        data, extent, supply = self._data, self._extent, self._supply
        while True:
            self.ending = self._window.scan()
            if self.ending == Ending.CLOSED:
                return extent.at
            if self.ending != Ending.NOT_YET:
                return self._cut(extent.at)
            if supply.ended:
                return self._cut(len(data))
            if (suspect := self._suspect()) is not None:
                if self._gives_up(suspect):
                    self._look_ahead = _LOOK_AHEAD_AGAIN
                    return self._cut(len(data))
            elif len(data) > most_bytes or not (supply.read(within=PROMPT) or supply.ended):
                return None

    def length_with_epilog(self) -> int:
        """Comments after a root are its own if a declaration or the end comes next. If not, they are the next one's."""
        data, closed = self._data, self._extent.at
        self._supply.start_clock()
        end = closed
        while True:
            rest = after_blanks(data, end)
            if miscellany := MISCELLANY.match(data, rest):
                end = miscellany.end()
            elif rest < len(data) and not _OPEN_MISCELLANY.match(data, rest):
                return end if DECLARATION.match(data, rest) else closed
            elif len(data) - closed > LOOK_AHEAD or not self._supply.read(within=PROMPT):
                return end

    def _suspect(self) -> int | None:
        """Where the next record starts if this one is cut short, provided that a guess is allowed."""
        extent, window = self._extent, self._window
        if self.may_be_alone:
            return None
        if extent.stray_end_at >= 0:
            return extent.stray_end_at
        is_likely = extent.namesake_starts_line or window.records >= _RECORDS_TO_TRUST
        return extent.namesake_at if extent.namesake_at >= 0 and is_likely and not window.roots_nest else None

    def _gives_up(self, suspect: int) -> bool:
        """If not, more has been read."""
        if len(self._data) - suspect > self._look_ahead:
            return True
        if self._supply.read(within=PATIENT) or self._supply.ended:
            return False
        if self._extent.namesake_closed or self._extent.broken:
            return True
        self._supply.read()
        return False

    def _cut(self, end: int) -> int:
        """The length of a record that has not closed by `end`."""
        data, extent, window = self._data, self._extent, self._window
        if not extent.root:
            return end if self.ending != Ending.NOT_YET else self._next_start(end)
        if extent.declared and DECLARATION.match(data, end):
            return self._trimmed(end)
        cuts = [self._next_start(end), extent.stray_end_at]
        if not window.roots_nest and (extent.namesake_starts_line or not self.may_be_alone):
            cuts.append(extent.namesake_at)
        cut = min(cut for cut in cuts if cut >= 0)
        return cut if cut == len(data) and self.may_be_alone else self._trimmed(cut)

    def _next_start(self, end: int) -> int:
        """By its looks alone, since the record may have broken off in a comment or a CDATA section."""
        extent, window = self._extent, self._window
        known = record_start([*window.roots, extent.root])
        starts = [rb"[\r\n\0](%b)" % known]
        if self._skip_text:
            starts.append(rb"\n[^\s<][^\n]*?(%b)" % known)
        if window.roots and window.one_line_each:
            starts.append(rb"[\r\n](<%b)" % NAME)
        found = re.compile(b"|".join(starts)).search(self._data, max(0, extent.root_at), end)
        return found.start(found.lastindex or 0) if found else end

    def _trimmed(self, end: int) -> int:
        """Without the next record's line prefix and the white space before it, so that a fault has its own line."""
        line_end = self._data.rfind(b"\n", max(0, self._extent.root_at), end)
        if self._skip_text and line_end > 0 and end < len(self._data):
            end = line_end
        return len(self._data[:end].rstrip(b" \t\r\n\0"))
