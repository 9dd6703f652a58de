"""The service's side of the matcher: when a call dies, find out whose fault it was and carry on without them.

The tree engine names the subscriptions it is about to evaluate, so a passed deadline there convicts them at once. Any
other casualty is narrowed down. The document is read with nothing evaluated; if even that fails several times, the
document is at fault. Otherwise the subscriptions it wakes are tried in ever smaller sets, until one fails alone.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from typing import TypeVar

from broker.errors import Unavailable
from broker.isolation.progress import UNTIMED
from broker.isolation.worker import Casualty, Worker
from broker.matching.router import Document, Router, Standing
from broker.matching.table import Routed
from broker.protocol.messages import MAX_ERROR_CHARACTERS, Rejection, digest
from broker.settings import Settings
from broker.store import Store
from xfilter.errors import DocumentError

log = logging.getLogger(__name__)

T = TypeVar("T")

ATTEMPTS = 3
SPLIT_INTO = 16

Result = Routed | Rejection


class Matching:
    """The caller makes one call at a time. Any may raise `Unavailable`, and can then be made again."""

    def __init__(self, settings: Settings, store: Store, observe: Callable[[Standing], None]) -> None:
        self.worker = Worker(Router, settings, deadline=settings.deadline, memory=settings.limits.matcher_memory)
        self.revision = 0
        self.is_behind = True
        """Set by whoever writes to the store. In a group another worker may have done so at any time."""
        self._in_group = settings.group is not None
        self._store = store
        self._observe = observe
        self.unusable: dict[str, str] = {}
        """Stored queries that the matcher could not take, with the reasons."""

    async def catch_up(self) -> None:
        self._note(await self._untimed(self.worker.call(Router.catch_up)))

    async def check(self, queries: Sequence[tuple[str, str]]) -> list[str | None]:
        try:
            return await self.worker.call(Router.check, queries)
        except Casualty as casualty:
            index = self._item_of(casualty)
            before, after = queries[:index], queries[index + 1 :]
            return [*await self.check(before), f"preparing the query {casualty}", *await self.check(after)]

    async def route(self, documents: Sequence[Document]) -> list[Result] | Casualty:
        """Results for the first documents, or the casualty of the very first, to be passed to `recover`."""
        try:
            standing, results = await self.worker.call(Router.route, documents, self.is_behind or self._in_group)
        except Casualty as casualty:
            index = self._item_of(casualty)
            return await self.route(documents[:index]) if index else casualty
        if standing:
            self._note(standing)
        return results

    async def recover(self, document: Document, casualty: Casualty) -> AsyncIterator[Result]:
        """The results, in parts, of a document whose routing failed."""
        log.warning("matching a document of %s %s", document[0], casualty)
        if casualty.timed_out and casualty.suspects:
            await self._convict(casualty.suspects, document, casualty)
        for _ in range(ATTEMPTS):
            try:
                survey = await self.worker.call(Router.route_part, document, [])
            except Casualty as again:
                casualty = again
                continue
            yield survey
            if isinstance(survey, Routed):
                async for part in self.route_parts(document, survey.deferred):
                    yield part
            return
        error = DocumentError(f"reading the document {casualty} in each of {ATTEMPTS} attempts, so it was passed over")
        yield Rejection.of(*document, error)

    async def route_parts(self, document: Document, keys: list[str]) -> AsyncIterator[Result]:
        sets = [keys]
        while sets:
            if not (keys := sets.pop()):
                continue
            try:
                part = await self.worker.call(Router.route_part, document, keys)
            except Casualty as casualty:
                if casualty.timed_out and (guilty := set(keys).intersection(casualty.suspects)):
                    await self._convict(sorted(guilty), document, casualty)
                    sets.append([key for key in keys if key not in guilty])
                elif len(keys) == 1:
                    await self._convict(keys, document, casualty)
                else:
                    sets += [keys[start::SPLIT_INTO] for start in range(SPLIT_INTO)]
                continue
            if isinstance(part, Routed):
                sets.append(part.deferred)
            yield part

    async def quarantine(self, reasons: dict[str, str], revision: int) -> None:
        reasons = {key: reason[:MAX_ERROR_CHARACTERS] for key, reason in reasons.items()}
        self.is_behind = True
        await asyncio.to_thread(self._store.quarantine, reasons, revision)

    async def archive(self, documents: Sequence[Document]) -> None:
        try:
            await self.worker.call(Router.archive, documents)
        except Casualty as casualty:
            log.warning("archiving %s: taking the documents one at a time", casualty)
            for document in documents:
                try:
                    await self.worker.call(Router.archive, [document])
                except Casualty as again:
                    log.error("archiving the document %s %s: it will not be replayed", digest(document[1]), again)

    async def is_replaying(self, key: str, revision: int) -> bool:
        await self.catch_up()
        return await self._untimed(self.worker.call(Router.is_replaying, key, revision))

    async def finish_replay(self, key: str, revision: int) -> None:
        self._note(await self._untimed(self.worker.call(Router.finish_replay, key, revision)))

    async def _convict(self, keys: list[str], document: Document, casualty: Casualty) -> None:
        # The matcher may have caught up within the call that died, so it says itself which revision it was running.
        await self.quarantine(
            dict.fromkeys(keys, quarantine_reason(f"a document of {document[0][:200]}", casualty)), casualty.version
        )
        await self.catch_up()

    def _note(self, standing: Standing) -> None:
        self.revision = standing.revision
        self.is_behind = False
        self.unusable = standing.unusable
        self._observe(standing)

    async def _untimed(self, call: Awaitable[T]) -> T:
        try:
            return await call
        except Casualty as casualty:
            raise Unavailable(f"the matcher {casualty}") from None

    @staticmethod
    def _item_of(casualty: Casualty) -> int:
        if casualty.item == UNTIMED:
            raise Unavailable(f"the matcher {casualty}") from None
        return casualty.item


def quarantine_reason(place: str, casualty: Casualty) -> str:
    return f"its evaluation on {place} {casualty}. Simplify the query, and subscribe again"
