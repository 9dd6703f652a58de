"""Field types that requests and settings share, and pydantic's errors in plain words."""

from collections.abc import Callable
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, ValidationError

from broker.errors import Refused
from broker.protocol.topics import check_filter
from xfilter.durations import parse_duration


def checked_by(check: Callable[[str], object]) -> AfterValidator:
    def validate(text: str) -> str:
        try:
            check(text)
        except Refused as error:
            raise ValueError(str(error)) from None
        return text

    return AfterValidator(validate)


def _seconds(value: Any) -> Any:
    return parse_duration(value) if isinstance(value, str) else value


TopicFilter = Annotated[str, checked_by(check_filter)]
Duration = Annotated[str, checked_by(parse_duration)]
"""Kept as it was written."""
Seconds = Annotated[float, BeforeValidator(_seconds), Field(gt=0, allow_inf_nan=False)]


def describe(error: ValidationError, model: type[BaseModel]) -> str:
    """The first few faults. Values are left out, since they may be secret or huge."""
    faults = []
    for fault in error.errors(include_input=False)[:5]:
        place = ".".join(str(part)[:80] for part in fault["loc"])
        if fault["type"] == "extra_forbidden":
            near = get_close_matches(place, model.model_fields, n=1) if len(fault["loc"]) == 1 else []
            faults.append(f"unknown key {place!r}" + (f" (did you mean {near[0]!r}?)" if near else ""))
        else:
            reason = fault["msg"].removeprefix("Value error, ")
            faults.append(f"{place}: {reason}" if place else reason)
    return "; ".join(faults)
