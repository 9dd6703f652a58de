"""`xfilter match` on many small documents in a row, against the same elements under one root."""

import random
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path

from loadgen.benchmarks.run import Run
from loadgen.measure.oracle import expect
from loadgen.measure.timing import timed
from loadgen.progress import track
from loadgen.results import Cell, Figure, Result, Table
from xfilter.cli.main import run as run_command

_ROUNDS = 2
_LINES = {
    "under one root": "{}\n",
    "one on each line": "{}\n",
    "each with a declaration": '<?xml version="1.0" encoding="UTF-8"?>\n{}\n',
    "in a log, with `--records`": "<34>1 2026-03-02T08:00:01Z meter7 readings - - - {}\n",
}


def _printed(arguments: list[str], output: Path) -> None:
    with output.open("w") as file, redirect_stdout(file), redirect_stderr(StringIO()):
        run_command(["match", *arguments])


def records(run: Run) -> Result:
    chance = random.Random(run.seed)
    powers = [chance.randrange(1000) for _ in range(run.count(1_000_000, 500))]
    readings = [f'<reading id="{n}"><meter>m{n % 977}</meter><kw>{kw}</kw></reading>' for n, kw in enumerate(powers)]
    files = {layout: run.scratch / f"{number}.xml" for number, layout in enumerate(_LINES)}
    for layout, path in files.items():
        text = "".join(map(_LINES[layout].format, readings))
        path.write_text(f"<log>\n{text}</log>\n" if layout == "under one root" else text)
    jobs = [
        ("1% match", ["-q", "//reading[kw >= 990]/kw"], [kw for kw in powers if kw >= 990]),
        ("50% match", ["-q", "//reading[kw >= 500]/kw"], [kw for kw in powers if kw >= 500]),
        ("50% are counted", ["--count", "-q", "//reading[kw >= 500]"], [sum(kw >= 500 for kw in powers)]),
    ]
    output = run.scratch / "output.txt"
    rows: list[list[Cell]] = []
    figures = []
    for job, arguments, answer in jobs:
        seconds: dict[str, list[float]] = {layout: [] for layout in files}
        for layout, path in track([*files.items()] * run.size(_ROUNDS, 1), job):
            flags = ["--records"] * ("--records" in layout)
            seconds[layout].append(timed(partial(_printed, [*arguments, *flags, str(path)], output))[1])
            expect(f"{job}, {layout}", list(map(int, output.read_text().split())), answer)
        ratios = {layout: min(times) / min(seconds["under one root"]) for layout, times in seconds.items()}
        rows += [[job, layout, 1e6 * min(seconds[layout]) / len(powers), ratios[layout]] for layout in files]
        name = f"{len(powers):,} records against one root, {job}"
        figures.append(Figure(name, ratios["one on each line"], "×", at_most=2))
    return Result(
        figures,
        [Table("", ["Job", "Records", "µs for each", "Against one root"], rows)],
        notes=[
            f"`xfilter match` on {len(powers):,} records such as `{readings[0]}`, with `//reading[kw >= N]/kw`. "
            "Each time is the lesser of two, and leaves out the start of the process."
        ],
    )
