"""The links of one URL's entries that could not be followed. Each is tried again for as long as its entry is listed."""

from collections.abc import Iterable
from dataclasses import dataclass

_MOST_POLLS_BETWEEN_TRIES = 16


@dataclass(slots=True)
class _Failure:
    cause: str
    tries: int = 0
    polls_to_wait: int = 0


class FailedLinks:
    def __init__(self) -> None:
        self._failures: dict[bytes, _Failure] = {}

    @property
    def trouble(self) -> str | None:
        if not self._failures:
            return None
        cause, others = next(iter(self._failures.values())).cause, len(self._failures) - 1
        return f"{cause} (and {others:,} more)" if others else cause

    def keep_only(self, keys: Iterable[bytes]) -> None:
        self._failures = {key: self._failures[key] for key in keys if key in self._failures}

    def is_due(self, key: bytes) -> bool:
        """To be asked once in each poll."""
        if (failure := self._failures.get(key)) is None:
            return True
        failure.polls_to_wait -= 1
        return failure.polls_to_wait <= 0

    def failed(self, key: bytes, cause: str) -> bool:
        """Whether this is news."""
        failure = self._failures.setdefault(key, _Failure(""))
        is_news, failure.cause = failure.cause != cause, cause
        failure.polls_to_wait = min(1 << max(0, failure.tries - 1), _MOST_POLLS_BETWEEN_TRIES)
        failure.tries = min(failure.tries + 1, _MOST_POLLS_BETWEEN_TRIES)
        return is_news

    def succeeded(self, key: bytes) -> None:
        self._failures.pop(key, None)
