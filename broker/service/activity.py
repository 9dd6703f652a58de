"""What this worker has been doing lately, for people who watch it. All of it is bounded."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, Self

from broker.protocol.messages import Rejection

LISTENER_MESSAGES = 1000
LISTENER_BYTES = 16 * 2**20


class Sample(NamedTuple):
    """One second."""

    time: float
    documents: int
    matches: int
    rejected: int
    latency_p50: float | None
    latency_p99: float | None


class Listener:
    """Live match messages. A listener that falls behind loses the oldest, and holds up nothing."""

    def __init__(self) -> None:
        self.dropped = 0
        self._messages: deque[bytes] = deque()
        self._bytes = 0
        self._changed = asyncio.Event()
        self._is_closed = False

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        while not self._messages:
            if self._is_closed:
                raise StopAsyncIteration
            self._changed.clear()
            await self._changed.wait()
        self._bytes -= len(self._messages[0])
        return self._messages.popleft()

    def put(self, message: bytes) -> None:
        self._messages.append(message)
        self._bytes += len(message)
        while len(self._messages) > LISTENER_MESSAGES or (self._bytes > LISTENER_BYTES and len(self._messages) > 1):
            self._bytes -= len(self._messages.popleft())
            self.dropped += 1
        self._changed.set()

    def close(self) -> None:
        self._is_closed = True
        self._changed.set()


class Activity:
    def __init__(self) -> None:
        self.rejections: deque[tuple[float, Rejection]] = deque(maxlen=100)
        self.samples: deque[Sample] = deque(maxlen=600)
        self.match_counts: Counter[str] = Counter()
        self._listeners: dict[str, set[Listener]] = {}
        """By a subscription's key, by "<owner>/", or under "" for all."""
        self._latencies: list[float] = []
        self._matches = self._rejected = 0

    @contextmanager
    def listen(self, owner: str | None = None, name: str | None = None) -> Iterator[Listener]:
        scope = "" if owner is None else f"{owner}/{name or ''}"
        listener = Listener()
        self._listeners.setdefault(scope, set()).add(listener)
        try:
            yield listener
        finally:
            self._listeners[scope].remove(listener)
            if not self._listeners[scope]:
                del self._listeners[scope]

    def note_match(self, key: str, message: Callable[[], bytes]) -> None:
        self.match_counts[key] += 1
        self._matches += 1
        if self._listeners:
            for scope in key, key[: key.index("/") + 1], "":
                for listener in self._listeners.get(scope, ()):
                    listener.put(message())

    def note_rejection(self, rejection: Rejection) -> None:
        self.rejections.append((time.time(), rejection))
        self._rejected += 1

    def note_latencies(self, seconds: list[float]) -> None:
        self._latencies += seconds

    async def take_samples(self) -> None:
        try:
            while True:
                await asyncio.sleep(1 - time.time() % 1)
                latencies = sorted(self._latencies)
                p50, p99 = (latencies[int(share * len(latencies))] if latencies else None for share in (0.5, 0.99))
                self.samples.append(Sample(time.time(), len(latencies), self._matches, self._rejected, p50, p99))
                self._latencies, self._matches, self._rejected = [], 0, 0
        finally:
            for listeners in self._listeners.values():
                for listener in listeners:
                    listener.close()
