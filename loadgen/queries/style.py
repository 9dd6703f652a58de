"""The knobs of the query generators."""

from dataclasses import dataclass

MIX = (
    "equality", "band", "contains", "starts-with", "or", "not", "position", "ancestor", "any-case", "trimmed", "suffix",
)  # fmt: skip
KINDS = (*MIX, "none")


@dataclass(frozen=True)
class Style:
    depth: int = 6
    """The most steps down to the tested element. A longer path starts with `//`."""
    wildcards: float = 0.1
    """The chance that a step above the tested element is `*`."""
    descendants: float = 0.2
    """The chance that a step is reached by `//`."""
    kinds: tuple[str, ...] = MIX
