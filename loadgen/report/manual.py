"""Rewrites a benchmark's figures in a Markdown page, between `<!-- NAME -->` and `<!-- end NAME -->`.

A place with one name gets that benchmark's notes, tables and plots. A place with several, such as `<!-- one two -->`,
is one table of their figures, in which each benchmark replaces its own rows. Details are left out of both.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from loadgen.report.machine import machine
from loadgen.report.plot import svg
from loadgen.report.text import measured, numeric_columns, rows_of, tables_of, verdict
from loadgen.results import Result, Section, Table
from xfilter.errors import XFilterError

MACHINE = "machine"
_PLACE = re.compile(r"<!-- (?P<names>[\w -]+) -->\n(?P<content>.*?)<!-- end (?P=names) -->", re.DOTALL)
_SHARED_HEADER = ["| Benchmark | Figure | Measured | Target |", "| --- | --- | --: | --- |"]
_CREDIT = re.compile(r"^Measured by `[^`]*`(?=\.)|^\| `[\w -]*`(?= \|)", re.MULTILINE)


def names_in(path: Path) -> list[str]:
    """The benchmarks that have a place on the page."""
    places = _PLACE.finditer(path.read_text(encoding="utf-8"))
    return [name for place in places for name in place["names"].split() if name != MACHINE]


def require_markers(paths: Sequence[Path], names: Iterable[str]) -> None:
    placed = {name for path in paths for name in names_in(path)}
    missing = [(path, MACHINE) for path in paths if not _find(path.read_text(encoding="utf-8"), MACHINE)]
    for path, name in missing + [(paths[0], name) for name in names if name not in placed]:
        raise XFilterError(f"{path} has no place for {name}: add the lines <!-- {name} --> and <!-- end {name} -->")


def rewrite(path: Path, section: Section, seed: int) -> None:
    text = path.read_text(encoding="utf-8")
    if not _content(text, MACHINE):
        text = _filled(text, MACHINE, f"{machine()}.\n")
    # A figure from another machine than the page's says so itself, until the whole page is measured again.
    where = "" if _content(text, MACHINE) == f"{machine()}." else f" on {machine()}"
    arguments = section.name + (f" --seed {seed}" if seed != 1 else "")
    result = _without_details(section.result)
    place = _find(text, section.name)
    assert place is not None
    if len(names := place["names"].split()) > 1:
        rows = [_row([f"`{arguments}`{where}", one.name, measured(one), verdict(one)]) for one in result.figures]
        content = _shared_table(names, place["content"], section.name, rows)
    else:
        parts = [f"Measured by `xfilter loadgen bench {arguments}`{where}. {' '.join(result.notes)}".strip()]
        parts += ["\n".join(_table(table)) for table in tables_of(result)]
        content = "\n\n".join([*parts, *_images(path, section)])
    path.write_text(_filled(text, section.name, f"\n{content}\n\n"), encoding="utf-8")


def adopt_machine(path: Path) -> None:
    """Make this machine the page's. Until they are measured again, the figures from the former one name it."""
    text = path.read_text(encoding="utf-8")
    former = _content(text, MACHINE).removesuffix(".")
    if former and former != machine():
        text = _PLACE.sub(lambda place: _CREDIT.sub(lambda credit: f"{credit[0]} on {former}", place[0]), text)
    path.write_text(_filled(text, MACHINE, f"{machine()}.\n"), encoding="utf-8")


def _find(text: str, name: str) -> re.Match[str] | None:
    return next((place for place in _PLACE.finditer(text) if name in place["names"].split()), None)


def _content(text: str, name: str) -> str:
    return place["content"].strip() if (place := _find(text, name)) else ""


def _filled(text: str, name: str, content: str) -> str:
    place = _find(text, name)
    return text[: place.start("content")] + content + text[place.end("content") :] if place else text


def _without_details(result: Result) -> Result:
    figures = [figure for figure in result.figures if not figure.detail]
    return replace(result, figures=figures, tables=[table for table in result.tables if not table.detail])


def _shared_table(names: list[str], former: str, measured_now: str, rows: list[str]) -> str:
    by_name = {name: re.findall(rf"^\| `{name}[` ].*", former, re.MULTILINE) for name in names} | {measured_now: rows}
    return "\n".join([*_SHARED_HEADER, *(row for name in names for row in by_name[name])])


def _images(path: Path, section: Section) -> Iterator[str]:
    for number, plot in enumerate(section.result.plots):
        image = Path("images", f"{path.stem}-{section.name}{f'-{number + 1}' if number else ''}.svg")
        (path.parent / image).parent.mkdir(exist_ok=True)
        (path.parent / image).write_text(svg(plot), encoding="utf-8")
        yield f"![{plot.title}]({image.as_posix()})"


def _table(table: Table) -> Iterator[str]:
    if table.title:
        yield f"{table.title}:\n"
    rule = ["--:" if is_numeric else "---" for is_numeric in numeric_columns(table)]
    yield from map(_row, (table.columns, rule, *rows_of(table)))


def _row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(text.replace("|", r"\|") for text in cells) + " |"
