"""Field types that requests and settings share, and pydantic's errors in plain words."""

import json
from collections.abc import Callable
from difflib import get_close_matches
from typing import Annotated, Any, TypeVar
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, SecretStr, ValidationError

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


def _check_headers(headers: dict[str, SecretStr]) -> dict[str, SecretStr]:
    for name, secret in headers.items():
        value = secret.get_secret_value()
        if not (name.isascii() and name.replace("-", "").replace("_", "").isalnum()):
            raise ValueError(f"{name!r} is not the name of an HTTP header")
        if not (value.isascii() and value.isprintable() and value == value.strip()):
            raise ValueError(f"the header {name} must be one line of ASCII, with no space at either end")
    return headers


def is_http_url(text: str) -> bool:
    try:
        parts = urlsplit(text)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0 and text.isprintable()
    except ValueError:
        return False


def _from_variable(value: Any) -> Any:
    """In the environment a list is JSON, or words with spaces between them."""
    if not isinstance(value, str):
        return value
    return json.loads(value) if value.lstrip().startswith("[") else value.split()


T = TypeVar("T")
Many = Annotated[list[T], BeforeValidator(_from_variable)]
Headers = Annotated[dict[str, SecretStr], AfterValidator(_check_headers)]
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
