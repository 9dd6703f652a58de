"""Deep trees in which every name can nest in every other, like the parse trees of a treebank."""

from collections.abc import Iterator
from random import Random

NAMES = "abcdefgh"
ELEMENT_BYTES = 7


def recursive_trees(elements: int, seed: int, depth: int = 35) -> Iterator[bytes]:
    """A walk that goes down or up at random, and never deeper than `depth`, the root included."""
    random = Random(seed)
    open_names: list[str] = []
    yield b"<trees>"
    for first in range(0, elements, 1000):
        parts = []
        for name in random.choices(NAMES, k=min(1000, elements - first)):
            while open_names and (len(open_names) >= depth - 1 or random.random() < 0.5):
                parts.append(f"</{open_names.pop()}>")
            parts.append(f"<{name}>")
            open_names.append(name)
        yield "".join(parts).encode()
    yield "".join([*(f"</{name}>" for name in reversed(open_names)), "</trees>\n"]).encode()


def sibling_row(count: int, seed: int) -> bytes:
    """One parent of `a` and `b` children, one `a` to ten `b`s, as in section 4.2 of the EPPP paper."""
    children = Random(seed).choices(("<a/>", "<b/>"), weights=(1, 10), k=count)
    return f"<row>{''.join(children)}</row>".encode()
