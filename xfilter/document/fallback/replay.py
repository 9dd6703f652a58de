"""The text that takes a new parser to where the last one stopped, and the way back from its places to true ones."""

from typing import NamedTuple

from lxml import etree

from xfilter.document.fallback.declarations import quoted
from xfilter.document.refusals import Place
from xfilter.document.tape import Tape

STAND_IN_ROOT = b"<r/>"


class Position(NamedTuple):
    line: int
    column: int

    def after(self, text: bytes) -> "Position":
        last_line = text[text.rfind(b"\n") + 1 :]
        width = len(last_line) if last_line.isascii() else len(last_line.decode(errors="replace"))
        lines = text.count(b"\n")
        return Position(self.line + lines, (1 if lines else self.column) + width)


START = Position(1, 1)


def open_tags(tape: Tape, levels: int, *, repeat_bindings: bool) -> bytes:
    """The start tags of the innermost open elements, with every namespace that is in scope."""
    rows = [tape.innermost]
    while len(rows) < levels:
        rows.append(tape.parent(rows[-1]) or 0)
    tags = []
    outer: dict[str, str] = {}
    for row in reversed(rows):
        bindings = {"": ""} | dict(tape.in_scope(row))
        tag = [tape.name(row).encode()]
        for prefix, uri in bindings.items():
            if prefix != "xml" and (repeat_bindings or outer.get(prefix, "") != uri):
                tag.append(b"%b=%b" % (f"xmlns:{prefix}".rstrip(":").encode(), quoted(uri.encode(), b"&<")))
        tags.append(b"<%b" % b" ".join(tag))
        outer = bindings
    # libxml2's columns are not exact after all markup, but they start afresh on a line.
    return b">".join(tags) + b"\n>"


def is_about_stand_in(fault: etree._LogEntry) -> bool:
    """In lenient mode `&a:b;` is text, though the declaration that makes it so, on the first line, is not allowed."""
    return fault.type == etree.ErrorTypes.NS_ERR_COLON and fault.line == 1 and "entit" in fault.message


def true_place(fault: etree._LogEntry, replay: bytes, start: Position, text: bytes) -> Place:
    """Where the fault lies, when `text` belongs at `start` and was parsed behind `replay`."""
    origin, end = START.after(replay), start.after(text)
    lines = fault.line - origin.line
    place = Position(start.line + lines, fault.column + (0 if lines else start.column - origin.column))
    # A fault in an entity within an entity is placed in the outer one's text. The reference ends the token.
    return Place(*(place if start.line <= place.line <= end.line and place >= start else end))
