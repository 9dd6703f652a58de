"""A document as lines to draw. Each part that can be clicked carries its row of the tape.

    <item>                           An element with children has a line for each tag.
      <title lang="en">Hi</title>    One without has one line, which here holds three rows.
    </item>

The lines are data, never markup, so the console has nothing to escape.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from broker.web.workbench.bench import Sample
from broker.web.workbench.prefixes import choose_prefixes
from broker.web.workbench.rows import inside, is_leaf
from xfilter.document.tape import Tape

MAX_LINES = 5000
MAX_TEXT = 1000


@dataclass(slots=True)
class Line:
    kind: str
    """`leaf`, `start` or `end` for an element, and otherwise the kind of node."""
    row: int
    depth: int
    name: str = ""
    text: str = ""
    number: int | None = None
    """Of the line in the source on which an element's start tag ends."""
    text_row: int | None = None
    declarations: list[tuple[str, str]] = field(default_factory=list)
    attributes: list[tuple[int, str, str]] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Outline:
    lines: list[Line]
    complete: bool
    repairs: list[str]
    prefixes: dict[str, str]


def draw(sample: Sample) -> Outline:
    repairs: list[str] = []
    tape = sample.read(repairs)
    lines = list(islice(_lines(tape), MAX_LINES + 1))
    return Outline(lines[:MAX_LINES], len(lines) <= MAX_LINES, list(map(str, repairs)), choose_prefixes(tape))


def shorten(text: str) -> str:
    text = text.strip()
    return text if len(text) <= MAX_TEXT else text[:MAX_TEXT] + "…"


def _lines(tape: Tape) -> Iterator[Line]:
    # A stack, since documents may nest deeper than Python recurses.
    unclosed = [(0, inside(tape, 0))]
    while unclosed:
        parent, children = unclosed[-1]
        row, depth = next(children, None), len(unclosed) - 1
        if row is None:
            unclosed.pop()
            if parent:
                yield Line("end", parent, depth - 1, tape.name(parent))
        elif (kind := tape.kind(row)) == "element":
            yield (line := _start_tag(tape, row, depth))
            if line.kind == "start":
                unclosed.append((row, inside(tape, row)))
        elif kind != "attribute" and (kind != "text" or tape.value(row).strip()):
            yield Line(kind, row, depth, tape.name(row), shorten(tape.value(row)))


def _start_tag(tape: Tape, row: int, depth: int) -> Line:
    line = Line("leaf" if is_leaf(tape, row) else "start", row, depth, tape.name(row), number=tape.line(row))
    parent = tape.parent(row)
    inherited, own = dict(tape.in_scope(parent)) if parent else {}, dict(tape.in_scope(row))
    for prefix, uri in sorted(({"": ""} | own).items()):
        if prefix != "xml" and inherited.get(prefix, "") != uri:
            line.declarations.append((f"xmlns:{prefix}" if prefix else "xmlns", uri))
    for child in inside(tape, row):
        if tape.kind(child) == "attribute":
            line.attributes.append((child, tape.name(child), shorten(tape.value(child))))
        elif line.kind == "leaf":
            line.text_row, line.text = child, shorten(tape.value(child))
    return line
