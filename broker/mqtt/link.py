"""A connection that comes back after it is lost."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable

from broker.backoff import Backoff
from broker.errors import ServiceError, Unavailable
from broker.mqtt.connection import Connection, Receiver
from broker.mqtt.dialer import Dialer

log = logging.getLogger(__name__)

REJOIN_SECONDS = 6
"""By this long after a broker is back, every link has tried it."""


class Link:
    def __init__(
        self,
        dialer: Dialer,
        client_id: str,
        prepare: Callable[[Connection], Awaitable[None]],
        receive: Receiver | None = None,
        *,
        persistent: bool = False,
    ) -> None:
        """`prepare` is awaited on each new connection."""
        self._dialer = dialer
        self.client_id = client_id
        self._prepare = prepare
        self._receive = receive
        self._persistent = persistent
        self._keeper: asyncio.Task[None] | None = None
        self.connection: Connection | None = None
        self.reconnects = 0
        self.failure: str | None = None
        """Why the connection cannot be made again, while that is so."""

    @property
    def is_up(self) -> bool:
        return self.connection is not None and self.connection.is_open

    async def start(self, patience: float = 0) -> None:
        """Make the first connection, waiting up to `patience` seconds for a broker that is not there yet."""
        give_up = time.monotonic() + patience
        backoff = Backoff(longest=1)
        while not self._keeper:
            try:
                self._keeper = asyncio.create_task(self._keep_up(await self._connect()))
            except Unavailable:
                if time.monotonic() >= give_up:
                    raise
                await backoff.wait()

    async def stop(self) -> None:
        if self._keeper:
            self._keeper.cancel()
            await asyncio.wait([self._keeper])
        if self.connection:
            await self.connection.close()

    async def _connect(self) -> Connection:
        connection = await self._dialer.connect(self.client_id, self._receive, persistent=self._persistent)
        try:
            await self._prepare(connection)
        except BaseException:
            connection.abort()
            raise
        self.connection, self.failure = connection, None
        return connection

    async def _keep_up(self, connection: Connection) -> None:
        backoff = Backoff()
        while True:
            since = time.monotonic()
            await connection.lost()
            backoff.reset_after(math.inf if connection.has_delivered else time.monotonic() - since)
            why = connection.farewell and f": {connection.farewell}"
            log.warning("%s lost its connection to %s%s", self.client_id, self._dialer.address, why)
            connection = await self._reconnect(backoff)
            self.reconnects += 1
            log.info("%s is connected again", self.client_id)

    async def _reconnect(self, backoff: Backoff) -> Connection:
        while True:
            await backoff.wait()
            try:
                return await self._connect()
            except ServiceError as error:
                if str(error) != self.failure:
                    self.failure = str(error)
                    log.warning("%s; trying again", error)
