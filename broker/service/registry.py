"""Requests: check them, store them in one transaction, and only then answer. No document is in their way."""

import asyncio
from collections.abc import Sequence

from broker.core.dispatcher import Dispatcher
from broker.core.health import Problems
from broker.core.pipeline import Pipeline
from broker.errors import Unavailable
from broker.gateway.gateway import Gateway
from broker.matching.table import Table
from broker.protocol.messages import Status
from broker.service.bulk import answer_bulk
from broker.service.directory import Directory
from broker.settings import Settings
from broker.store import Change, Store
from broker.store.records import Quota, Written, options_of
from xfilter.errors import QueryError

PATIENCE_SECONDS = 30


class Registry:
    def __init__(
        self,
        settings: Settings,
        store: Store,
        directory: Directory,
        pipeline: Pipeline,
        dispatcher: Dispatcher,
        gateway: Gateway,
        problems: Problems,
    ) -> None:
        self.writing = asyncio.Lock()
        """Held from a write to the sending of its statuses, so that they go out in the order of the writes."""
        self.settings = settings
        self._quota = Quota(settings.limits.max_subscriptions_per_owner, settings.limits.max_characters_per_owner)
        self._store = store
        self._directory = directory
        self._pipeline = pipeline
        self._dispatcher = dispatcher
        self._gateway = gateway
        self._problems = problems
        self._scratch = Table(settings)

    async def answer(self, requests: Sequence[Change | tuple[str, Status]]) -> None:
        changes = [request for request in requests if isinstance(request, Change)]
        async with self.writing:
            try:
                statuses = iter([written.status for written in await self._apply(changes)])
            except Unavailable as error:
                statuses = iter([Status.rejected(error)] * len(changes))
            self._gateway.send_statuses(
                [(one.key, next(statuses)) if isinstance(one, Change) else one for one in requests]
            )

    async def listing(self, owner: str, payload: bytes) -> bytes:
        bulk = await answer_bulk(self, self._directory.store, self._quota, owner, payload)
        return bulk or await self._directory.answer(owner, payload)

    async def check(self, changes: Sequence[Change]) -> list[Status | None]:
        """What `apply` would object to or warn of, short of the owner's quota."""
        async with self.writing:
            return await asyncio.to_thread(self._checks, changes, [self._objection(change) for change in changes])

    async def apply(self, changes: Sequence[Change]) -> list[Written]:
        """For changes that did not come through the broker. Raises `Unavailable` if nothing could be stored."""
        self._gateway.require_broker()
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                await self.writing.acquire()
        except TimeoutError:
            raise Unavailable("the service is too busy to take the request: try again") from None
        # A caller that leaves must not come between the write and what follows from it.
        return await asyncio.shield(self._apply_and_announce(changes))

    async def _apply_and_announce(self, changes: Sequence[Change]) -> list[Written]:
        try:
            results = await self._apply(changes)
            made = [
                (one.key, it.status) for one, it in zip(changes, results, strict=True) if it.status.state != "rejected"
            ]
            for key, _ in made:
                self._gateway.supersede_request(key)
            self._gateway.send_statuses(made)
            return results
        finally:
            self.writing.release()

    async def _apply(self, changes: Sequence[Change]) -> list[Written]:
        if not changes:
            return []
        objections = [self._objection(change) for change in changes]
        if any(change.request and change.request.since for change in changes):
            await self._pipeline.archived()
        try:
            with self._pipeline.giving_way():
                results = await asyncio.to_thread(self._check_and_write, changes, objections)
        except Unavailable as error:
            self._problems.report("store", "requests", str(error))
            raise
        keys: dict[str, list[str]] = {"active": [], "removed": [], "rejected": []}
        for change, written in zip(changes, results, strict=True):
            keys[written.status.state].append(change.key)
        if keys["active"] or keys["removed"]:
            self._problems.clear("store", "requests")
            self._pipeline.note_changes(keys["active"], keys["removed"])
        return results

    def _objection(self, change: Change) -> str | None:
        owner, _, request = change
        if request is None:
            return None
        if request.since is not None and self.settings.keep is None:
            return "since needs an archive, and this service keeps none: start it with --keep, as in --keep 7d"
        if not self.settings.may_read(owner, request.feed):
            return f"{owner} has not been granted any feed in {request.feed}"
        if self._dispatcher.destinations:
            return self._dispatcher.destinations.objection(owner, request)
        return "this service has no destinations, and keeps no history" if request.to or request.history else None

    def _check_and_write(self, changes: Sequence[Change], objections: list[str | None]) -> list[Written]:
        """In a thread."""
        checks = self._checks(changes, objections)
        good = [change for change, check in zip(changes, checks, strict=True) if not (check and check.error)]
        written = iter(self._store.write(good, self._quota) if good else ())
        results = []
        for check in checks:
            result = Written(check, existed=False) if check and check.error else next(written)
            results.append(result._replace(status=check) if check and not result.status.error else result)
        return results

    def _checks(self, changes: Sequence[Change], objections: list[str | None]) -> list[Status | None]:
        """A batch's queries stay in the table until its end, so that those of one form are planned once."""
        try:
            pairs = zip(changes, objections, strict=True)
            return [Status.rejected(no) if no else self._check(one) for one, no in pairs]
        finally:
            for change in changes:
                self._scratch.discard(change.key)

    def _check(self, change: Change) -> Status | None:
        """A rejection, or `active` with warnings, or None if there is nothing to say."""
        if change.request is None:
            return None
        try:
            self._scratch.put(change.key, change.request.xpath, options_of(change.request))
            warnings = self._scratch.warnings(change.key)
        except (QueryError, ValueError) as error:
            return Status.rejected(error)
        except MemoryError:
            return Status.rejected("preparing the query ran out of memory")
        return Status(state="active", warnings=warnings) if warnings else None
