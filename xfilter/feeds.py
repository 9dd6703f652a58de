"""Choosing feeds by an MQTT topic filter: `+` stands for one level, and a final `#` for any number, or none."""

from collections.abc import Iterable


def filters_overlap(first: str, second: str) -> bool:
    """Whether some topic fits both filters. A topic is a filter that fits only itself."""
    ours, theirs = first.split("/"), second.split("/")
    for one, other in zip(ours, theirs, strict=False):
        if one == "#" or other == "#":
            return True
        if one != other and one != "+" and other != "+":
            return False
    rest = ours[len(theirs) :] or theirs[len(ours) :]
    return rest in ([], ["#"])


def any_overlap(patterns: Iterable[str], other: str) -> bool:
    return any(filters_overlap(pattern, other) for pattern in patterns)
