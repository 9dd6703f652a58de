"""The forms in which callers give times, as the seconds that an archive stores."""

import math
import time
from datetime import datetime, timedelta
from typing import TypeAlias

from xfilter.durations import parse_duration

Moment: TypeAlias = datetime | timedelta | str | float


def epoch_seconds(moment: Moment) -> float:
    """A duration counts back from now. A time without a zone is local."""
    match moment:
        case datetime():
            return moment.timestamp()
        case timedelta():
            return time.time() - moment.total_seconds()
        case str():
            return _from_text(moment)
        case int() | float() if not math.isnan(moment):
            return float(moment)
    raise TypeError(f"expected a datetime, a timedelta, a duration such as '1h' or epoch seconds, not {moment!r}")


def _from_text(text: str) -> float:
    try:
        return time.time() - parse_duration(text)
    except ValueError:
        pass
    try:
        return datetime.fromisoformat(text).timestamp()
    except ValueError:
        raise ValueError(
            f"{text!r} is neither a duration, such as 30s, 5m, 1h or 7d, nor a time, such as 2030-01-31T12:00"
        ) from None
