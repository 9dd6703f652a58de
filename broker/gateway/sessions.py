"""The service's sessions on the broker: opening them, joining and leaving a group, and draining.

NATS gives each filter of a session a window of its own, yet sends only one window's worth in all. It puts the rest
off for seconds, and so out of order. On a broker that has only MQTT 3.1.1, each input therefore gets its own session.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from functools import partial

from broker.errors import Refused, Unavailable
from broker.gateway.identity import Identity
from broker.mqtt.connection import Connection, Received
from broker.mqtt.dialer import Dialer
from broker.mqtt.inbox import Inbox
from broker.mqtt.link import Link
from broker.mqtt.outbox import Outbox
from broker.protocol.messages import digest
from broker.protocol.topics import Topics
from broker.settings import Settings
from broker.store import Store, seats

log = logging.getLogger(__name__)

DOCUMENTS, REQUESTS = "in", "sub"
QUIET_SECONDS = 0.5
"""A broker does not say when a session's queue is empty. This long without a message is taken to mean it."""


class Sessions:
    def __init__(self, settings: Settings, identity: Identity, dialer: Dialer, outbox: Outbox, store: Store) -> None:
        self.topics = Topics(settings.prefix)
        self.outbox = outbox
        self.client_id = settings.client_id or identity.client_id
        self.marker_topic = ""
        self.has_markers = False
        """Whether the broker passes messages on that topic, in one queue with the documents."""
        self.is_taking = False
        self.on_connection: Callable[[str, Connection], None] = lambda name, connection: None
        self._settings = settings
        self._identity = identity
        self._dialer = dialer
        self._store = store
        self._seat: seats.Seat | None = None
        self.inboxes: dict[str, Inbox] = {}
        """By the end of their client ids."""
        self._add(REQUESTS, self.topics.requests("#"))
        self._add(DOCUMENTS, self.topics.documents("#"))

    @property
    def document_inboxes(self) -> list[Inbox]:
        return [inbox for name, inbox in self.inboxes.items() if name != REQUESTS]

    @property
    def links(self) -> list[Link]:
        return [self.outbox.link, *(inbox.link for inbox in self.inboxes.values())]

    @property
    def is_up(self) -> bool:
        return all(link.is_up for link in self.links)

    def plan(self, *, is_mqtt5: bool, has_markers: bool) -> None:
        """Give each input its session. One that has had one keeps it, since messages may wait there."""
        self.has_markers = has_markers
        had = {pattern: name for name, patterns in self._identity.patterns.items() for pattern in patterns}
        for pattern in self._settings.inputs:
            own = f"{DOCUMENTS}-{digest(pattern.encode())[:8]}"
            self._add(
                DOCUMENTS if self._settings.mqtt_group else had.get(pattern, DOCUMENTS if is_mqtt5 else own), pattern
            )

    async def listen(self) -> None:
        # Both the old filters and the new are on record until the broker is known to hold only the new.
        wanted = {name: inbox.patterns for name, inbox in self.inboxes.items()}
        before = self._identity.patterns
        await self._record(before | {name: sorted({*before.get(name, ()), *new}) for name, new in wanted.items()})
        await (
            self._join(self._settings.mqtt_group) if self._settings.mqtt_group else self._open_inboxes(self.client_id)
        )
        for name in before.keys() - wanted.keys():
            # A clean connection ends the session of an input that has been dropped.
            await (await self._dialer.connect(f"{self.client_id}-{name}")).close()
        await self._record(wanted)
        self.is_taking = True

    def is_old_news(self, message: Received) -> bool:
        """A retained message comes again with every SUBSCRIBE.

        It is news only to a new session, and not even then in a group, where Mosquitto 2.0.11 would give it to every
        member that joins.
        """
        return message.packet.retained and (message.connection.session_present or self._seat is not None)

    async def drain(self) -> None:
        """Finish what has been taken. A member of a group first leaves it, and finishes its share too."""
        self.is_taking = False
        if self._seat:
            await self._leave(self._seat)
        for inbox in self.inboxes.values():
            inbox.stop_taking()
        await self._until(self._is_idle)

    async def close(self) -> None:
        await asyncio.gather(*(link.stop() for link in self.links))

    def _add(self, name: str, pattern: str) -> None:
        if name not in self.inboxes:
            self.inboxes[name] = Inbox(self._dialer, name, [], before_listening=partial(self._prepare, name))
        group = self._settings.mqtt_group
        self.inboxes[name].patterns.append(f"$share/{group}/{pattern}" if group else pattern)

    async def _record(self, patterns: dict[str, list[str]]) -> None:
        self._identity.patterns = patterns
        await asyncio.to_thread(self._identity.save, self._settings.data)

    async def _prepare(self, name: str, connection: Connection) -> None:
        self.on_connection(name, connection)
        if old := [pattern for pattern in self._identity.patterns[name] if pattern not in self.inboxes[name].patterns]:
            await connection.stop_listening(old)
        if name == DOCUMENTS and self.has_markers:
            with contextlib.suppress(Refused):
                await connection.listen([self.marker_topic])

    async def _open_inboxes(self, client_id: str) -> None:
        self.marker_topic = self.topics.probe(f"{client_id}-lag")
        for name, inbox in self.inboxes.items():
            inbox.link.client_id = f"{client_id}-{name}"
            await inbox.link.start(self._settings.broker_wait)

    async def _join(self, group: str) -> None:
        self._seat = seat = await asyncio.to_thread(self._store.transact, seats.choose, group, self.client_id)
        try:
            await self._open_inboxes(seat.client_id)
        except BaseException:
            self._seat = None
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
        for inbox in reversed(self.inboxes.values()):
            await inbox.leave()
        left_at = time.monotonic()
        await self._until(lambda: self._is_idle() and self._is_quiet(left_at))
        if not self.is_up:
            raise Unavailable(f"the connection to {self._dialer.address} was lost")

    def _is_idle(self) -> bool:
        return not any(inbox.held for inbox in self.inboxes.values()) and self.outbox.is_empty

    def _is_quiet(self, since: float) -> bool:
        return time.monotonic() - max(since, *(one.last_activity for one in self.inboxes.values())) > QUIET_SECONDS

    async def _until(self, condition: Callable[[], bool]) -> None:
        """Without a broker nothing can be finished, so there is nothing to wait for."""
        while not condition() and self.is_up:
            await asyncio.sleep(0.01)
