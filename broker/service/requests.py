"""One turn of requests: check them, store them in one transaction, and only then answer."""

import asyncio
from collections.abc import Sequence
from functools import partial

from broker.errors import Refused, Unavailable
from broker.matching.supervisor import Matching
from broker.mqtt.connection import Received
from broker.mqtt.inbox import Inbox
from broker.protocol.messages import Status, parse_request
from broker.protocol.topics import Topics, check_level
from broker.service.directory import Directory
from broker.service.dispatch import Dispatch
from broker.settings import Settings
from broker.store import Change, Store
from broker.store.records import Quota, Written, options_of

BATCH_MESSAGES = 512
BATCH_BYTES = 2**20
_ROOM_FOR_OPTIONS = 64 * 1024
_LONGEST_ESCAPE = len(r"\u0000")


class Requests:
    def __init__(
        self,
        settings: Settings,
        inbox: Inbox,
        store: Store,
        matching: Matching,
        dispatch: Dispatch,
        directory: Directory,
    ) -> None:
        self.store_failure: str | None = None
        self._settings = settings
        self._topics = Topics(settings.prefix)
        self._quota = Quota(settings.limits.max_subscriptions_per_owner, settings.limits.max_characters_per_owner)
        self._inbox = inbox
        self._store = store
        self._matching = matching
        self._dispatch = dispatch
        self._directory = directory

    async def take_turn(self) -> None:
        messages, fresh = self._batch()
        listings, readings = [], []
        for message in fresh:
            if "/" in (key := self._topics.key_of(message.topic)):
                readings.append((key, self._read(key, message.payload)))
            else:
                listings.append((key, message.payload))
        changes = [reading for _, reading in readings if isinstance(reading, Change)]
        try:
            answers = iter([written.status for written in await self.apply(changes)])
        except Unavailable as error:
            answers = iter([Status.rejected(error)] * len(changes))
        self._dispatch.send_statuses(
            [(key, one if isinstance(one, Status) else next(answers)) for key, one in readings]
        )
        for owner, payload in listings:
            self._dispatch.send([await self._directory.answer(owner, payload)])
        self._dispatch.afterwards(partial(self._acknowledge, messages))

    async def apply(self, changes: Sequence[Change]) -> list[Written]:
        """For use within a turn. Raises `Unavailable` if nothing could be stored."""
        reasons = [self._objection(change) for change in changes]
        queries = {
            index: (change.request.xpath, options_of(change.request))
            for index, change in enumerate(changes)
            if change.request and not reasons[index]
        }
        if queries:
            for index, reason in zip(queries, await self._matching.check(list(queries.values())), strict=True):
                reasons[index] = reason
        written = iter(await self._write([change for change, no in zip(changes, reasons, strict=True) if not no]))
        return [Written(Status.rejected(reason), existed=False) if reason else next(written) for reason in reasons]

    async def _write(self, changes: list[Change]) -> list[Written]:
        if not changes:
            return []
        try:
            written = await asyncio.to_thread(self._store.write, changes, self._quota)
        except Unavailable as error:
            self.store_failure = str(error)
            raise
        self.store_failure = None
        self._matching.is_behind = True
        return written

    def _batch(self) -> tuple[list[Received], list[Received]]:
        """The messages taken from the inbox, and those of them to act on. A listing ends a batch: it can be long."""
        messages: list[Received] = []
        fresh, size = [], 0
        while self._inbox.waiting and len(messages) < BATCH_MESSAGES and size < BATCH_BYTES:
            _, message, stale = self._inbox.waiting.popleft()
            size += len(message.payload) if "/" in self._topics.key_of(message.topic) else BATCH_BYTES
            messages.append(message)
            if not stale:
                fresh.append(message)
        return messages, fresh

    def _read(self, key: str, payload: bytes) -> Change | Status:
        owner, _, name = key.partition("/")
        longest = _LONGEST_ESCAPE * self._settings.limits.max_query_length + _ROOM_FOR_OPTIONS
        try:
            # The broker has just carried these names, so it can carry the answers to them.
            check_level(owner, "owner")
            check_level(name, "name")
            if len(payload) > longest:
                raise Refused(f"the request has {len(payload):,} bytes, more than limits.max_query_length allows")
            return Change(owner, name, parse_request(payload) if payload else None)
        except Refused as error:
            return Status.rejected(error)

    def _objection(self, change: Change) -> str | None:
        if change.request is None:
            return None
        if change.request.since is not None and self._settings.keep is None:
            return "since needs an archive, and this service keeps none: start it with --keep, as in --keep 7d"
        if not self._settings.may_read(change.owner, change.request.feed):
            return f"{change.owner} has not been granted any feed in {change.request.feed}"
        return None

    def _acknowledge(self, messages: list[Received]) -> None:
        for message in messages:
            self._inbox.done(message)
