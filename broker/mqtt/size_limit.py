"""A guess at the size limit of a broker that announces none, and closes the connection on a longer message.

A faulty network looks just the same, so the guess is never final. At first every long match is tried whole, and
later one now and then. The guess goes when a message gets through that is as long as one that did not.
"""

import logging
import time

from broker.mqtt.packets import MAX_PACKET_BYTES

log = logging.getLogger(__name__)

DOUBT_SECONDS = 30
LONGEST_TRUST_SECONDS = 60


class SizeLimit:
    def __init__(self) -> None:
        self.guess: int | None = None
        self._failed_size = 0
        self._since = self._trusted_until = 0.0

    def room(self) -> int:
        return self.guess if self.guess and time.monotonic() < self._trusted_until else MAX_PACKET_BYTES

    def note_shortened(self, failed_size: int, room: int) -> None:
        """A match got through only after it was shortened to `room`."""
        now = time.monotonic()
        if self.guess is None:
            self._since = now
            log.error(
                "the broker does not take a message of %d bytes, so matches over %d are truncated until it does: "
                "set limits.max_message_bytes to the broker's limit",
                failed_size,
                room,
            )
        self.guess, self._failed_size = room, failed_size
        self._trusted_until = now + min((now - self._since - DOUBT_SECONDS) / 10, LONGEST_TRUST_SECONDS)

    def note_delivered(self, size: int) -> None:
        if self.guess and size >= self._failed_size:
            log.info("the broker takes long messages again")
            self.guess = None
        elif self.guess:
            self.guess = max(self.guess, size)
