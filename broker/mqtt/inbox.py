"""Messages from the broker, a bounded number at a time, each to be acknowledged when its work is done.

A broker cannot be trusted to keep to a window (Mosquitto 2.0.11 overruns it, and QoS 0 has none), so a full inbox
stops reading its socket. That is why nothing is ever published on an inbox's connection: the PUBACKs would be stuck
behind the messages that wait for them.
"""

import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from itertools import groupby
from operator import attrgetter

from broker.mqtt.connection import Connection, Received, Receiver
from broker.mqtt.dialer import Dialer
from broker.mqtt.link import Link

log = logging.getLogger(__name__)

MAX_MESSAGES = 2048
MAX_BYTES = 32 * 2**20
_CONNECTION = attrgetter("connection")


class Inbox:
    def __init__(
        self,
        dialer: Dialer,
        client_id: str,
        patterns: list[str],
        receive: Receiver | None = None,
        *,
        persistent: bool = True,
        before_listening: Callable[[Connection], Awaitable[None]] | None = None,
    ) -> None:
        self.link = Link(dialer, client_id, self._prepare, self._take, persistent=persistent)
        self.patterns = patterns
        self.held = 0
        """Messages handed over and not yet done."""
        self.last_activity = 0.0
        """On the monotonic clock."""
        self.receive = receive
        self._before_listening = before_listening
        self._held_bytes = 0
        self._paused: Connection | None = None
        self._is_taking = True

    def done(self, messages: Sequence[Received]) -> None:
        for connection, some in groupby(messages, _CONNECTION):
            connection.acknowledge(some)
        self.last_activity = time.monotonic()
        self.held -= len(messages)
        self._held_bytes -= sum([len(message.payload) for message in messages])
        if self._paused and self.held <= MAX_MESSAGES // 2 and self._held_bytes <= MAX_BYTES // 2:
            self._paused.set_reading(True)
            self._paused = None

    def stop_taking(self) -> None:
        """Leave whatever comes from now on unacknowledged, for the session's next connection."""
        self._is_taking = False

    async def leave(self) -> None:
        """Unsubscribe. What the broker has already queued for this session still arrives."""
        patterns, self.patterns = self.patterns, []
        if self.link.connection and patterns:
            await self.link.connection.stop_listening(patterns)

    async def _prepare(self, connection: Connection) -> None:
        if self._before_listening:
            await self._before_listening(connection)
        if self.link.connection and not connection.session_present and connection.is_persistent:
            log.warning("the broker has forgotten the session %s, and any messages it held", self.link.client_id)
        if self.patterns:
            await connection.listen(self.patterns)

    def _take(self, messages: list[Received]) -> None:
        if not self._is_taking or not self.receive:
            return
        self.last_activity = time.monotonic()
        self.held += len(messages)
        self._held_bytes += sum([len(message.payload) for message in messages])
        if self.held >= MAX_MESSAGES or self._held_bytes >= MAX_BYTES:
            self._paused = messages[0].connection
            self._paused.set_reading(False)
        self.receive(messages)
