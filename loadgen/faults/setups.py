"""The servers of a fault run, and the faults that each setup promises to survive."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractContextManager, AsyncExitStack, ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self

from broker.mqtt.address import Address
from loadgen.errors import Unavailable
from loadgen.faults.disk import small_disk
from loadgen.faults.network import Proxy
from loadgen.load import processes
from loadgen.load.postgres_server import PostgresServer
from loadgen.load.processes import Server

Fault = Callable[[float], Awaitable[None]]
"""Lasts about so many seconds, and undoes itself."""

_DISK_BYTES = 256 * 2**20


class Part:
    """A server that can be killed and started again."""

    server: Server

    def __init__(self, start: Callable[[], AbstractContextManager[Server]]) -> None:
        self._start = start
        self._running = ExitStack()

    async def __aenter__(self) -> Self:
        self.server = await asyncio.to_thread(self._running.enter_context, self._start())
        return self

    async def __aexit__(self, *exception: object) -> None:
        await asyncio.to_thread(self._running.close)

    async def kill(self, seconds: float) -> None:
        self.server.kill()
        await self.__aexit__()
        await asyncio.sleep(seconds)
        await self.__aenter__()

    async def freeze(self, seconds: float) -> None:
        with self.server.suspended():
            await asyncio.sleep(seconds)


class Setup(NamedTuple):
    address: Address
    """Where the load connects."""
    workers: list[Part]
    faults: dict[str, Fault]


@contextlib.asynccontextmanager
async def embedded(folder: Path) -> AsyncIterator[Setup]:
    """One worker, with its own broker and SQLite, on a small disk."""
    async with AsyncExitStack() as stack:
        disk, address = stack.enter_context(small_disk(folder / "worker", _DISK_BYTES)), processes.free_address()
        start = partial(processes.service, disk.folder, None, ["--listen", address.endpoint], disk.launcher)
        worker = await stack.enter_async_context(Part(start))
        clients = await stack.enter_async_context(Proxy(address))

        async def kill_broker(seconds: float) -> None:
            worker.server.kill_embedded_broker()
            await asyncio.sleep(seconds)

        async def fill_disk(seconds: float) -> None:
            with disk.full():
                await asyncio.sleep(seconds)

        yield Setup(
            clients.address,
            [worker],
            {
                "Worker and broker killed": worker.kill,
                "Worker frozen": worker.freeze,
                "Broker killed": kill_broker,
                "Clients' connections cut": clients.cut,
                "Disk full": fill_disk,
            },
        )


@contextlib.asynccontextmanager
async def group(folder: Path) -> AsyncIterator[Setup]:
    """Two workers on Mosquitto and PostgreSQL. Mosquitto is spared, since its death is known to lose messages."""
    if not (program := processes.find_mosquitto()):
        raise Unavailable("Mosquitto is not installed")
    async with AsyncExitStack() as stack:
        postgres = stack.enter_context(PostgresServer())
        database = await stack.enter_async_context(Part(postgres.running))
        broker = stack.enter_context(processes.mosquitto(program, folder))
        to_broker, to_database, clients = [
            await stack.enter_async_context(Proxy(address))
            for address in (broker.address, postgres.address, broker.address)
        ]
        flags = ["--group", "faults", "--store", postgres.url(port=to_database.address.port)]
        first, second = [
            await stack.enter_async_context(
                Part(partial(processes.service, folder / name, Server(broker.pid, to_broker.address), flags))
            )
            for name in ("first", "second")
        ]
        yield Setup(
            clients.address,
            [first, second],
            {
                "First worker killed": first.kill,
                "Second worker killed": second.kill,
                "Database killed": database.kill,
                "Workers' connections to the broker cut": to_broker.cut,
                "Workers' connections to the database cut": to_database.cut,
                "Clients' connections cut": clients.cut,
            },
        )


SETUPS = {"embedded": embedded, "group": group}
