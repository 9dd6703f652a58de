"""Requests from MQTT topics, by the batch. Each is acknowledged only after its status."""

import asyncio
import logging
from collections import deque
from collections.abc import Sequence
from typing import Protocol

from broker.errors import Refused
from broker.gateway.sessions import REQUESTS, Sessions
from broker.mqtt.connection import Received
from broker.mqtt.outbox import Publication
from broker.mqtt.supersession import Supersession
from broker.protocol.messages import Status, parse_request
from broker.protocol.topics import check_level
from broker.settings import Settings
from broker.store import Change

log = logging.getLogger(__name__)

BATCH_MESSAGES = 512
BATCH_BYTES = 2**20
NATS_REDELIVERY_SECONDS = 30
"""Its default, for a NATS server that is not the embedded one."""
_ROOM_FOR_OPTIONS = 64 * 1024
_LONGEST_ESCAPE = len(r"\u0000")


class Registry(Protocol):
    async def answer(self, requests: Sequence[Change | tuple[str, Status]]) -> None:
        """Make the changes, and send each its status. A pair is a key with the status that it has already earned."""

    async def listing(self, owner: str, payload: bytes) -> bytes: ...


class MqttRequests:
    def __init__(self, settings: Settings, sessions: Sessions) -> None:
        pause = NATS_REDELIVERY_SECONDS if settings.broker else settings.embedded.redeliver_after
        self.supersession = Supersession(pause)
        self._longest = _LONGEST_ESCAPE * settings.limits.max_query_length + _ROOM_FOR_OPTIONS
        self._sessions = sessions
        self._topics = sessions.topics
        self._inbox = sessions.inboxes[REQUESTS]
        self._inbox.receive = self._receive
        self._waiting: deque[tuple[Received, bool]] = deque()
        """Each with whether it is to be acted on."""
        self._arrived = asyncio.Event()

    async def run(self, registry: Registry) -> None:
        while True:
            await self._arrived.wait()
            self._arrived.clear()
            while self._waiting:
                await self._handle(registry, *self._batch())

    def _receive(self, messages: list[Received]) -> None:
        for message in messages:
            if is_superseded := self.supersession.is_superseded(message):
                log.info("a request on %s came again after a later one, and is passed over", message.topic)
            self._waiting.append((message, not is_superseded and not self._sessions.is_old_news(message)))
        self._arrived.set()

    async def _handle(self, registry: Registry, messages: list[Received], fresh: list[tuple[str, bytes]]) -> None:
        outbox = self._sessions.outbox
        await registry.answer([self._read(key, payload) for key, payload in fresh if "/" in key])
        listings = [
            Publication(self._topics.status(owner), await registry.listing(owner, payload))
            for owner, payload in fresh
            if "/" not in owner
        ]
        outbox.post(listings, lambda error: self._acknowledge(messages))

    def _batch(self) -> tuple[list[Received], list[tuple[str, bytes]]]:
        """The messages taken, and the key and payload of those to act on. A listing ends a batch: it can be long."""
        messages: list[Received] = []
        fresh, size = [], 0
        while self._waiting and len(messages) < BATCH_MESSAGES and size < BATCH_BYTES:
            message, is_fresh = self._waiting.popleft()
            key = self._topics.key_of(message.topic)
            size += len(message.payload) if "/" in key else BATCH_BYTES
            messages.append(message)
            if is_fresh:
                fresh.append((key, message.payload))
        return messages, fresh

    def _read(self, key: str, payload: bytes) -> Change | tuple[str, Status]:
        owner, _, name = key.partition("/")
        try:
            # The broker has just carried these names, so it can carry the answers to them.
            check_level(owner, "owner")
            check_level(name, "name")
            if len(payload) > self._longest:
                raise Refused(f"the request has {len(payload):,} bytes, more than limits.max_query_length allows")
            return Change(owner, name, parse_request(payload) if payload else None)
        except Refused as error:
            return key, Status.rejected(error)

    def _acknowledge(self, messages: list[Received]) -> None:
        self._inbox.done(messages)
