"""Turn results into messages for the outbox, count them, and bound how many wait there."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from broker.errors import ServiceError
from broker.mqtt.outbox import Letter, Outbox
from broker.protocol.matches import Envelope, Outcome
from broker.protocol.messages import Rejection, Status
from broker.protocol.topics import Topics
from broker.service.activity import Activity
from broker.service.metrics import Metrics

log = logging.getLogger(__name__)

MAX_PARCELS = 6
"""Enough to keep the broker busy while the next batch is matched."""


class Dispatch:
    """Each `send` gives a future, done when the broker has acknowledged that and all that was sent before it."""

    def __init__(self, outbox: Outbox, topics: Topics, activity: Activity, metrics: Metrics) -> None:
        self._outbox = outbox
        self._topics = topics
        self._activity = activity
        self._metrics = metrics
        self._parcels = 0
        self._has_room = asyncio.Event()

    async def room(self) -> None:
        """Await this before making more to send. It is what slows intake when the broker is slow or away."""
        while self._parcels >= MAX_PARCELS:
            self._has_room.clear()
            await self._has_room.wait()

    def send_matches(self, matches: list[tuple[Envelope, list[Outcome]]]) -> asyncio.Future[None]:
        self._metrics.matches.inc(sum(len(outcome.keys) for _, outcomes in matches for outcome in outcomes))
        return self.send(self._match_letters(matches))

    def send_statuses(self, statuses: list[tuple[str, Status]]) -> asyncio.Future[None]:
        for _, status in statuses:
            self._metrics.statuses.labels(status.state).inc()
        return self.send(Letter(self._topics.status(key), status.encode()) for key, status in statuses)

    def send_rejections(self, rejections: list[Rejection]) -> asyncio.Future[None]:
        self._metrics.rejected.inc(len(rejections))
        for rejection in rejections:
            self._activity.note_rejection(rejection)
        return self.send(Letter(self._topics.rejected(one.feed), one.model_dump_json().encode()) for one in rejections)

    def send(self, letters: Iterable[Letter]) -> asyncio.Future[None]:
        sent = asyncio.get_running_loop().create_future()

        def confirm(error: ServiceError | None) -> None:
            if error:
                log.warning("%s", error)
            self._parcels -= 1
            self._has_room.set()
            if not sent.done():
                sent.set_result(None)

        self._parcels += 1
        self._outbox.post(letters, confirm)
        return sent

    def afterwards(self, action: Callable[[], None]) -> None:
        """Call `action` once the broker has acknowledged everything sent so far."""
        self._outbox.post((), lambda error: action())

    def _match_letters(self, matches: list[tuple[Envelope, list[Outcome]]]) -> Iterator[Letter]:
        for envelope, outcomes in matches:
            for outcome in outcomes:
                for key in outcome.keys:
                    self._activity.note_match(key, partial(envelope.message, key, outcome))
                    yield Letter(self._topics.matches(key), partial(envelope.payload, key, outcome))
