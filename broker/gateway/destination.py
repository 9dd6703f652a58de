"""Matches to MQTT topics."""

from collections.abc import Callable
from functools import partial

from broker.core.destination import Confirm
from broker.core.metrics import Metrics
from broker.mqtt.connection import SEND_WINDOW
from broker.mqtt.outbox import Outbox, Publication
from broker.mqtt.packets import MAX_PACKET_BYTES
from broker.protocol.matches import Message


class MqttDestination:
    window = SEND_WINDOW
    """No more than can be in flight, since a status waits behind what the outbox has been given."""

    def __init__(self, outbox: Outbox, topic_of: Callable[[Message], str], metrics: Metrics) -> None:
        self._outbox = outbox
        self._topic_of = topic_of
        self._metrics = metrics

    def send(self, messages: list[Message], confirm: Confirm) -> None:
        topic_of, fit = self._topic_of, self._fit
        publications = [Publication(topic_of(one), partial(fit, one), one.key) for one in messages]
        self._outbox.post(publications, lambda error: confirm())

    def _fit(self, message: Message, room: int) -> bytes:
        payload = message.payload(MAX_PACKET_BYTES)
        if len(payload) <= room:
            return payload
        self._metrics.truncated.inc(not message.outcome.truncated)
        return message.payload(room)
