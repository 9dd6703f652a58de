"""How much waits in the broker for a session, and for how long. MQTT has no way to ask.

The embedded broker tells its count. To another, a busy service sends itself markers, and each waits in the
session's queue with the documents: its age on arrival is the lag, and the documents between two markers give the rate.
"""

from collections import deque

_LOST_AFTER_SECONDS = 2


class Backlog:
    """Times are on the monotonic clock."""

    def __init__(self) -> None:
        self.taken = 0
        """Documents that have come."""
        self.waiting = 0
        self.lag = 0.0
        self._totals: deque[tuple[float, int]] = deque(maxlen=86400)
        """Times, and the documents that the broker had accepted by then."""
        self._last_count = 0
        self._markers: deque[float] = deque(maxlen=86400)
        self._last_marker: tuple[float, int] | None = None
        self._marker_lag = 0.0
        self._rate: float | None = None

    def note_count(self, now: float, waiting: int, idle_seconds: float) -> None:
        """The count may be an old one, as long as it stays the same."""
        totals = self._totals
        if waiting != self._last_count:
            self._last_count = waiting
            totals.append((now, self.taken + waiting))
        while totals and (not waiting or idle_seconds > _LOST_AFTER_SECONDS or totals[0][1] <= self.taken):
            totals.popleft()
        self.waiting, self.lag = (max(0, totals[-1][1] - self.taken), now - totals[0][0]) if totals else (0, 0.0)

    def note_marker_sent(self, now: float) -> None:
        self._markers.append(now)

    def note_marker(self, now: float, sent: float) -> None:
        if sent not in self._markers:
            return
        while self._markers and self._markers[0] <= sent:
            self._markers.popleft()
        if self._last_marker:
            self._rate = (self.taken - self._last_marker[1]) / (sent - self._last_marker[0])
        self._last_marker, self._marker_lag = (sent, self.taken), now - sent
        self.lag = now - sent

    def estimate(self, now: float, rate_taken: float, idle_seconds: float) -> None:
        """From the markers. Until two have come back, documents are taken to be published as fast as they are taken."""
        if idle_seconds > _LOST_AFTER_SECONDS:
            self._markers.clear()
            self._last_marker, self._rate = None, None
        self.lag = max(self._marker_lag, now - self._markers[0]) if self._markers else 0.0
        self.waiting = round(self.lag * max(self._rate or 0, rate_taken))
