"""A subscription's matches as server-sent events."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager

from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from broker.core.listeners import Listener
from broker.errors import Unavailable
from broker.protocol.messages import Status
from broker.service import Service

HEARTBEAT = 15.0
MAX_STREAMS = 1000


class Streams:
    """The open streams. They would never end by themselves, so the server ends them when it stops."""

    def __init__(self) -> None:
        self._listeners: set[Listener] = set()
        self._is_closed = False

    @contextmanager
    def open(self, service: Service, owner: str, name: str) -> Iterator[Listener]:
        if self._is_closed:
            raise Unavailable("the service is stopping")
        if len(self._listeners) >= MAX_STREAMS:
            raise Unavailable(f"{MAX_STREAMS:,} streams are open, which is the limit: take matches over MQTT instead")
        with service.activity.listen(owner, name) as listener:
            self._listeners.add(listener)
            try:
                yield listener
            finally:
                self._listeners.remove(listener)

    def close(self) -> None:
        self._is_closed = True
        for listener in self._listeners:
            listener.close()


class MatchStream(StreamingResponse):
    media_type = "text/event-stream"

    def __init__(self, service: Service, owner: str, name: str, *, exists: bool, streams: Streams) -> None:
        # nginx would otherwise hold events back.
        super().__init__((), headers={"X-Accel-Buffering": "no"})
        self._service = service
        self._subscription = owner, name
        self._status = Status(state="active") if exists else None
        self._streams = streams

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # Listening starts before the headers go out, so a client that has them misses nothing.
        with self._streams.open(self._service, *self._subscription) as listener:
            self.body_iterator = self._events(listener)
            await super().__call__(scope, receive, send)

    async def _events(self, listener: Listener) -> AsyncIterator[bytes]:
        yield b": listening\n\n"
        beat = time.monotonic() + HEARTBEAT
        while True:
            try:
                async with asyncio.timeout(beat - time.monotonic()):
                    message = await anext(listener)
            except StopAsyncIteration:
                return
            except TimeoutError:
                yield await self._heartbeat()
                if self._status is not None and self._status.state == "removed":
                    return
                beat = time.monotonic() + HEARTBEAT
                continue
            if listener.dropped:
                dropped, listener.dropped = listener.dropped, 0
                yield b'event: dropped\ndata: {"count":%d}\n\n' % dropped
            # JSON escapes line ends, so no document can end an event or forge one.
            yield b"data: %b\n\n" % message

    async def _heartbeat(self) -> bytes:
        """Keeps proxies from closing a quiet stream, and says so if there is a reason for the quiet."""
        before = self._status
        try:
            found = await self._service.subscription(*self._subscription)
        except Unavailable:
            return b":\n\n"
        if found is not None:
            self._status = Status(state=found.state, error=found.error)
        elif before is not None:
            self._status = Status(state="removed")
        if self._status is None or self._status == before:
            return b":\n\n"
        return b"event: status\ndata: %b\n\n" % self._status.encode()
