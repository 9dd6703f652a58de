"""Print warnings about subscriptions, but not so many that a file of them buries the results."""

from collections.abc import Iterable
from typing import Self

from xfilter.cli.main import tell

_MOST_SHOWN = 20


class Warnings:
    def __init__(self) -> None:
        self._count = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._count > _MOST_SHOWN:
            tell(f"warning: {self._count - _MOST_SHOWN:,} more warnings are not shown.")

    def show(self, warnings: Iterable[str], about: str = "") -> None:
        for warning in warnings:
            self._count += 1
            if self._count <= _MOST_SHOWN:
                tell(f"warning: {about}: {warning}" if about else f"warning: {warning}")
