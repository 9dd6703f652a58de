"""What is wrong now. One report reaches the log, `/healthz` and the metrics."""

import logging
from typing import NamedTuple, Self

log = logging.getLogger(__name__)

PARTS = "broker", "store", "matcher", "source", "destination", "settings"


class Problem(NamedTuple):
    part: str
    """One of `PARTS`."""
    text: str
    is_failure: bool
    """Fails `/healthz`. Otherwise it is a warning there."""


class Health(NamedTuple):
    broker: bool
    store: bool
    matcher: bool
    problems: list[str]
    warnings: list[str]

    @classmethod
    def of(cls, found: list[Problem]) -> Self:
        failing = {problem.part for problem in found if problem.is_failure}
        problems, warnings = (
            [*dict.fromkeys(one.text for one in found if one.is_failure is it)] for it in (True, False)
        )
        return cls("broker" not in failing, "store" not in failing, "matcher" not in failing, problems, warnings)

    @property
    def ok(self) -> bool:
        return not self.problems


class Problems:
    def __init__(self) -> None:
        self._open: dict[tuple[str, str], Problem] = {}

    def report(self, part: str, subject: str, text: str, *, is_failure: bool = True, detail: str = "") -> None:
        """Anyone can read `text`, so owners' names belong in `detail`, which only the log gets. A repeat is silent."""
        problem = Problem(part, text, is_failure)
        if self._open.get((part, subject)) != problem:
            self._open[part, subject] = problem
            log.log(logging.ERROR if is_failure else logging.WARNING, "%s%s", text, detail and f": {detail}")

    def clear(self, part: str, subject: str) -> None:
        if problem := self._open.pop((part, subject), None):
            log.info("no longer so: %s", problem.text)

    def current(self) -> list[Problem]:
        return list(self._open.values())

    def failure(self, part: str) -> str | None:
        return next((one.text for one in self._open.values() if one.part == part and one.is_failure), None)
