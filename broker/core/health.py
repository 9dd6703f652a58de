"""What is wrong now. One report reaches the log, `/healthz` and the metrics."""

import logging
from typing import NamedTuple

log = logging.getLogger(__name__)


class Problem(NamedTuple):
    part: str
    """`broker`, `store`, `matcher`, `source` or `destination`."""
    text: str
    is_failure: bool
    """Fails `/healthz`. Otherwise it is a warning there."""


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
