"""Live match messages for whoever watches over HTTP."""

import asyncio
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from broker.protocol.matches import Message

LISTENER_MESSAGES = 1000
LISTENER_BYTES = 16 * 2**20


class Listener:
    """Live match messages. A listener that falls behind loses the oldest, and holds up nothing."""

    def __init__(self, *, history: bool = True) -> None:
        self.history = history
        """Whether it hears subscriptions that keep a history."""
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

    async def take(self) -> list[bytes]:
        """All that has come, once there is any. Nothing, once it is closed."""
        first = await anext(self, None)
        messages = [] if first is None else [first, *self._messages]
        self._messages.clear()
        self._bytes = 0
        return messages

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


class Listeners:
    def __init__(self) -> None:
        self._by_scope: dict[str, set[Listener]] = {}
        """By a subscription's key, by "<owner>/", or under "" for all."""

    @contextmanager
    def listen(self, owner: str | None = None, name: str | None = None, *, history: bool = True) -> Iterator[Listener]:
        scope = "" if owner is None else f"{owner}/{name or ''}"
        listener = Listener(history=history)
        self._by_scope.setdefault(scope, set()).add(listener)
        try:
            yield listener
        finally:
            self._by_scope[scope].remove(listener)
            if not self._by_scope[scope]:
                del self._by_scope[scope]

    def tell(self, messages: list[Message]) -> None:
        for message in messages if self._by_scope else ():
            key = message.key
            for scope in key, key[: key.index("/") + 1], "":
                for listener in self._by_scope.get(scope, ()):
                    if listener.history or not message.options.history:
                        listener.put(message.json())

    def close(self) -> None:
        for listeners in self._by_scope.values():
            for listener in listeners:
                listener.close()
