"""What is tried on the operator's broker at the start, and watched afterwards, because it would fail in silence."""

import asyncio
import contextlib
import logging
from typing import NamedTuple

from broker.core.health import Problems
from broker.errors import Refused, ServiceError
from broker.mqtt.connection import RECEIVE_WINDOW, Connection, Received
from broker.mqtt.dialer import Dialer
from broker.mqtt.link import Link
from broker.mqtt.probe import Probe
from broker.protocol.topics import Topics
from broker.settings import Settings

log = logging.getLogger(__name__)

QUEUE_TRIAL_MESSAGES = RECEIVE_WINDOW + 1100
"""Mosquitto, EMQX and HiveMQ each queue 1,000 by default, beyond those in flight."""
DROPPED_TOPIC = "$SYS/broker/publish/messages/dropped"
DROP_WARNING_SECONDS = 600
_PROBE_LEVEL = "xfilter-probe"
_QUEUE_SETTINGS = (
    "Raise max_queued_messages on Mosquitto (0 is no limit), mqtt.max_mqueue_len on EMQX, or max-queue-size on HiveMQ"
)


class Findings(NamedTuple):
    echoes: bool
    dropped: int
    """By the trial of its queue."""


async def check_broker(dialer: Dialer, settings: Settings, client_id: str, problems: Problems) -> Findings:
    """Raises `Refused` if a group cannot work."""
    topic = Topics(settings.prefix).probe(client_id)
    async with Probe.open(dialer, f"{client_id}-probe") as probe:
        is_mqtt5 = probe.connection.is_mqtt5
        if settings.mqtt_group and is_mqtt5 and not probe.connection.shares_subscriptions:
            raise _cannot_share(dialer, "it says so")
        if settings.mqtt_group and not is_mqtt5 and not await probe.echoes(f"$share/probe/{topic}", topic):
            raise _cannot_share(dialer, f"a message to {topic} did not come back through one")
        echoes = await probe.echoes(topic, topic)
        if not echoes and not is_mqtt5:
            log.warning(
                "a message to %s did not come back. If the broker's access rules drop matches too, MQTT 3.1.1 will "
                "not tell: let this user read and write %s/#",
                topic,
                settings.prefix,
            )
        dropped = None
        if echoes and is_mqtt5:
            # On one connection, a broker without TCP_NODELAY would hold its answers behind the unanswered messages.
            async with Probe.open(dialer, f"{client_id}-trial") as sender:
                dropped = await probe.count_dropped(topic, QUEUE_TRIAL_MESSAGES, sender)
    if dropped:
        text = (
            f"the broker drops what waits for a client: it dropped {dropped:,} of {QUEUE_TRIAL_MESSAGES:,} messages in "
            f"a trial. So documents and matches are lost in a burst or an outage. {_QUEUE_SETTINGS}"
        )
        problems.report("broker", "queue", text, is_failure=False)
    inputs = (_check_input(dialer, f"{client_id}-probe{n}", pattern) for n, pattern in enumerate(settings.inputs))
    await asyncio.gather(*inputs)
    return Findings(echoes, dropped or 0)


async def _check_input(dialer: Dialer, client_id: str, pattern: str) -> None:
    """A filter with no wildcard is left untried, since its one topic is somebody's own."""
    topic = pattern.replace("+", _PROBE_LEVEL).replace("#", _PROBE_LEVEL)
    if topic == pattern:
        log.info("the input %s is not tried: if nothing comes, check that this user may read it", pattern)
        return
    async with Probe.open(dialer, client_id) as probe:
        if not await probe.echoes(topic, topic):
            log.warning(
                "a message to %s did not come back, so this user may be unable to read the input %s, and the broker "
                "would not tell. All is well if the user may read it and not write to it",
                topic,
                pattern,
            )


def _cannot_share(dialer: Dialer, evidence: str) -> Refused:
    return Refused(
        f"--group needs shared subscriptions ($share), and the broker at {dialer.address} has none: {evidence}. "
        "Use Mosquitto, EMQX or HiveMQ"
    )


class DropWatch:
    """Follows Mosquitto's count of the messages that it has dropped, for all its clients together."""

    def __init__(self, dialer: Dialer, client_id: str, problems: Problems) -> None:
        self.link = Link(dialer, client_id, self._listen, self._receive)
        self.dropped = 0
        """Since this service started."""
        self._problems = problems
        self._last: int | None = None
        self._our_own = 0
        self._ending: asyncio.TimerHandle | None = None

    async def start(self, our_own: int) -> None:
        """`our_own` were dropped in the trial. A broker may have no such count, or keep it from this user."""
        self._our_own = our_own
        with contextlib.suppress(ServiceError):
            await self.link.start()

    async def _listen(self, connection: Connection) -> None:
        await connection.listen([DROPPED_TOPIC], qos=0)

    def _receive(self, messages: list[Received]) -> None:
        for count in (int(message.payload) for message in messages if message.payload.isdigit()):
            if self._last is None and count > self._our_own:
                log.warning("the broker has dropped up to %d messages since it started. %s", count, _QUEUE_SETTINGS)
            elif self._last is not None:
                # The count starts again with the broker.
                self._note(count - self._last if count >= self._last else count)
            self._last = count

    def _note(self, dropped: int) -> None:
        excused = min(dropped, self._our_own)
        self._our_own -= excused
        if dropped > excused:
            self.dropped += dropped - excused
            text = f"the broker has dropped {self.dropped:,} messages, which may be documents or matches"
            self._problems.report("broker", "drops", text, is_failure=False, detail=_QUEUE_SETTINGS)
            if self._ending:
                self._ending.cancel()
            loop = asyncio.get_running_loop()
            self._ending = loop.call_later(DROP_WARNING_SECONDS, self._problems.clear, "broker", "drops")
