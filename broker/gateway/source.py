"""Documents from MQTT topics.

A document is acknowledged as soon as its own matches are confirmed, though MQTT asks for the order of arrival. Brokers
look an acknowledgement up by its number, and in that order one slow document would fill the window for every feed.
"""

import asyncio
import contextlib
import time
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

from broker.core.source import Commit, Document, Intake, SourceStatus
from broker.gateway.backlog import Backlog
from broker.gateway.sessions import Sessions
from broker.mqtt import probe
from broker.mqtt.connection import Received
from broker.mqtt.inbox import Inbox
from broker.mqtt.outbox import Publication

WATCH_SECONDS = 0.5
BUSY_DOCUMENTS = 100
"""In one such period."""


class MqttSource:
    def __init__(self, sessions: Sessions) -> None:
        self.count_waiting: Callable[[Sequence[str]], int] | None = None
        """Where the broker can say how many messages it has yet to send to some client ids."""
        self._sessions = sessions
        self._feed_of = lru_cache(maxsize=4096)(sessions.topics.feed_of)
        self._backlog = Backlog()
        self._arrivals: dict[Received, float] = {}
        """Of the documents held, oldest first."""
        self._last_success: float | None = None
        self._watching: asyncio.Task[None] | None = None

    async def start(self, intake: Intake) -> None:
        self._intake = intake
        for inbox in self._sessions.document_inboxes:
            inbox.receive = partial(self._receive, inbox, partial(self._commit, inbox))
        await self._sessions.listen()
        self._watching = asyncio.create_task(self._watch())

    async def drain(self) -> None:
        await self._sessions.drain()

    async def close(self) -> None:
        if self._watching:
            self._watching.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await self._watching

    def statuses(self) -> Sequence[SourceStatus]:
        down = [inbox.link for inbox in self._sessions.document_inboxes if not inbox.link.is_up]
        error = (down[0].failure or "the connection to the broker is lost") if down else None
        backlog, lag = self._backlog.waiting + len(self._arrivals), self._backlog.lag + self._held_seconds()
        return [SourceStatus("mqtt", "mqtt", None, self._last_success, error, backlog, lag)]

    def _receive(self, inbox: Inbox, commit: Commit, messages: list[Received]) -> None:
        documents, others, backlog, now = [], [], self._backlog, time.monotonic()
        feed_of, marker_topic = self._feed_of, self._sessions.marker_topic
        is_old_news = self._sessions.is_old_news
        for message in messages:
            if message.topic == marker_topic:
                others.append(message)
                with contextlib.suppress(ValueError):
                    backlog.note_marker(now, float(message.payload))
            elif message.payload == probe.PAYLOAD or is_old_news(message):
                others.append(message)
            else:
                backlog.taken += 1
                self._arrivals[message] = now
                documents.append(Document(feed_of(message.topic), message.payload, message, backlog.lag))
        if others:
            inbox.done(others)
        if documents:
            self._last_success = time.time()
            self._intake.offer(documents, commit)

    def _commit(self, inbox: Inbox, documents: list[Document]) -> None:
        messages = [document.receipt for document in documents]
        for message in messages:
            del self._arrivals[message]
        inbox.done(messages)

    def _held_seconds(self) -> float:
        return time.monotonic() - next(iter(self._arrivals.values())) if self._arrivals else 0.0

    async def _watch(self) -> None:
        sessions, backlog = self._sessions, self._backlog
        while True:
            before = backlog.taken
            await asyncio.sleep(WATCH_SECONDS)
            now, taken = time.monotonic(), backlog.taken - before
            inboxes = sessions.document_inboxes
            idle_seconds = 0 if self._arrivals else now - max(inbox.last_activity for inbox in inboxes)
            if self.count_waiting:
                backlog.note_count(now, self.count_waiting([inbox.link.client_id for inbox in inboxes]), idle_seconds)
            elif sessions.has_markers and sessions.is_taking:
                backlog.estimate(now, taken / WATCH_SECONDS, idle_seconds)
                is_busy = taken >= BUSY_DOCUMENTS or self._held_seconds() > WATCH_SECONDS
                if is_busy and sessions.is_up:
                    backlog.note_marker_sent(now)
                    sessions.outbox.post([Publication(sessions.marker_topic, b"%r" % now)], lambda error: None)
