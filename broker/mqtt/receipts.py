"""Tell a broker's reminders from new messages, on one connection.

NATS sends a message again, under the same number, when its acknowledgement is slow to come. Doing the work again would
make an overloaded service slower still. Worse, a reminder can cross the acknowledgement on the wire, and by the time
it was acknowledged in its turn the broker might have given its number to a new message, which would then be lost.
"""

import time
from array import array
from typing import Protocol

CROSSING_SECONDS = 60
"""After this long, what looks like a reminder is taken for a message: it may be new, with the very same bytes."""
_NUMBERS = 2**16


class Message(Protocol):
    @property
    def topic(self) -> str: ...

    @property
    def payload(self) -> bytes: ...


class Receipts:
    def __init__(self) -> None:
        self._open: dict[int, Message] = {}
        # The last message settled under each number. A dictionary of them would grow to 13 MB.
        self._fingerprints = array("q", [0]) * _NUMBERS
        self._settled_at = array("d", [0]) * _NUMBERS

    def admit(self, number: int, message: Message, *, is_resent: bool) -> bool:
        """False for a reminder, which needs neither work nor an acknowledgement."""
        if is_resent:
            if (held := self._open.get(number)) is not None:
                if _fingerprint(held) == _fingerprint(message):
                    return False
            elif self._has_just_settled(number, message):
                return False
        self._open[number] = message
        return True

    def settle(self, number: int, message: Message) -> bool:
        """Whether to send the acknowledgement: not if the number has gone to another message."""
        if self._open.get(number) is not message:
            return False
        del self._open[number]
        self._fingerprints[number] = _fingerprint(message)
        self._settled_at[number] = time.monotonic()
        return True

    def _has_just_settled(self, number: int, message: Message) -> bool:
        is_recent = time.monotonic() - self._settled_at[number] < CROSSING_SECONDS
        return is_recent and self._fingerprints[number] == _fingerprint(message)


def _fingerprint(message: Message) -> int:
    return hash((message.topic, message.payload))
