"""The delivery of a command's results."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NoReturn

import click

from loadgen.report.machine import machine
from loadgen.report.page import page
from loadgen.report.terminal import show
from loadgen.results import Section


@dataclass
class Reporter:
    """Files are rewritten after each section, so that an interrupted run keeps what it has measured."""

    json_path: Path | None
    html_path: Path | None
    sections: list[Section] = field(default_factory=list)

    def add(self, section: Section) -> None:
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
        results = {}
        for section in self.sections:
            figures = [{**asdict(figure), "met": figure.met} for figure in section.result.figures]
            results[section.name] = {"title": section.title, **asdict(section.result), "figures": figures}
        return json.dumps({"machine": machine(), "results": results}, indent=2) + "\n"


def fail(reasons: Iterable[str]) -> NoReturn:
    """Exit with 1, which means that the thing under test was at fault. A user's mistake is 2."""
    for reason in reasons:
        click.echo(f"failed: {reason}", err=True)
    click.get_current_context().exit(1)
