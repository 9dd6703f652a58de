"""What happens with the passing of time: expiry, announcements, and following other workers' changes."""

import asyncio
import logging
import time

from broker.matching.supervisor import Matching
from broker.service.dispatch import Dispatch
from broker.store import Store
from xfilter.errors import XFilterError

log = logging.getLogger(__name__)

TICK_SECONDS = 0.25
TIDY_SECONDS = 600
TOMBSTONE_SECONDS = 3600


class Upkeep:
    def __init__(self, store: Store, matching: Matching, dispatch: Dispatch, turn: asyncio.Lock) -> None:
        self._store = store
        self._matching = matching
        self._dispatch = dispatch
        self._turn = turn

    async def run(self) -> None:
        reported = ""
        while True:
            await asyncio.sleep(TICK_SECONDS)
            try:
                await self._tick()
                reported = ""
            except XFilterError as error:
                if str(error) != reported:
                    reported = str(error)
                    log.error("%s", error)

    async def expire(self) -> None:
        while await asyncio.to_thread(self._store.expire, time.time()):
            self._matching.is_behind = True

    async def _tick(self) -> None:
        """The store is polled outside a turn, so that documents do not wait for it when it is slow."""
        await self.expire()
        if self._matching.unusable:
            await self._matching.quarantine(self._matching.unusable, self._matching.revision)
        position = await asyncio.to_thread(self._store.position)
        if self._matching.is_behind or position.revision != self._matching.revision:
            async with self._turn:
                await self._matching.catch_up()
        while await asyncio.to_thread(self._store.has_notices):
            # Within a turn, so that no match follows the notice, and no later request's status comes before it.
            async with self._turn:
                notices = await asyncio.to_thread(self._store.take_notices)
                await self._matching.catch_up()
                sent = self._dispatch.send_statuses([(notice.key, notice.status) for notice in notices])
            await sent
            await asyncio.to_thread(self._store.forget_notices, notices)

    async def tidy(self) -> None:
        renewed_at = self._matching.revision
        while True:
            await asyncio.sleep(TIDY_SECONDS)
            if self._matching.revision != renewed_at:
                renewed_at = self._matching.revision
                await self._matching.worker.renew()
            try:
                await asyncio.to_thread(self._store.purge, time.time() - TOMBSTONE_SECONDS)
            except XFilterError as error:
                log.warning("%s", error)
