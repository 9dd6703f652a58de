"""A relay that does the service's MQTT work and no matching: the yardstick for the service's rate.

For each document it looks up the messages that the service would send, publishes them at QoS 1, and acknowledges the
document, in order, once the broker has acknowledged them all. It runs on aiomqtt as it comes, with only manual
acknowledgement turned on, or on the service's own transport.

    python -m loadgen.baselines.relay aiomqtt|transport PLAN
"""

import asyncio
import pickle
import socket
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

import aiomqtt

from broker.mqtt.address import Address
from broker.mqtt.connection import Dialer, Received
from broker.mqtt.outbox import Letter, Outbox

# aiomqtt scans its pending calls for each new one, so more would make it slower.
_PUBLISHES_AT_ONCE = 64
_DOCUMENTS_AT_ONCE = 64


@dataclass(frozen=True)
class Plan:
    address: Address
    topic: str
    messages: dict[bytes, list[tuple[str, bytes, bytes]]]
    """By document, stripped of trailing blanks: each topic, and the payload before and after the document's hash."""

    def letters(self, document: bytes) -> Iterator[tuple[str, bytes]]:
        digest = sha256(document).hexdigest().encode()
        return ((topic, before + digest + after) for topic, before, after in self.messages[document.rstrip()])


async def _on_aiomqtt(plan: Plan) -> None:
    client = aiomqtt.Client(
        plan.address.host,
        plan.address.port,
        identifier="relay-aiomqtt",
        clean_session=False,
        max_inflight_messages=0,
        max_concurrent_outgoing_calls=_PUBLISHES_AT_ONCE,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        timeout=float("inf"),
    )
    client.pending_calls_threshold = sys.maxsize
    client._client.manual_ack_set(True)
    unacknowledged: asyncio.Queue[tuple[int, asyncio.Future[Any]]] = asyncio.Queue(_DOCUMENTS_AT_ONCE)

    async def acknowledge() -> None:
        while True:
            number, published = await unacknowledged.get()
            await published
            client._client.ack(number, 1)

    async with client, asyncio.TaskGroup() as group:
        await client.subscribe(plan.topic, qos=1)
        group.create_task(acknowledge())
        print("ready", plan.address, flush=True)
        async for message in client.messages:
            calls = [client.publish(topic, payload, qos=1) for topic, payload in plan.letters(message.payload)]
            await unacknowledged.put((message.mid, asyncio.gather(*calls)))


async def _on_transport(plan: Plan) -> None:
    dialer = Dialer(plan.address)
    outbox = Outbox(dialer, "relay-transport-out", 2**28)

    def acknowledge(message: Received, _error: object) -> None:
        message.acknowledge()

    def relay(message: Received) -> None:
        outbox.post(map(Letter._make, plan.letters(message.payload)), partial(acknowledge, message))

    await outbox.link.start()
    connection = await dialer.connect("relay-transport", relay, persistent=True)
    await connection.listen([plan.topic])
    print("ready", plan.address, flush=True)
    await connection.lost()


if __name__ == "__main__":
    _, kind, path = sys.argv
    asyncio.run({"aiomqtt": _on_aiomqtt, "transport": _on_transport}[kind](pickle.loads(Path(path).read_bytes())))
