"""Find out by trying what MQTT 3.1.1 does not say: there, a denied or undeliverable message looks like a success."""

import asyncio
import contextlib
import logging

from broker.errors import Refused
from broker.mqtt.connection import Connection, Dialer
from broker.protocol.topics import Topics

log = logging.getLogger(__name__)

ECHO_SECONDS = 3


async def check_broker(dialer: Dialer, topics: Topics, client_id: str, *, shared: bool) -> None:
    """Raises `Refused` if `shared` subscriptions are needed and do not work."""
    echoed = asyncio.Event()
    connection = await dialer.connect(f"{client_id}-probe", lambda message: echoed.set())
    topic = topics.probe(client_id)
    try:
        if connection.is_mqtt5:
            if shared and not connection.shares_subscriptions:
                raise _cannot_share(dialer, "it says so")
        elif shared:
            if not await _echoes(connection, f"$share/probe/{topic}", topic, echoed):
                raise _cannot_share(dialer, f"a message to {topic} did not come back through one")
        elif not await _echoes(connection, topic, topic, echoed):
            log.warning(
                "a message to %s did not come back. If the broker's access rules drop matches too, MQTT 3.1.1 will "
                "not tell: let this user read and write %s/#",
                topic,
                topics.prefix,
            )
    finally:
        await connection.close()


async def _echoes(connection: Connection, pattern: str, topic: str, echoed: asyncio.Event) -> bool:
    with contextlib.suppress(Refused, TimeoutError):
        await connection.listen([pattern])
        connection.send(topic, b"probe", lambda verdict: None)
        await asyncio.wait_for(echoed.wait(), ECHO_SECONDS)
    return echoed.is_set()


def _cannot_share(dialer: Dialer, evidence: str) -> Refused:
    return Refused(
        f"--group needs shared subscriptions ($share), and the broker at {dialer.address} has none: {evidence}. "
        "Use Mosquitto, EMQX or HiveMQ"
    )
