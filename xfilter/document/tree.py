"""An lxml tree of a tape, for code that edits or rewrites a document."""

from lxml import etree

from xfilter.document.parsing import parse
from xfilter.document.tape import Tape


def as_tree(tape: Tape) -> etree._Element:
    """The root. Entities, defaults and repairs are written out, and there is no DTD. Its lines are not the input's."""
    markup = []
    row = 1
    while row < len(tape):
        markup.append(tape.node(row).xml)
        row = (tape.end(row) or row) + 1
    root = parse("".join(markup).encode(), expand=True).root
    assert root is not None
    return root
