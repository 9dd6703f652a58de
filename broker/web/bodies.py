"""Read request bodies within bounds: on each one's size, on its silences, and on all that are held at once."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager

from fastapi import HTTPException, Request

from broker.errors import TooLarge, Unavailable

LONGEST_SILENCE = 30.0


class Bodies:
    def __init__(self, capacity: int) -> None:
        self._room = capacity

    @asynccontextmanager
    async def hold(self, request: Request, limit: int) -> AsyncIterator[bytes]:
        too_large = TooLarge(f"the request's body is larger than the limit of {limit:,} bytes")
        if int(request.headers.get("content-length", 0)) > limit:
            raise too_large
        size = 0
        try:
            chunks = []
            stream = request.stream()
            while chunk := await _next_chunk(stream):
                size += len(chunk)
                self._room -= len(chunk)
                if size > limit:
                    raise too_large
                if self._room < 0:
                    raise Unavailable("too many large requests are under way: try again")
                chunks.append(chunk)
            body = b"".join(chunks)
            chunks.clear()
            yield body
        finally:
            self._room += size


def body_of(request: Request, limit: int) -> AbstractAsyncContextManager[bytes]:
    bodies: Bodies = request.app.state.bodies
    return bodies.hold(request, limit)


async def _next_chunk(stream: AsyncIterator[bytes]) -> bytes:
    try:
        async with asyncio.timeout(LONGEST_SILENCE):
            return await anext(stream, b"")
    except TimeoutError:
        raise HTTPException(408, "the request's body stopped arriving") from None
