"""A proxy on loopback whose connections can be cut."""

import asyncio
import contextlib
from typing import Self

from broker.mqtt.address import Address


class Proxy:
    address: Address

    def __init__(self, target: Address) -> None:
        self._target = target
        self._writers: set[asyncio.StreamWriter] = set()
        self._is_down = False

    async def __aenter__(self) -> Self:
        self._server = await asyncio.start_server(self._forward, "127.0.0.1", 0)
        self.address = Address(*self._server.sockets[0].getsockname())
        return self

    async def __aexit__(self, *exception: object) -> None:
        self._server.close()
        await self.cut(0)

    async def cut(self, seconds: float) -> None:
        """Drop every connection, with whatever was on its way, and each new one for so long."""
        self._is_down = True
        for writer in self._writers:
            writer.transport.abort()
        await asyncio.sleep(seconds)
        self._is_down = False

    async def _forward(self, client_reader: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        with contextlib.closing(client), contextlib.suppress(OSError, asyncio.CancelledError):
            if not self._is_down:
                reader, server = await asyncio.open_connection(self._target.host, self._target.port)
                await asyncio.gather(self._copy(client_reader, server), self._copy(reader, client))

    async def _copy(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._writers.add(writer)
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while (data := await reader.read(2**16)) and not writer.is_closing():
                writer.write(data)
                await writer.drain()
        self._writers.discard(writer)
