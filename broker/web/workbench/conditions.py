"""The conditions that can be put on a value, and their XPath. As first offered, each holds for that value."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import Literal, NamedTuple

from broker.errors import Refused
from xfilter.xpath.render import quote

_NUMBER = re.compile(r"-?(?:[0-9]{1,15}(?:\.[0-9]{1,15})?|\.[0-9]{1,15})")
_XML_SPACE = re.compile(r"[ \t\r\n]+")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)?)?")


class Condition(NamedTuple):
    kind: str
    label: str
    operand: str
    """What the user can change, such as the word."""
    control: Literal["text", "number", "date"] | None
    """The kind of input that takes the operand."""
    test: Callable[[str, str], str]
    """From the path to the value, and the operand."""
    takes_one_node: bool = False

    def xpath(self, subject: str, operand: str, *, is_repeated: bool) -> str:
        # Of several nodes, a function would see only the first, or fail.
        if self.takes_one_node and is_repeated:
            return f"{subject}[{self.test('.', operand)}]"
        return self.test(subject, operand)


PRESENCE = Condition("present", "Is present", "", None, lambda subject, _: subject)


def conditions_on(value: str) -> Iterator[Condition]:
    tidy = _XML_SPACE.sub(" ", value).strip(" ")
    if tidy:
        test = "{} = {}" if tidy == value else "normalize-space({}) = {}"
        yield Condition("equal", "This value", tidy, "text", _filling(test, quote), takes_one_node=tidy != value)
    if _NUMBER.fullmatch(tidy):
        yield Condition("least", "At least", tidy, "number", _filling("{} >= {}", _number))
        yield Condition("most", "At most", tidy, "number", _filling("{} <= {}", _number))
    elif dated := list(_on_a_date(tidy)):
        yield from dated
    elif word := max(_words(tidy), key=len, default=""):
        yield Condition("word", "Has the word", word, "text", _filling("contains-word({}, {})", quote))
        yield Condition("part", "Contains", word, "text", _filling("contains({}, {})", quote), takes_one_node=True)
    yield PRESENCE


def _words(text: str) -> list[str]:
    """Runs of letters, marks and digits, as `contains-word` has them."""
    return "".join(one if unicodedata.category(one)[0] in "LMN" else " " for one in text).split()


def _on_a_date(value: str) -> Iterator[Condition]:
    with suppress(ValueError, OverflowError):
        iso = _ISO_DATE.fullmatch(value)
        instant = datetime.fromisoformat(value) if iso else parsedate_to_datetime(value)
        day = (instant.astimezone(UTC) if instant.tzinfo else instant).date()
        subject = "{}" if iso else "parse-ietf-date({})"
        is_day = iso is not None and not iso[1]
        bound, now = ("xs:date('{}')", "date") if is_day else ("xs:dateTime('{}T00:00:00Z')", "dateTime")
        recent = f"{subject} >= current-{now}() - xs:dayTimeDuration('P{{}}D')"
        age = max(1, (datetime.now(UTC).date() - day).days + 1)
        following = day + timedelta(days=1)
        yield Condition("since", "On or after", str(day), "date", _filling(f"{subject} >= {bound}", _day), not iso)
        yield Condition("before", "Before", str(following), "date", _filling(f"{subject} < {bound}", _day), not iso)
        yield Condition("recent", "In the last days", str(age), "number", _filling(recent, _days), not iso)


def _filling(template: str, write: Callable[[str], str]) -> Callable[[str, str], str]:
    return lambda subject, operand: template.format(subject, write(operand))


def _number(text: str) -> str:
    if not _NUMBER.fullmatch(text):
        raise Refused("Write a number, such as 12.5.")
    return text


def _days(text: str) -> str:
    if not re.fullmatch("[0-9]{1,6}", text):
        raise Refused("Write a whole number of days.")
    return text


def _day(text: str) -> str:
    try:
        return str(date.fromisoformat(text))
    except ValueError:
        raise Refused("Choose a date.") from None
