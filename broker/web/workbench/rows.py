"""Moving about on a tape, whose rows are XPath's nodes in document order. Row 0 is the document."""

from collections.abc import Iterator

from xfilter.document.tape import Tape


def inside(tape: Tape, row: int) -> Iterator[int]:
    """Its attributes, then its children."""
    child, last = row + 1, tape.end(row) or row
    while child <= last:
        yield child
        child = (tape.end(child) or child) + 1


def lineage(tape: Tape, row: int) -> list[int]:
    """From the root element down to the row itself."""
    rows = []
    while row:
        rows.append(row)
        row = tape.parent(row) or 0
    return rows[::-1]


def is_leaf(tape: Tape, row: int) -> bool:
    """Whether it holds no more than attributes and a text."""
    return all(tape.kind(child) in ("attribute", "text") for child in inside(tape, row))


def namesakes(tape: Tape, row: int) -> list[int]:
    """The row, and its siblings that the same step selects."""

    def identity(one: int) -> tuple[str, str, str]:
        return tape.kind(one), tape.uri(one), tape.local_name(one)

    wanted = identity(row)
    return [sibling for sibling in inside(tape, tape.parent(row) or 0) if identity(sibling) == wanted]
