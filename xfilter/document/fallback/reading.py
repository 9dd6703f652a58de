"""Read runs into the tape, keep the limits, and find the token at fault."""

import re

from lxml import etree
from lxml.etree import ErrorTypes

from xfilter.document import refusals
from xfilter.document.fallback.controls import disguise_controls
from xfilter.document.fallback.copier import Copier
from xfilter.document.fallback.declarations import Declarations, Needs
from xfilter.document.fallback.doctype import BrokenSubset, SkippedSubset, read_doctype
from xfilter.document.fallback.replay import (
    STAND_IN_ROOT,
    START,
    Position,
    is_about_stand_in,
    open_names,
    open_tags,
    true_place,
)
from xfilter.document.fallback.runs import Run, Splitter
from xfilter.document.parsing import Parsed, parse
from xfilter.document.refusals import GLIMPSE_BYTES, Place
from xfilter.document.repairs import Repair, note
from xfilter.document.tape import Tape
from xfilter.errors import DocumentError, LimitExceeded
from xfilter.limits import PARSER_MAX_DEPTH, Limits

_RUN_BYTES = 256 * 1024
# libxml2's rule against bombs, which must hold across all the parsers of a document.
_FREE_EXPANSION, _MAX_AMPLIFICATION = 1_000_000, 5
_TAG_IN_A_TAG = re.compile(rb"<[^!?][^<]*<")
_TEXT_AFTER_ROOT = re.compile(rb"[\0 \t\n]*+[^<]")
# Enough of it to tell what kind of input this is.
_TEXT_BEFORE_ROOT = re.compile(rb"[ \t\n]*+[^<](?:.*\n|.{300})")
_DECLARATION = re.compile(rb"<\?xml\s")


