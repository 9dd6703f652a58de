"""Rewrites a benchmark's figures in a Markdown page, between `<!-- NAME -->` and `<!-- end NAME -->`."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from loadgen.report.machine import machine
from loadgen.report.plot import svg
from loadgen.report.text import numeric_columns, rows_of, tables_of
from loadgen.results import Section, Table
from xfilter.errors import XFilterError

MACHINE = "machine"


def _block(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?<=<!-- {re.escape(name)} -->\n).*?(?=<!-- end {re.escape(name)} -->)", re.DOTALL)


def require_markers(path: Path, names: Iterable[str]) -> None:
    text = path.read_text(encoding="utf-8")
    for name in (MACHINE, *names):
        if not _block(name).search(text):
            raise XFilterError(f"{path} has no place for {name}: add the lines <!-- {name} --> and <!-- end {name} -->")


def rewrite(path: Path, section: Section, seed: int) -> None:
    text = path.read_text(encoding="utf-8")
    # A figure from another machine than the page's says so itself, until the whole page is measured again.
    if not any(found.group().strip() for found in _block(MACHINE).finditer(text)):
        text = _block(MACHINE).sub(lambda _: f"{machine()}.\n", text)
    place = "" if f"{machine()}.\n" in _block(MACHINE).findall(text) else f" on {machine()}"
    command = f"xfilter loadgen bench {section.name}" + (f" --seed {seed}" if seed != 1 else "")
    parts = [f"Measured by `{command}`{place}. {' '.join(section.result.notes)}".strip()]
    parts += ["\n".join(_table(table)) for table in tables_of(section.result)]
    for number, plot in enumerate(section.result.plots):
        image = Path("images", f"{path.stem}-{section.name}{f'-{number + 1}' if number else ''}.svg")
        (path.parent / image).parent.mkdir(exist_ok=True)
        (path.parent / image).write_text(svg(plot), encoding="utf-8")
        parts.append(f"![{plot.title}]({image.as_posix()})")
    path.write_text(_block(section.name).sub(lambda _: "\n" + "\n\n".join(parts) + "\n\n", text), encoding="utf-8")


def adopt_machine(path: Path) -> None:
    """Make this machine the page's. Until they are measured again, the figures from the former one name it."""
    text = path.read_text(encoding="utf-8")
    former = _block(MACHINE).findall(text)[0].strip().removesuffix(".")
    if former and former != machine():
        text = re.sub(r"^Measured by `[^`]*`(?=\.)", lambda found: f"{found[0]} on {former}", text, flags=re.MULTILINE)
    path.write_text(_block(MACHINE).sub(lambda _: f"{machine()}.\n", text), encoding="utf-8")


def _table(table: Table) -> Iterator[str]:
    if table.title:
        yield f"{table.title}:\n"
    rule = ["--:" if is_numeric else "---" for is_numeric in numeric_columns(table)]
    for row in (table.columns, rule, *rows_of(table)):
        yield "| " + " | ".join(text.replace("|", r"\|") for text in row) + " |"
