"""What a benchmark or a load test reports, as plain data that every output format can show."""

from dataclasses import dataclass, field

Cell = str | int | float


@dataclass(frozen=True)
class Figure:
    """A headline measurement, with its target where it has one."""

    name: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None
    detail: bool = False
    """Reports show it, and the manual's pages leave it out."""

    @property
    def met(self) -> bool | None:
        """Whether the value meets the target; None without one."""
        if self.at_most is not None:
            return self.value <= self.at_most
        if self.at_least is not None:
            return self.value >= self.at_least
        return None


@dataclass(frozen=True)
class Table:
    """Cells are plain text or numbers. A column whose name is in `code` holds queries."""

    title: str
    columns: list[str]
    rows: list[list[Cell]]
    code: tuple[str, ...] = ("Query",)
    detail: bool = False


@dataclass(frozen=True)
class Plot:
    """Lines of (x, y) points, by name."""

    title: str
    x_label: str
    y_label: str
    lines: dict[str, list[tuple[float, float]]]
    logarithmic: bool = False


@dataclass(frozen=True)
class Result:
    figures: list[Figure] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Sentences that say what was run, with the sizes of this run."""


@dataclass(frozen=True)
class Section:
    """A result under its heading."""

    name: str
    title: str
    result: Result
    seconds: float
