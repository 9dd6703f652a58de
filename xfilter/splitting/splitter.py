"""Cut an input into records, in bounded memory, each as soon as it has closed."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import chain

from xfilter.document import refusals
from xfilter.errors import DocumentError
from xfilter.splitting.encoding import Encoding
from xfilter.splitting.ends import Ends
from xfilter.splitting.extent import Ending
from xfilter.splitting.gaps import DECLARATION, MISCELLANY, START_TAG, Gaps, after_blanks, record_start
from xfilter.splitting.record import SKIP_ADVICE, Batch, Record
from xfilter.splitting.supply import LOOK_AHEAD, PROMPT, IsReady, Supply
from xfilter.splitting.window import Window

HELD_BYTES = 2**20
"""A record that is longer comes in pieces."""
_GLIMPSE_BYTES = 16 * 1024

Part = Batch | Record | DocumentError


class Splitter:
    """Gives batches, records, and an error for each stretch of text that should not be there.

    With `keeps_surroundings`, a document keeps the comments and instructions after its root, which takes a look at what
    follows it; and an input that is no sequence is given whole, for the reader to repair or to name.
    """

    def __init__(
        self,
        pieces: Iterator[bytes],
        *,
        skip_text: bool = False,
        is_text: bool = False,
        lenient: bool = False,
        keeps_surroundings: bool = False,
        held_bytes: int = HELD_BYTES,
        is_ready: IsReady | None = None,
    ) -> None:
        self._skip_text, self._lenient, self._keeps_surroundings = skip_text, lenient, keeps_surroundings
        self._held_bytes = held_bytes
        self._encoding = Encoding(is_text, lenient)
        self._window = window = Window(skip_text)
        self._data, self._extent = window.data, window.extent
        self._supply = Supply(self._encoding.transparent(pieces), window, is_ready)
        self._gaps = Gaps(window, self._supply)
        self._ends = Ends(window, self._supply, skip_text)
        self._after_fault = False

    @property
    def count(self) -> int:
        return self._window.records

    @property
    def ended(self) -> bool:
        return self._supply.ended

    @property
    def skipped_bytes(self) -> int:
        """All that lay between records, if any of it was more than white space."""
        return self._window.skipped_bytes if self._window.skipped_text else 0

    def __iter__(self) -> Iterator[Part]:
        while True:
            if self.count and not self._after_fault and (batch := self._batch()).documents:
                yield batch
            if fault := self._cross_gap():
                yield fault
            elif self._keeps_surroundings and self._ends.may_be_alone and not self._gaps.at_markup():
                yield self._everything(Record(b"", self._window.line, self._window.column, is_first=True))
                return
            elif not self._data:
                yield from filter(None, [self._supply.fault])
                return
            elif record := self._record():
                yield record
                if record.is_everything:
                    return
                self._pass_over(record)

    def _batch(self) -> Batch:
        batch = Batch(*self._window.batch(self._held_bytes))
        for index, document in enumerate(batch.documents if self._encoding.changes_labels else ()):
            batch.documents[index] = labelled = self._encoding.labelled(document)
            batch.columns[index] -= len(labelled) - len(document)
        return batch

    def _cross_gap(self) -> DocumentError | None:
        """What follows a broken record is likely to be its remains, and is not reported again."""
        window, gaps = self._window, self._gaps
        while self._skip_text and gaps.skip_text():
            place = refusals.Place(window.line, window.column)
            window.skip(1)
            if not self._after_fault:
                return refusals.error(place, "a record ends here, and its start is missing.")
        if self._skip_text:
            return None
        gaps.skip_blanks()
        if not self._data or gaps.at_markup() or (self._ends.may_be_alone and self._keeps_surroundings):
            return None
        place = refusals.Place(window.line, window.column)
        gaps.skip_to_known_start()
        if self._after_fault or (self._lenient and not self._data):
            return None
        return refusals.error(place, f"this text is in no document. {SKIP_ADVICE}")

    def _record(self) -> Record | None:
        """None for comments that no document follows."""
        window, extent, ends = self._window, self._extent, self._ends
        record = Record(b"", window.line, window.column, is_first=not self.count)
        window.begin()
        self._supply.start_clock()
        length = self._length(record, self._held_bytes)
        if length is not None and not extent.root:
            if ends.may_be_alone and self._keeps_surroundings:
                return self._everything(record)
            if not MISCELLANY.sub(b"", self._data[:length]).strip():
                window.skip(length, blank=not self._skip_text)
                return None
        start = window.take(extent.at if length is None else length)
        head = self._encoding.labelled(start, is_whole=length is not None, after_mark=self._gaps.after_mark)
        record.column -= len(head) - len(start)
        if length is None:
            record.content = chain([head], self._rest(record))
        elif self._finish(record):
            record.content = chain([head], self._fault())
        else:
            record.content = head
        return record

    def _length(self, record: Record, most_bytes: int) -> int | None:
        length = self._ends.length(most_bytes)
        if self._ends.ending != Ending.CLOSED or not self._keeps_surroundings:
            return length
        length = self._ends.length_with_epilog()
        if self._ends.may_be_alone and after_blanks(self._data, length) < len(self._data):
            return len(self._data) if self._only_rubbish_follows(record, length) else length
        return length

    def _rest(self, record: Record) -> Iterator[bytes]:
        length = None
        while length is None:
            self._supply.read()
            self._supply.start_clock()
            length = self._length(record, 0)
            piece = self._window.take(self._extent.at if length is None else length)
            has_fault = length is not None and self._finish(record)
            yield piece
        if has_fault:
            yield from self._fault()

    def _pass_over(self, record: Record) -> None:
        """What its reader has left of a record, having refused it."""
        if not isinstance(record.content, bytes):
            try:
                deque(record.content, maxlen=0)
            except DocumentError:
                self._supply.fault = None

    def _finish(self, record: Record) -> bool:
        """Whether the input's fault is this record's."""
        is_closed = self._ends.ending == Ending.CLOSED
        self._after_fault = self._extent.broken or not is_closed
        self._window.finish(not self._after_fault)
        record.meets_declaration = not is_closed and bool(DECLARATION.match(self._data, after_blanks(self._data, 0)))
        is_last = after_blanks(self._data, 0) == len(self._data)
        record.is_alone = record.is_first and is_last and not self._window.skipped_text
        return self._supply.fault is not None and is_last and (record.is_alone or not is_closed)

    def _fault(self) -> Iterator[bytes]:
        fault, self._supply.fault = self._supply.fault, None
        if fault:
            raise fault
        yield from ()

    def _everything(self, record: Record) -> Record:
        """The input is not XML from its start."""
        window, supply = self._window, self._supply
        supply.start_clock()
        while len(self._data) < _GLIMPSE_BYTES and supply.read(within=PROMPT):
            pass

        def pieces() -> Iterator[bytes]:
            while self._data or supply.read():
                yield window.take(len(self._data))
            yield from self._fault()

        record.is_alone, record.is_everything = True, True
        record.has_text_around = START_TAG.search(self._data) is not None
        record.content = window.take(len(self._data)) if supply.ended and not supply.fault else pieces()
        return record

    def _only_rubbish_follows(self, record: Record, end: int) -> bool:
        """Such as a web server's warning after a feed. Then there is one document, which lenient mode can read."""
        data, supply = self._data, self._supply
        another = re.compile(record_start([self._extent.root]))
        while not another.search(data, end):
            if supply.ended:
                rest = Splitter(iter([b"<_/>" + data[end:]]))
                faults = [(isinstance(part, DocumentError), rest._after_fault) for part in rest]
                record.has_text_around = any(is_text for is_text, _ in faults)
                return record.has_text_around or (self._lenient and any(is_broken for _, is_broken in faults))
            if len(data) - end > LOOK_AHEAD or not (supply.read(within=PROMPT) or supply.ended):
                break
        return False
