"""Hand each match to the queue of every destination that its subscription names."""

from collections.abc import Iterable

from broker.core.activity import Activity
from broker.core.destination import Destination, Destinations
from broker.core.metrics import Metrics
from broker.core.queue import Queue
from broker.core.work import Delivery, settle
from broker.matching.results import Shares


class Dispatcher:
    def __init__(self, default: Destination, activity: Activity, metrics: Metrics) -> None:
        self.destinations: Destinations | None = None
        self._default = default
        self._activity = activity
        self._metrics = metrics
        self._queues: dict[Destination, Queue] = {}

    def dispatch(self, parts: list[tuple[Delivery, Shares]]) -> None:
        """Each part is one of its delivery's `unsettled`."""
        for delivery, shares in parts:
            if delivery.has_destinations and self.destinations:
                self._divide(self.destinations, delivery, shares)
            elif shares:
                self._queue(self._default).add(delivery, shares)
        for queue in list(self._queues.values()):
            queue.send()
        settle([delivery for delivery, _ in parts])

    def flush(self, keys: Iterable[str], *, drop: bool) -> None:
        for key in keys:
            for queue in list(self._queues.values()):
                queue.flush(key, drop=drop)

    def _divide(self, destinations: Destinations, delivery: Delivery, shares: Shares) -> None:
        divided: dict[tuple[Destination, bool], Shares] = {}
        for key, share in shares.items():
            options = share.options
            is_named = options.to or options.history
            places = destinations.select(key.partition("/")[0], options) if is_named else (self._default,)
            if not places:
                self._metrics.dropped.labels("no destination").inc()
            for number, place in enumerate(places):
                divided.setdefault((place, number == 0), {})[key] = share
        for (place, is_first), some in divided.items():
            self._queue(place).add(delivery, some, is_counted=is_first)

    def _queue(self, destination: Destination) -> Queue:
        if (queue := self._queues.get(destination)) is None:
            queue = self._queues[destination] = Queue(destination, self._activity.note_matches)
        return queue
