"""Progress bars on standard error, shown only on a terminal.

They are redrawn between items. A thread that redrew them would be counted in what is being timed.
"""

import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress

T = TypeVar("T")

_REDRAW_SECONDS = 0.25


class _Bars:
    def __init__(self) -> None:
        self._progress = Progress(
            console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
        )
        self._drawn = time.monotonic()

    def track(self, items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
        if not self._progress.console.is_terminal:
            yield from items
            return
        task = self._progress.add_task(description, total=len(items) if isinstance(items, Sized) else total)
        try:
            for done, item in enumerate(items):
                if time.monotonic() - self._drawn > _REDRAW_SECONDS:
                    self._progress.start()
                    self._progress.update(task, completed=done, refresh=True)
                    self._drawn = time.monotonic()
                yield item
        finally:
            self._progress.remove_task(task)
            if not self._progress.tasks:
                self.clear()

    def clear(self) -> None:
        """Take the bars off the screen, and give the cursor back."""
        self._progress.live.stop()


_bars = _Bars()
track, clear = _bars.track, _bars.clear
