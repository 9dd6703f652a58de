"""The options that commands share, and the delivery of their results."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import click

from loadgen.results import Section

F = TypeVar("F", bound=Callable[..., Any])

EXISTING = click.Path(exists=True, path_type=Path)
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
POSITIVE = click.IntRange(min=1)

seed_option = click.option("--seed", default=1, show_default=True, help="The same seed gives the same workload.")


def _in_existing_folder(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
    """Said now, and not after the minutes that a run may take."""
    if path is not None and not path.parent.is_dir():
        raise click.BadParameter(f"the folder {path.parent} does not exist")
    return path


def report_options(command: F) -> F:
    target = click.Path(dir_okay=False, writable=True, path_type=Path)
    for flag, name, text in (
        ("--html", "html_path", "Write a self-contained HTML report."),
        ("--json", "json_path", "Write the results as JSON; - is standard output, in place of the tables."),
    ):
        command = click.option(flag, name, type=target, callback=_in_existing_folder, help=text)(command)
    return command


@dataclass
class Reporter:
    """Files are rewritten after each section, so that an interrupted run keeps what it has measured."""

    json_path: Path | None
    html_path: Path | None
    sections: list[Section] = field(default_factory=list)

    def add(self, section: Section) -> None:
        from loadgen.report.page import page
        from loadgen.report.terminal import show

        self.sections.append(section)
        if self.json_path != Path("-"):
            show(section)
            if self.json_path:
                self.json_path.write_text(self._json(), encoding="utf-8")
        if self.html_path:
            self.html_path.write_text(page(self.sections), encoding="utf-8")

    def finish(self) -> None:
        if self.json_path == Path("-"):
            click.echo(self._json(), nl=False)

    def _json(self) -> str:
        from loadgen.report.machine import machine

        results = {}
        for section in self.sections:
            figures = [{**asdict(figure), "met": figure.met} for figure in section.result.figures]
            results[section.name] = {"title": section.title, **asdict(section.result), "figures": figures}
        return json.dumps({"machine": machine(), "results": results}, indent=2) + "\n"
