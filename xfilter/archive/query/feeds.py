"""Choosing feeds by an MQTT topic filter, as a subscription does."""


def feed_matches(pattern: str, feed: str) -> bool:
    """`+` stands for one level, and a final `#` for any number of them, or none."""
    wanted, levels = pattern.split("/"), feed.split("/")
    if wanted[-1] == "#":
        wanted.pop()
        del levels[len(wanted) :]
    return len(wanted) == len(levels) and all(want in ("+", level) for want, level in zip(wanted, levels, strict=True))
