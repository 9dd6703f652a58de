"""Keep a redelivered request from undoing a later one.

A service that is killed just after it has said `active` leaves that request unacknowledged. NATS sends it again only
after a pause, by which time its owner may have replaced or removed the subscription.

NATS also marks as resent a message that it put off because the session's window was full, and that one is new. Time
tells them apart: what an earlier connection left comes within the pause, and what was put off comes after it.
"""

import time
from collections import OrderedDict

from broker.mqtt.connection import Connection, Received

REMEMBERED_TOPICS = 200_000
"""More requests than can be handled in that pause."""


class Supersession:
    def __init__(self, pause: float) -> None:
        self._pause = 1.05 * pause + 0.25
        self._connection: Connection | None = None
        self._until = 0.0
        self._topics: OrderedDict[int, None] = OrderedDict()

    def restart(self, connection: Connection) -> None:
        """What is resent on a new connection may be later than all that the old one brought."""
        if connection is not self._connection:
            self._connection = connection
            self._until = time.monotonic() + self._pause if connection.session_present else 0.0
            self._topics.clear()

    def is_superseded(self, message: Received) -> bool:
        """To be asked of every message, in the order of arrival."""
        self.restart(message.connection)
        if time.monotonic() > self._until:
            self._topics.clear()
        elif message.packet.resent:
            return hash(message.topic) in self._topics
        elif not message.packet.retained:
            self.note(message.topic)
        return False

    def note(self, topic: str) -> None:
        self._topics[hash(topic)] = None
        if len(self._topics) > REMEMBERED_TOPICS:
            self._topics.popitem(last=False)
