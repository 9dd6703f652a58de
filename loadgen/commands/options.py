"""The options that several commands share."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from loadgen.queries.style import KINDS, MIX, Style
from xfilter.durations import parse_duration

F = TypeVar("F", bound=Callable[..., Any])


class Finite(click.FloatRange):
    """Click lets `nan` into any range."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = float(super().convert(value, param, ctx))
        return number if math.isfinite(number) else self.fail(f"{value} is not a finite number", param, ctx)


EXISTING = click.Path(exists=True, path_type=Path)
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
POSITIVE = click.IntRange(min=1)
SHARE = Finite(0, 1)

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_DEFAULT = Style()

seed_option = click.option("--seed", default=1, show_default=True, help="The same seed gives the same workload.")
peers_option = click.option("--peers/--no-peers", default=True, help="Time lxml, pugixml and Saxon too (the default).")


def size(text: str) -> int:
    found = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) ?([kmg]?)b?", text.strip().lower())
    if found is None or (count := round(float(found[1]) * _UNITS[found[2]])) < 1:
        raise ValueError(f"{text!r} is not a size: write a number of bytes, or one such as 10KB, 5.7MB or 1GB")
    return count


def duration(text: str) -> float:
    if not (seconds := parse_duration(text)):
        raise ValueError("the duration must be longer than zero")
    return seconds


def kinds(text: str) -> tuple[str, ...]:
    chosen = tuple(kind.strip() for kind in text.split(","))
    for kind in chosen:
        if kind not in KINDS:
            raise ValueError(f"{kind!r} is not a kind of predicate; the kinds are {', '.join(KINDS)}")
    return chosen


def _in_existing_folder(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
    """Said now, and not after the minutes that a run may take."""
    if path is not None and not path.parent.is_dir():
        raise click.BadParameter(f"the folder {path.parent} does not exist")
    return path


def _together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


_TARGET = click.Path(dir_okay=False, writable=True, path_type=Path)

report_options = _together(
    click.option("--json", "json_path", type=_TARGET, callback=_in_existing_folder,
                 help="Write the results as JSON; - is standard output, in place of the tables."),
    click.option("--html", "html_path", type=_TARGET, callback=_in_existing_folder,
                 help="Write a self-contained HTML report."),
)  # fmt: skip

query_options = _together(
    click.option("-n", "--count", type=POSITIVE, default=1000, show_default=True, help="How many subscriptions."),
    click.option("--matches", type=Finite(min=0), help="About so many match each sample.  [default: 20]"),
    click.option("--match-rate", type=SHARE, help="The same, as a share of the subscriptions."),
    click.option("--depth", type=click.IntRange(1, 100), default=_DEFAULT.depth, show_default=True,
                 help="The most steps in a path."),
    click.option("--wildcards", type=SHARE, default=_DEFAULT.wildcards, show_default=True,
                 help="The chance that a step is *."),
    click.option("--descendants", type=SHARE, default=_DEFAULT.descendants, show_default=True,
                 help="The chance that a step is reached by //."),
    click.option("--kinds", type=kinds, default=",".join(MIX), metavar="KIND,...",
                 help=f"The kinds of predicate: {', '.join(KINDS)}.  [default: all but none]"),
    seed_option,
)  # fmt: skip

subscriptions_option = click.option(
    "-s", "--subscriptions", "subscriptions_path", type=EXISTING_FILE,
    help="Use these subscriptions, in a file as for `xfilter match -s`, and draw none.",
)  # fmt: skip
