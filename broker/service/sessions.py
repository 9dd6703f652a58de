"""The service's three connections to the broker: one for documents, one for requests, and one for all it sends."""

import asyncio
import logging
import time
from collections.abc import Callable
from functools import partial

from broker.errors import Unavailable
from broker.mqtt.address import Address
from broker.mqtt.connection import Connection, Dialer
from broker.mqtt.inbox import Inbox
from broker.mqtt.outbox import Outbox
from broker.mqtt.probe import check_broker
from broker.mqtt.supersession import Supersession
from broker.protocol.topics import Topics
from broker.service.folder import Session
from broker.settings import Settings
from broker.store import Store, seats

log = logging.getLogger(__name__)

QUIET_SECONDS = 0.5
"""A broker does not say when a session's queue is empty. This long without a message is taken to mean it."""


class Sessions:
    def __init__(self, settings: Settings, address: Address, store: Store, arrived: Callable[[], None]) -> None:
        self._settings = settings
        self._store = store
        self._seat: seats.Seat | None = None
        self._dialer = Dialer(address)
        self._topics = Topics(settings.prefix)
        self._session = Session.load(settings.data)
        self._client_id = settings.client_id or self._session.client_id
        self._patterns: dict[str, list[str]] = {}
        self.outbox = Outbox(self._dialer, f"{self._client_id}-out", settings.limits.max_message_bytes)
        self.documents = self._inbox("in", [self._topics.documents("#"), *settings.inputs], arrived)
        self.requests = self._inbox("sub", [self._topics.requests("#")], arrived)
        self._supersession = self.requests.supersession = Supersession()
        self.links = self.outbox.link, self.requests.link, self.documents.link

    @property
    def is_up(self) -> bool:
        return all(link.is_up for link in self.links) and self.outbox.refusal is None

    async def connect(self) -> None:
        """Check the broker. No message is taken yet."""
        await self.outbox.link.start(self._settings.broker_wait)
        if self._settings.broker:
            await check_broker(self._dialer, self._topics, self._client_id, shared=self._settings.group is not None)

    async def listen(self) -> None:
        # Both the old filters and the new are on record until the broker is known to hold only the new.
        before = self._session.patterns
        self._session.patterns = {name: sorted({*before.get(name, ()), *new}) for name, new in self._patterns.items()}
        await asyncio.to_thread(self._session.save, self._settings.data)
        await (self._join(self._settings.group) if self._settings.group else self._open_inboxes(self._client_id))
        self._session.patterns = self._patterns
        await asyncio.to_thread(self._session.save, self._settings.data)

    async def drain(self) -> None:
        """Finish what has been taken. A member of a group first leaves it, and finishes its share too."""
        try:
            async with asyncio.timeout(self._settings.drain):
                if self._seat:
                    await self._leave(self._seat)
                self.documents.stop_taking()
                self.requests.stop_taking()
                await self._until(self._is_idle)
        except TimeoutError:
            log.warning("stopping before all was drained: the broker keeps the rest for the next start")

    def supersede_request(self, key: str) -> None:
        """For a change that did not come through the broker."""
        self._supersession.note(self._topics.requests(key))

    async def close(self) -> None:
        await asyncio.gather(*(link.stop() for link in self.links))

    async def _open_inboxes(self, client_id: str) -> None:
        for name, inbox in ("sub", self.requests), ("in", self.documents):
            inbox.link.client_id = f"{client_id}-{name}"
            await inbox.link.start(self._settings.broker_wait)

    async def _join(self, group: str) -> None:
        self._seat = seat = await asyncio.to_thread(self._store.transact, seats.choose, group, self._client_id)
        try:
            await self._open_inboxes(seat.client_id)
        except BaseException:
            await asyncio.to_thread(self._store.transact, seats.release, seat, is_drained=False)
            raise
        if vacant := await asyncio.to_thread(self._store.transact, seats.occupy, seat):
            log.warning("%d of the group's sessions have no worker, and their messages wait: start that many", vacant)

    async def _leave(self, seat: seats.Seat) -> None:
        try:
            if not await asyncio.to_thread(self._store.transact, seats.may_leave, seat):
                log.info("this is the group's last worker: the broker keeps documents for the next one to start")
                return
            is_drained = False
            try:
                await self._finish_share()
                is_drained = True
            finally:
                await asyncio.to_thread(self._store.transact, seats.release, seat, is_drained=is_drained)
        except Unavailable as error:
            log.warning("could not leave the group, so start this worker again to finish its share: %s", error)

    async def _finish_share(self) -> None:
        await self.documents.leave()
        await self.requests.leave()
        left_at = time.monotonic()
        await self._until(lambda: self._is_idle() and self._is_quiet(left_at))
        if not self.is_up:
            raise Unavailable(f"the connection to {self._dialer.address} was lost")

    def _inbox(self, name: str, patterns: list[str], arrived: Callable[[], None]) -> Inbox:
        if self._settings.group:
            patterns = [f"$share/{self._settings.group}/{pattern}" for pattern in patterns]
        self._patterns[name] = patterns
        forget = partial(self._forget_old_patterns, name)
        return Inbox(self._dialer, f"{self._client_id}-{name}", patterns, arrived, before_listening=forget)

    async def _forget_old_patterns(self, name: str, connection: Connection) -> None:
        if old := [pattern for pattern in self._session.patterns[name] if pattern not in self._patterns[name]]:
            await connection.stop_listening(old)

    def _is_idle(self) -> bool:
        return not self.documents.held and not self.requests.held and self.outbox.is_empty

    def _is_quiet(self, since: float) -> bool:
        return time.monotonic() - max(since, self.documents.last_activity, self.requests.last_activity) > QUIET_SECONDS

    async def _until(self, condition: Callable[[], bool]) -> None:
        """Without a broker nothing can be finished, so there is nothing to wait for."""
        while not condition() and all(link.is_up for link in self.links):
            await asyncio.sleep(0.01)
