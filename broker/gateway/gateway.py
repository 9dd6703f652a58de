"""The gateway's parts put together, and all that the service sends besides matches."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence

from broker.backoff import Backoff
from broker.core.destination import Confirm
from broker.core.health import Problems
from broker.core.metrics import Metrics
from broker.errors import NoSubscriber, ServiceError, Unavailable
from broker.gateway.checks import DropWatch, check_broker
from broker.gateway.destination import MqttDestination
from broker.gateway.identity import Identity
from broker.gateway.requests import MqttRequests
from broker.gateway.sessions import REQUESTS, Sessions
from broker.gateway.source import MqttSource
from broker.mqtt.address import Address
from broker.mqtt.connection import Connection
from broker.mqtt.dialer import Dialer
from broker.mqtt.link import REJOIN_SECONDS
from broker.mqtt.outbox import Outbox, Publication
from broker.mqtt.packets import NEVER_EXPIRES
from broker.protocol.matches import Message
from broker.protocol.messages import Rejection, Status
from broker.protocol.topics import Topics
from broker.settings import Settings
from broker.store import Store

log = logging.getLogger(__name__)

PUBLISH_SECONDS = 30


class Gateway:
    def __init__(
        self, settings: Settings, address: Address, store: Store, problems: Problems, metrics: Metrics
    ) -> None:
        self.on_undeliverable: Callable[[str, str], None] = lambda key, cause: None
        """Told of a subscription whose matches the broker will never take."""
        self._settings = settings
        self._problems = problems
        self._metrics = metrics
        self._topics = Topics(settings.prefix)
        self.dialer = Dialer(address)
        identity = Identity.load(settings.data)
        self.client_id = settings.client_id or identity.client_id
        self.outbox = Outbox(
            self.dialer,
            f"{self.client_id}-out",
            settings.limits.max_message_bytes,
            control_topic=self._topics.matches("").rstrip("/"),
            given_up=self._note_given_up,
            is_broker_failing=lambda: problems.failure("broker"),
        )
        self._sessions = sessions = Sessions(settings, identity, self.dialer, self.outbox, store)
        sessions.on_connection = self._note_connection
        self._drops = DropWatch(self.dialer, f"{self.client_id}-sys", problems)
        self.source = MqttSource(sessions)
        self.requests = MqttRequests(settings, sessions)
        self.own_topics = self.destination(lambda message: self._topics.matches(message.key))
        metrics.gauge("broker_up", "1 while the broker is connected and takes matches", lambda: not self.failure)
        metrics.gauge("reconnects", "Connections made again", lambda: sum(link.reconnects for link in sessions.links))
        metrics.gauge("broker_dropped", "Messages that the broker says it has dropped", lambda: self._drops.dropped)

    @property
    def failure(self) -> str | None:
        if self.outbox.denial:
            return f"documents wait, as the broker refuses their matches: {self.outbox.denial}"
        return None if self._sessions.is_up else "the broker cannot be reached"

    @property
    def warning(self) -> str | None:
        limit = self.outbox.size_limit.guess
        return f"matches over {limit:,} bytes are truncated, as the broker does not take them" if limit else None

    async def connect(self) -> None:
        """Check the broker. No message is taken yet."""
        await self.outbox.link.start(self._settings.broker_wait)
        assert self.outbox.link.connection is not None
        is_mqtt5, echoes = self.outbox.link.connection.is_mqtt5, False
        if self._settings.broker:
            echoes, dropped = await check_broker(self.dialer, self._settings, self.client_id, self._problems)
            await self._drops.start(dropped)
        self._sessions.plan(is_mqtt5=is_mqtt5, has_markers=is_mqtt5 and echoes)

    async def close(self) -> None:
        await asyncio.gather(self._sessions.close(), self._drops.link.stop())

    def destination(self, topic_of: Callable[[Message], str]) -> MqttDestination:
        return MqttDestination(self.outbox, topic_of, self._metrics)

    def require_broker(self) -> None:
        self._raise_broker_failure()
        if not self.outbox.link.is_up:
            raise Unavailable(f"the broker at {self.dialer.address} cannot be reached")

    async def publish(self, feed: str, data: bytes) -> None:
        """A restarted broker may have forgotten the sessions, so a document waits until they are subscribed again."""
        give_up, backoff = time.monotonic() + REJOIN_SECONDS, Backoff(longest=0.5)
        while True:
            self.require_broker()
            try:
                if not self._sessions.is_up:
                    raise NoSubscriber("the service has not yet subscribed to its documents again")
                await self._publish_while_broker_works(self._topics.documents(feed), data)
                return
            except NoSubscriber:
                if time.monotonic() > give_up:
                    raise
                await backoff.wait()

    def send_statuses(self, statuses: Sequence[tuple[str, Status]], confirm: Confirm = lambda: None) -> None:
        for _, status in statuses:
            self._metrics.statuses.labels(status.state).inc()
        publications = [Publication(self._topics.status(key), status.encode()) for key, status in statuses]
        self.outbox.post(publications, lambda error: confirm())

    def send_rejection(self, rejection: Rejection, confirm: Confirm) -> None:
        publication = Publication(self._topics.rejected(rejection.feed), rejection.model_dump_json().encode())
        self.outbox.post([publication], lambda error: confirm())

    def supersede_request(self, key: str) -> None:
        """For a change that did not come through the broker."""
        self.requests.supersession.note(self._topics.requests(key))

    def _raise_broker_failure(self) -> None:
        if failure := self._problems.failure("broker"):
            raise Unavailable(failure)

    async def _publish_while_broker_works(self, topic: str, data: bytes) -> None:
        publishing = asyncio.ensure_future(self.outbox.publish(topic, data, PUBLISH_SECONDS, needs_subscriber=True))
        try:
            while not (await asyncio.wait([publishing], timeout=0.2))[0]:
                self._raise_broker_failure()
            publishing.result()
        finally:
            publishing.cancel()

    def _note_given_up(self, publication: Publication, error: ServiceError) -> None:
        """A document's publisher is told by an exception."""
        if publication.key:
            self._metrics.dropped.labels("match refused").inc()
            self.on_undeliverable(publication.key, str(error))
        elif not publication.topic.startswith(self._topics.documents("")):
            self._metrics.dropped.labels("report refused").inc()
            log.warning("%s", error)

    def _note_connection(self, name: str, connection: Connection) -> None:
        if name == REQUESTS:
            self.requests.supersession.restart(connection)
        if connection.session_expiry != NEVER_EXPIRES:
            text = (
                f"the broker ends a session after {connection.session_expiry:,} s without its client, so documents "
                "are lost if the service is away for longer. Raise its limit on session expiry "
                "(mqtt.max_session_expiry_interval_seconds on RabbitMQ)"
            )
            self._problems.report("broker", "expiry", text, is_failure=False)
        else:
            self._problems.clear("broker", "expiry")
