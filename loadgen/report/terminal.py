"""Results as tables in the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from loadgen.report.text import MET, MISSED, numeric_columns, rows_of, tables_of
from loadgen.results import Section

_VERDICTS = {MET: "green", MISSED: "bold red"}


def _text(text: str, style: str = "") -> Text:
    """`Text`, because rich would take the brackets of a query for markup."""
    return Text(text.replace("`", ""), _VERDICTS.get(text, style))


def show(section: Section) -> None:
    console = Console()
    if not console.is_terminal:
        console.width = 200
    console.print(_text(section.title, "bold"), _text(f"({section.name}, {section.seconds:.0f} s)", "dim"))
    for note in section.result.notes:
        console.print(_text(note), soft_wrap=True)
    for table in tables_of(section.result):
        shown = Table(title=_text(table.title) or None, title_justify="left", box=box.SIMPLE_HEAD)
        for name, is_numeric in zip(table.columns, numeric_columns(table), strict=True):
            shown.add_column(_text(name), justify="right" if is_numeric else "left", overflow="fold")
        for row in rows_of(table):
            shown.add_row(*map(_text, row))
        console.print(shown)
