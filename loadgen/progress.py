"""Progress bars on standard error, shown only on a terminal."""

from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress

T = TypeVar("T")

console = Console(stderr=True)


def track(items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    if not console.is_terminal:
        yield from items
        return
    if total is None and isinstance(items, Sized):
        total = len(items)
    # Redraws are rare, because the thread that makes them competes with what is being timed.
    with Progress(console=console, transient=True, refresh_per_second=2, redirect_stdout=False) as progress:
        yield from progress.track(items, total=total, description=description, update_period=0.5)
