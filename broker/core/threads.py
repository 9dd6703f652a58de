"""Threads for matching. Unlike an executor's they are not joined at exit, so a slow query cannot delay a stop."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from queue import SimpleQueue

Task = Callable[[], Callable[[], None]]
"""Runs in a thread, and gives what is to be called on the event loop afterwards."""


class Threads:
    def __init__(self) -> None:
        self.busy = 0
        self._started = 0
        self._tasks: SimpleQueue[Task | None] = SimpleQueue()
        self._loop = asyncio.get_running_loop()
        self._is_closed = False

    def run(self, task: Task) -> None:
        self.busy += 1
        if self.busy > self._started:
            self._started += 1
            threading.Thread(target=self._serve, name="matcher", daemon=True).start()
        self._tasks.put(task)

    def close(self) -> None:
        self._is_closed = True
        for _ in range(self._started):
            self._tasks.put(None)

    def _serve(self) -> None:
        while task := self._tasks.get():
            sequel = task()
            # The loop may have closed meanwhile.
            with contextlib.suppress(RuntimeError):
                self._loop.call_soon_threadsafe(self._finish, sequel)
            del task, sequel

    def _finish(self, sequel: Callable[[], None]) -> None:
        self.busy -= 1
        if not self._is_closed:
            sequel()
