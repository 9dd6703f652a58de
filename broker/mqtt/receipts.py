"""Tell a broker's reminders from new messages, on one connection.

NATS sends a message again, under the same number, when its acknowledgement is slow to come. Doing the work again would
make an overloaded service slower still. Worse, a reminder can cross the acknowledgement on the wire, and by the time
it was acknowledged in its turn the broker might have given its number to a new message, which would then be lost.
"""

import time
from array import array

from broker.mqtt.packets import Publish

CROSSING_SECONDS = 60
"""After this long, what looks like a reminder is taken for a message: it may be new, with the very same bytes."""


class Receipts:
    def __init__(self) -> None:
        self._open: dict[int, Publish] = {}
        # The last message settled under each number. A dictionary of them would grow to 13 MB.
        self._fingerprints = array("q", [0]) * 2**16
        self._settled_at = array("d", [0]) * 2**16

    def admit(self, message: Publish) -> bool:
        """False for a reminder, which needs neither work nor an acknowledgement."""
        if message.resent and self._is_reminder(message):
            return False
        if message.number:
            self._open[message.number] = message
        return True

    def settle(self, message: Publish) -> bool:
        """Whether to send an acknowledgement: not at QoS 0, nor if the number has gone to another message."""
        number = message.number
        if self._open.get(number) is not message:
            return False
        del self._open[number]
        self._fingerprints[number] = _fingerprint(message)
        self._settled_at[number] = time.monotonic()
        return True

    def _is_reminder(self, message: Publish) -> bool:
        if (held := self._open.get(message.number)) is not None:
            return _fingerprint(held) == _fingerprint(message)
        is_recent = time.monotonic() - self._settled_at[message.number] < CROSSING_SECONDS
        return is_recent and self._fingerprints[message.number] == _fingerprint(message)


def _fingerprint(message: Publish) -> int:
    return hash((message.topic, message.payload))
