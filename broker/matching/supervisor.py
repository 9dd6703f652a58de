"""The service's side of the matcher: when a call dies, find out whose fault it was and carry on without them.

The tree engine names the subscriptions it is about to evaluate, so an overrun there convicts them at once. Any other
casualty is narrowed down: the suspects are tried in ever smaller sets, each on an index of its own, until one fails
alone. A survey, which runs only the shared index and its joins, says who they are. If that fails too, the document is
read with no query at all: either it is at fault, or every subscription is a suspect.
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
        if casualty.is_overrun and casualty.suspects:
            await self._convict(casualty.suspects, document, casualty)
        survey = await self._attempt(Router.route_part, document, [])
        # A crash may be an accident, such as a signal from outside.
        if isinstance(survey, Casualty) and not survey.is_overrun:
            survey = await self._attempt(Router.route_part, document, [])
        if isinstance(survey, Casualty):
            parts = self._route_all_apart(document)
        else:
            yield survey
            parts = self.route_parts(document, survey.deferred if isinstance(survey, Routed) else [])
        async for part in parts:
            yield part

    async def route_parts(self, document: Document, keys: list[str]) -> AsyncIterator[Result]:
        """The results for subscriptions that were deferred."""
        while keys:
            part = await self._attempt(Router.route_part, document, keys)
            if not isinstance(part, Casualty):
                yield part
                keys = part.deferred if isinstance(part, Routed) else []
            elif guilty := await self._convict_named(keys, document, part):
                keys = [key for key in keys if key not in guilty]
            else:
                async for result in self._route_apart(document, keys):
                    yield result
                return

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

    async def _route_all_apart(self, document: Document) -> AsyncIterator[Result]:
        suspects = await self._attempt(Router.survey_apart, document)
        if isinstance(suspects, Casualty):
            reason = f"matching the document failed repeatedly, and reading it {suspects}, so it was passed over"
            yield Rejection.of(*document, DocumentError(reason))
        elif isinstance(suspects, Rejection):
            yield suspects
        else:
            async for part in self._route_apart(document, suspects):
                yield part

    async def _route_apart(self, document: Document, failed_together: list[str]) -> AsyncIterator[Result]:
        sets = _split(failed_together)
        while sets:
            if not (keys := sets.pop()):
                continue
            part = await self._attempt(Router.route_apart, document, keys)
            if not isinstance(part, Casualty):
                sets.append(part.deferred if isinstance(part, Routed) else [])
                yield part
            elif guilty := await self._convict_named(keys, document, part):
                sets.append([key for key in keys if key not in guilty])
            elif len(keys) == 1:
                await self._convict(keys, document, part)
            else:
                sets += _split(keys)

    async def _attempt(self, method: Callable[..., T], *arguments: object) -> T | Casualty:
        try:
            return await self.worker.call(method, *arguments)
        except Casualty as casualty:
            self._item_of(casualty)
            return casualty

    async def _convict_named(self, keys: list[str], document: Document, casualty: Casualty) -> set[str]:
        guilty = set(keys).intersection(casualty.suspects) if casualty.is_overrun else set()
        if guilty:
            await self._convict(sorted(guilty), document, casualty)
        return guilty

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
        """A death outside any item is nobody's fault."""
        if casualty.item == UNTIMED:
            raise Unavailable(f"the matcher {casualty}") from None
        return casualty.item


def _split(keys: list[str]) -> list[list[str]]:
    return [keys[start::SPLIT_INTO] for start in range(SPLIT_INTO)]


def quarantine_reason(place: str, casualty: Casualty) -> str:
    return f"its evaluation on {place} {casualty}. Simplify the query, and subscribe again"
