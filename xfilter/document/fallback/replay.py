"""The text that takes a new parser to where the last one stopped, and the way back from its places to true ones."""

import re
from typing import NamedTuple

from lxml import etree

from xfilter.document.fallback.declarations import quoted
from xfilter.document.fallback.scopes import Scopes
from xfilter.document.refusals import Place
from xfilter.document.tape import Tape

STAND_IN_ROOT = b"<r/>"
_FEW_PREFIXES = 32  # which cost less to repeat than to look for
_PREFIX = re.compile(rb"(?<![^<\s])([^<>\s:]++):")


class Position(NamedTuple):
    line: int
    column: int

    def after(self, text: bytes) -> "Position":
        last_line = text[text.rfind(b"\n") + 1 :]
        width = len(last_line) if last_line.isascii() else len(last_line.decode(errors="replace"))
        lines = text.count(b"\n")
        return Position(self.line + lines, (1 if lines else self.column) + width)


START = Position(1, 1)


def open_names(tape: Tape, levels: int) -> list[bytes]:
    """Of the innermost open elements, from the outside in."""
    names, row = [], tape.innermost
    for _ in range(levels):
        names.append(tape.name(row).encode())
        row = tape.parent(row) or 0
    return names[::-1]


def open_tags(names: list[bytes], depth: int, scopes: Scopes, users: bytes) -> bytes:
    """The start tags of the elements down to that depth, with the namespaces that they and `users` may need."""
    prefixes = (
        set(scopes.prefixes) if len(scopes.prefixes) < _FEW_PREFIXES else _prefixes_in(b" ".join([users, *names]))
    )
    prefixes.add(b"")
    tags: list[bytes] = []
    for level, name in enumerate(names, depth - len(names) + 1):
        # With even an empty default namespace spelled out, no default in the DTD can change one.
        declared = scopes.declared_at(level).keys() & prefixes if tags else prefixes
        tag = [name]
        for prefix in declared:
            if (uri := scopes.uri_at(level, prefix)) is not None or not prefix:
                tag.append(b"%b=%b" % (b"xmlns:" + prefix if prefix else b"xmlns", quoted(uri or b"", b"&<")))
        tags.append(b"<" + b" ".join(tag))
    # libxml2's columns are not exact after all markup, but they start afresh on a line.
    return b">".join(tags) + b"\n>"


def _prefixes_in(text: bytes) -> set[bytes]:
    return set(_PREFIX.findall(text))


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
