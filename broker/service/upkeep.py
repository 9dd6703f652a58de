"""What happens with the passing of time: expiry, quarantines, and following other workers' changes."""

import asyncio
import logging
import time
from itertools import groupby

from broker.core.health import Problems
from broker.core.pipeline import Pipeline
from broker.gateway.gateway import Gateway
from broker.store import Store
from xfilter.errors import XFilterError

log = logging.getLogger(__name__)

TICK_SECONDS = 0.25
TIDY_SECONDS = 600
TOMBSTONE_SECONDS = 3600


class Upkeep:
    def __init__(
        self, store: Store, pipeline: Pipeline, gateway: Gateway, writing: asyncio.Lock, problems: Problems
    ) -> None:
        self._store = store
        self._pipeline = pipeline
        self._gateway = gateway
        self._writing = writing
        self._problems = problems

    async def run(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            try:
                await self._tick()
                self._problems.clear("store", "upkeep")
            except XFilterError as error:
                self._problems.report("store", "upkeep", str(error))

    async def expire(self) -> None:
        while await asyncio.to_thread(self._store.expire, time.time()):
            self._pipeline.note_changes()

    async def tidy(self) -> None:
        while True:
            await asyncio.sleep(TIDY_SECONDS)
            try:
                await asyncio.to_thread(self._store.purge, time.time() - TOMBSTONE_SECONDS)
            except XFilterError as error:
                log.warning("%s", error)

    async def _tick(self) -> None:
        await self.expire()
        await self._store_quarantines()
        if (await asyncio.to_thread(self._store.position)).revision != self._pipeline.follower.revision:
            self._pipeline.note_changes()
        while await asyncio.to_thread(self._store.has_notices):
            await self._announce()

    async def _store_quarantines(self) -> None:
        pending = self._pipeline.to_quarantine
        for revision, group in groupby(list(pending.items()), lambda item: item[1][1]):
            some = dict(group)
            await asyncio.to_thread(self._store.quarantine, {key: it[0] for key, it in some.items()}, revision)
            for key in some:
                if pending[key][1] == revision:
                    del pending[key]

    async def _announce(self) -> None:
        sent = asyncio.Event()
        async with self._writing:
            notices = await asyncio.to_thread(self._store.take_notices)
            expired = [notice.key for notice in notices if notice.status.state == "expired"]
            self._pipeline.note_changes([notice.key for notice in notices], expired)
            self._gateway.send_statuses([(notice.key, notice.status) for notice in notices], sent.set)
        await sent.wait()
        await asyncio.to_thread(self._store.forget_notices, notices)
