"""A bounded queue of messages from the broker, each to be acknowledged when its work is done.

A broker cannot be trusted to keep to a window (Mosquitto 2.0.11 overruns it, and QoS 0 has none), so a full inbox
stops reading its socket. That is why nothing is ever published on an inbox's connection: the PUBACKs would be stuck
behind the messages that wait for them.
"""

import logging
import time
from collections import deque
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from broker.mqtt.connection import Connection, Dialer, Received
from broker.mqtt.link import Link
from broker.mqtt.supersession import Supersession

log = logging.getLogger(__name__)

MAX_MESSAGES = 2048
MAX_BYTES = 32 * 2**20


class Arrival(NamedTuple):
    at: float
    """On the monotonic clock."""
    message: Received
    stale: bool
    """To be acknowledged in its turn, and not acted on."""


class Inbox:
    def __init__(
        self,
        dialer: Dialer,
        client_id: str,
        patterns: list[str],
        arrived: Callable[[], None],
        *,
        persistent: bool = True,
        before_listening: Callable[[Connection], Awaitable[None]] | None = None,
    ) -> None:
        self.link = Link(dialer, client_id, self._prepare, self._receive, persistent=persistent)
        self.waiting: deque[Arrival] = deque()
        self.held = 0
        """Messages not yet acknowledged, whether waiting or taken."""
        self.last_activity = 0.0
        self.supersession: Supersession | None = None
        """Set where a later message on a topic takes the place of an earlier one."""
        self._patterns = patterns
        self._is_shared = any(pattern.startswith("$share/") for pattern in patterns)
        self._arrived = arrived
        self._before_listening = before_listening
        self._held_bytes = 0
        self._connection: Connection | None = None
        self._taking = True

    def done(self, message: Received) -> None:
        """Acknowledge a message. MQTT requires that this happens in the order of arrival."""
        message.acknowledge()
        self.last_activity = time.monotonic()
        self.held -= 1
        self._held_bytes -= len(message.payload)
        if self._connection and self.held <= MAX_MESSAGES // 2 and self._held_bytes <= MAX_BYTES // 2:
            self._connection.set_reading(True)

    def stop_taking(self) -> None:
        """Leave whatever comes from now on unacknowledged, for the session's next connection."""
        self._taking = False

    async def leave(self) -> None:
        """Unsubscribe. What the broker has already queued for this session still arrives."""
        patterns, self._patterns = self._patterns, []
        if self._connection:
            await self._connection.stop_listening(patterns)

    async def _prepare(self, connection: Connection) -> None:
        self._connection = connection
        if self.supersession:
            self.supersession.restart(connection)
        if self._before_listening:
            await self._before_listening(connection)
        if self.link.connection and not connection.session_present and connection.is_persistent:
            log.warning("the broker has forgotten the session %s, and any messages it held", connection.identifier)
        if self._patterns:
            await connection.listen(self._patterns)

    def _receive(self, message: Received) -> None:
        if not self._taking:
            return
        connection = message.connection
        self.last_activity = time.monotonic()
        # A retained message comes again with every SUBSCRIBE. It is news only to a new session, and not even then in
        # a group, where Mosquitto 2.0.11 would give it to every member that joins.
        stale = message.retained and (connection.session_present or self._is_shared)
        if self.supersession and self.supersession.is_superseded(message):
            stale = True
        self.waiting.append(Arrival(self.last_activity, message, stale))
        self.held += 1
        self._held_bytes += len(message.payload)
        if self.held >= MAX_MESSAGES or self._held_bytes >= MAX_BYTES:
            connection.set_reading(False)
        self._arrived()
