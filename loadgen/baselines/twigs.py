"""What a join is given, and what it reports."""

from collections.abc import Sequence
from typing import NamedTuple


class TwigNode(NamedTuple):
    parent: int
    """An earlier node of the twig, or -1 for its root."""
    child_edge: bool
    output: bool
    rows: Sequence[int]
    """Its stream: ascending rows of the tape, in an `array("I")`."""


class Joined(NamedTuple):
    nodes: int
    examined: int
    """Stream elements at which a cursor stopped."""
    seconds: float