class Fallback:
    """Goes on from what the tape holds. `start` is the place of the first byte that it will be fed."""

    def __init__(
        self, tape: Tape, lenient: bool, limits: Limits, repairs: list[str] | None, start: Position = START
    ) -> None:
        self._tape = tape
        self._lenient = lenient
        self._repairs = repairs
        self._max_bytes = limits.max_document_bytes
        self._max_depth = min(limits.max_depth, PARSER_MAX_DEPTH)
        self._splitter = Splitter()
        self._copier = Copier(tape, self._max_depth)
        self._declarations = Declarations(lenient)
        self._skipped: SkippedSubset | None = None
        self._runs: list[Run] = []  # taken from the splitter and still to be read, the next one last
        self._read_bytes = 0
        self._expansion_limit = 0
        self.position = start
        """Of the first byte that is not on the tape."""
        self.expanded_bytes = 0
        """What entities and attribute defaults have added."""
        tape.reader = "libxml2"

    def feed(self, data: bytes, room: int, *, is_xml_1_1: bool) -> None:
        """Add all that the data completes, and at most `room` bytes of expansion. A fault leaves what precedes it."""
        self._declarations.allows_controls = self._copier.has_controls = is_xml_1_1
        self._expansion_limit = self.expanded_bytes + room
        self._splitter.add(data)
        self._read_tokens()
        stray_text = _TEXT_AFTER_ROOT if self._tape.has_root else _TEXT_BEFORE_ROOT
        if not self._tape.depth and stray_text.match(self._splitter.peek(0, GLIMPSE_BYTES)):
            self._check_rest(is_last=True)

    def finish(self) -> None:
        awaited = self._splitter.peek(self._splitter.awaited, self._splitter.awaited + GLIMPSE_BYTES)
        if awaited.startswith(b"<!DOCTYPE") and self._awaits_doctype() and SkippedSubset.length_in(self._unread()):
            self._read_doctype(self._unread())
            self._read_tokens()
            self.finish()
            return
        is_complete = self._tape.has_root and not self._tape.depth
        if len(self._splitter) and (self._tape.has_root or not self._unread().lstrip().startswith(b"<!DOCTYPE")):
            self._check_rest(is_last=is_complete or _TAG_IN_A_TAG.match(awaited) is not None)
        if not is_complete:
            raise refusals.cut_short(self.end(), self._inside(), awaited, self.awaited_position().line)
        self.close_tape()

    def close_tape(self) -> None:
        self._copier.finish()

    @property
    def held_bytes(self) -> int:
        """The length of the token whose end is awaited."""
        return len(self._splitter)

    @property
    def awaits_markup(self) -> bool:
        return self._splitter.awaited < len(self._splitter)

    def awaited_position(self) -> Position:
        return self.position.after(self._splitter.peek(0, self._splitter.awaited))

    def end(self) -> Place:
        """The place after the last byte that was fed."""
        return Place(*self.position.after(self._unread()))

    def glimpse(self) -> bytes:
        """The start of what is not on the tape."""
        return self._unread().lstrip(b"\0 \t\n")[:GLIMPSE_BYTES]

    def _unread(self) -> bytes:
        return b"".join(run.text for run in reversed(self._runs)) + self._splitter.peek(0, len(self._splitter))

    def _read_tokens(self) -> None:
        runs = self._runs
        while runs or (run := self._splitter.take(_RUN_BYTES)):
            run = runs.pop() if runs else run
            run, rest = run.split(run.first_part_size(self._tape.depth))
            runs += [rest, run] if rest else [run]
            if run.starts_with_doctype and self._awaits_doctype():
                self._read_doctype(run.text)
            elif self._read(run):
                runs.pop()
                self._advance(run.text)
            else:
                runs[-1:] = reversed(run.split(len(run) // 2))

    def _advance(self, text: bytes) -> None:
        self.position = self.position.after(text)
        self._read_bytes += len(text)

    def _awaits_doctype(self) -> bool:
        return not self._tape.has_root and not self._tape.has_doctype

    def _read_doctype(self, text: bytes) -> None:
        unread, length = self._unread(), len(text)
        try:
            read_doctype(self._disguised(text), self.position, self._declarations)
        except BrokenSubset as fault:
            found = SkippedSubset.length_in(unread)
            if found is None or not self._lenient:
                raise refusals.broken_doctype(fault.place, fault.cause, can_skip=found is not None) from None
            length = found
            self._skipped = SkippedSubset(unread[:length], fault.place, fault.cause)
            self._declarations.withheld_entities = self._skipped.entities
            note(self._repairs, Repair.BROKEN_DTD)
        self._copier.add_doctype()
        self._copier.id_attributes = self._declarations.id_attributes
        self._advance(unread[:length])
        self._runs.clear()
        self._splitter = Splitter()
        self._splitter.add(unread[length:])

    def _read(self, run: Run) -> bool:
        """False if it must be read in halves: to find the fault, or because libxml2 would not report them all."""
        tape, is_one_token = self._tape, len(run) == 1
        if self._skipped:
            self._skipped.check(run.text)
        levels = min(run.closed_levels + 1, tape.depth)
        text = self._disguised(run.text)
        needs = self._declarations.needs_of(text)
        try:
            self._check_expansion(needs.expansion, run.text)
        except LimitExceeded:
            if is_one_token:
                raise
            return False
        replay = self._replay(levels, needs, text)
        is_prolog = not tape.has_root and not run.starts_with_element
        parsed = parse(replay + text + (STAND_IN_ROOT if is_prolog else b""), expand=bool(replay))
        fault = self._first_fault(parsed, is_last=True)
        if not is_one_token and (fault is not None or not parsed.is_fully_checked):
            return False
        if fault is not None:
            raise self._worded(fault, replay, text)
        assert parsed.root is not None
        self._copy(parsed.root, levels, run, needs)
        return True

    def _copy(self, root: etree._Element, levels: int, run: Run, needs: Needs) -> None:
        stop = self._copier.copy(root, levels, run, self.position.line, self._declarations.outline_of)
        if stop is not None:
            before = run.text[:stop].removesuffix(b">").removesuffix(b"/")
            raise refusals.too_deep(Place(*self.position.after(before)), self._max_depth)
        for repair in needs.repairs:
            note(self._repairs, repair)
        if self._copier.has_guessed:
            note(self._repairs, Repair.UNDECLARED_PREFIX)
        expansion = needs.expansion
        if self._declarations.attribute_lists:
            # What defaults add shows only now.
            expansion = max(expansion, self._copier.attribute_bytes - len(run.text))
            self._check_expansion(expansion, run.text)
        self.expanded_bytes += expansion

    def _check_expansion(self, expansion: int, text: bytes) -> None:
        total = self.expanded_bytes + expansion
        if total > max(_FREE_EXPANSION, _MAX_AMPLIFICATION * (self._read_bytes + len(text))):
            raise refusals.bomb(Place(*self.position.after(text)))
        if total > self._expansion_limit:
            raise refusals.expands_too_far(Place(*self.position.after(text)), self._max_bytes)

    def _check_rest(self, *, is_last: bool) -> None:
        """Raise any fault in the token that has not ended."""
        text = self._disguised(self._unread())
        needs = self._declarations.needs_of(text)
        self._check_expansion(needs.expansion, text)
        replay = self._replay(min(1, self._tape.depth), needs, text)
        if (fault := self._first_fault(parse(replay + text, expand=bool(replay)), is_last=is_last)) is not None:
            raise self._worded(fault, replay, text)

    def _disguised(self, text: bytes) -> bytes:
        return disguise_controls(text) if self._declarations.allows_controls else text

    def _replay(self, levels: int, needs: Needs, text: bytes) -> bytes:
        if self.position == START and _DECLARATION.match(text):
            return b""  # a sound declaration has been blanked, and libxml2 says best what is wrong with another
        if levels:
            tags = open_tags(open_names(self._tape, levels), self._tape.depth, self._copier.scopes, needs.subset + text)
        else:
            tags = STAND_IN_ROOT + b"\n" if self._tape.has_root else b""
        # libxml2 allows expansion in proportion to what this one parser has read, and we have allowed more.
        padding = needs.parser_expansion // _MAX_AMPLIFICATION if needs.parser_expansion > _FREE_EXPANSION // 2 else 0
        return b"<!DOCTYPE r [%b%b]>\n%b" % (b" " * min(padding, self._max_bytes), needs.subset, tags)

    def _first_fault(self, parsed: Parsed, *, is_last: bool) -> etree._LogEntry | None:
        at_end = [fault for fault in parsed.faults_at_end if is_last and fault.type != ErrorTypes.ERR_TAG_NOT_FINISHED]
        return next((fault for fault in parsed.faults + at_end if not self._is_passed_over(fault)), None)

    def _is_passed_over(self, fault: etree._LogEntry) -> bool:
        return self._lenient and (fault.type == ErrorTypes.NS_ERR_UNDEFINED_NAMESPACE or is_about_stand_in(fault))

    def _worded(self, fault: etree._LogEntry, replay: bytes, text: bytes) -> DocumentError:
        place = true_place(fault, replay, self.position, text)
        if fault.type in refusals.UNDECLARED_ENTITY:
            name = refusals.quoted_name(fault.message)
            is_external = name.encode() in self._declarations.external_entities
            return refusals.external_entity(place, name) if is_external else refusals.unknown_entity(place, name)
        return refusals.syntax(place, fault.type, fault.message, self._inside())

    def _inside(self) -> tuple[str, int] | None:
        """The name and line of the innermost open element."""
        row = self._tape.innermost
        return (self._tape.name(row), self._tape.line(row)) if row else None
