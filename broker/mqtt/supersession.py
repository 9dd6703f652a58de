"""Keep a redelivered request from undoing a later one.

A service that is killed just after it has said `active` leaves that request unacknowledged. NATS sends it again only
after a pause, by which time its owner may have replaced or removed the subscription. Whatever is resent on a
connection is older than anything that the connection has brought for the first time.
"""

from collections import OrderedDict

from broker.mqtt.connection import Connection, Received

REMEMBERED_TOPICS = 50_000
"""About as many requests as can be handled in that pause."""


class Supersession:
    def __init__(self) -> None:
        self._connection: Connection | None = None
        self._topics: OrderedDict[int, None] = OrderedDict()

    def is_superseded(self, message: Received) -> bool:
        """To be asked of every message, in the order of arrival."""
        self.restart(message.connection)
        if message.resent:
            return hash(message.topic) in self._topics
        if not message.retained:
            self.note(message.topic)
        return False

    def note(self, topic: str) -> None:
        self._topics[hash(topic)] = None
        self._topics.move_to_end(hash(topic))
        if len(self._topics) > REMEMBERED_TOPICS:
            self._topics.popitem(last=False)

    def restart(self, connection: Connection) -> None:
        """What is resent on a new connection may be later than all that the old one brought."""
        if connection is not self._connection:
            self._connection = connection
            self._topics.clear()
