"""Numbers and figures as words, the same in every format."""

import math

from loadgen.results import Cell, Figure, Result, Table


def number(value: float) -> str:
    """Three significant digits, but never fewer than the whole part has."""
    if isinstance(value, int) or not math.isfinite(value):
        return f"{value:,}"
    if value == 0:
        return "0"
    decimals = min(max(2 - math.floor(math.log10(abs(value))), 0), 5)
    return f"{value:,.{decimals}f}"


def cell(value: Cell) -> str:
    return value if isinstance(value, str) else number(value)


def rows_of(table: Table) -> list[list[str]]:
    """Cells as text, with queries between backticks."""
    return [
        [f"`{value}`" if name in table.code else cell(value) for name, value in zip(table.columns, row, strict=True)]
        for row in table.rows
    ]


def numeric_columns(table: Table) -> list[bool]:
    return [any(not isinstance(row[at], str) for row in table.rows) for at in range(len(table.columns))]


def _with_unit(text: str, unit: str) -> str:
    return text + unit if unit in ("", "×", "%") else f"{text} {unit}"


def _target(figure: Figure) -> str:
    if figure.at_most == 0:
        return "0"
    for sign, bound in (("≤", figure.at_most), ("≥", figure.at_least)):
        if bound is not None:
            return _with_unit(f"{sign} {bound:,g}", figure.unit)
    return ""


MET, MISSED = "met", "missed"


def measured(figure: Figure) -> str:
    return _with_unit(number(figure.value), figure.unit)


def verdict(figure: Figure) -> str:
    """The target and whether it is met, for one cell."""
    return "" if figure.met is None else f"{_target(figure)}: {MET if figure.met else MISSED}"


def tables_of(result: Result) -> list[Table]:
    """The headline figures beside their targets, then the other tables."""
    verdicts = {True: MET, False: MISSED, None: ""}
    rows: list[list[Cell]] = [
        [figure.name, measured(figure), _target(figure), verdicts[figure.met]] for figure in result.figures
    ]
    width = 4 if any(figure.met is not None for figure in result.figures) else 2
    headline = Table("", ["Figure", "Measured", "Target", ""][:width], [row[:width] for row in rows])
    return [headline, *result.tables] if rows else result.tables
