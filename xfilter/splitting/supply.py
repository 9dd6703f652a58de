"""Fill the window, without waiting on a live input for longer than its reader should be kept waiting."""

import time
from collections.abc import Callable, Iterator

from xfilter.errors import DocumentError
from xfilter.splitting.window import Window

LOOK_AHEAD = 2**20
"""The most bytes that are read to settle a doubt."""
PROMPT = 0.1
"""Seconds to wait for the rest of something that can also be passed on as it is."""
PATIENT = 1.0
"""Seconds to wait before a guess."""

IsReady = Callable[[float], bool]
"""Whether a live input has more to give within so many seconds."""


class Supply:
    def __init__(self, pieces: Iterator[bytes], window: Window, is_ready: IsReady | None) -> None:
        self._pieces = pieces
        self._data = window.data
        self._is_ready = is_ready
        self._since = time.monotonic()
        self.ended = False
        self.fault: DocumentError | None = None
        """What ended the input early, such as damage to compressed data. What came before it is still split."""

    def start_clock(self) -> None:
        self._since = time.monotonic()

    def read(self, within: float | None = None) -> bool:
        """False at the end of the input, and if a live one has nothing `within` seconds of the clock's start."""
        while not self.ended:
            if within and self._is_ready and not self._is_ready(max(0.0, self._since + within - time.monotonic())):
                break
            try:
                piece = next(self._pieces, None)
            except DocumentError as error:
                piece, self.fault = None, error
            self.ended = piece is None
            if piece:
                self._data += piece
                return True
        return False
