"""Durations as people write them in flags, settings and requests: `30s`, `5m`, `1h`, `7d`."""

import re

_UNIT_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400}
# Twelve digits keep every duration finite.
_DURATION = re.compile(rf"([0-9]{{1,12}}(?:\.[0-9]+)?|\.[0-9]+) ?({'|'.join(_UNIT_SECONDS)})")


def parse_duration(text: str) -> float:
    """Return the seconds in `text`. Raises ValueError, saying what to write, for anything else."""
    found = _DURATION.fullmatch(text.strip())
    if found is None:
        raise ValueError(f"{text!r} is not a duration: write a number and a unit, such as 30s, 5m, 1h or 7d")
    return float(found[1]) * _UNIT_SECONDS[found[2]]
