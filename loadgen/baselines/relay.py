"""Relays that move the service's messages and match nothing: the yardsticks for its rate.

For each document a relay looks up the messages that the service would send, publishes them, and acknowledges the
document once the broker has acknowledged them all. The MQTT relay is one blocking socket, with one read and one write
for each batch. It shares no code with the service, which could otherwise slow down its own yardstick.

    python -m loadgen.baselines.relay mqtt|kafka PLAN
"""

import pickle
import socket
import sys
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from hashlib import sha256
from itertools import cycle
from pathlib import Path

from broker.mqtt.address import Address

_CONNECT, _PUBLISH, _PUBACK, _SUBSCRIBE, _SUBACK = 0x10, 0x32, 0x40, 0x82, 0x90
_KAFKA_BATCH = 1000


@dataclass(frozen=True)
class Plan:
    address: Address
    topic: str
    messages: dict[bytes, list[tuple[bytes, bytes, bytes]]]
    """By document, stripped of trailing blanks: each topic or key, and the payload before and after the hash."""
    kafka: str = ""
    kafka_output: str = ""

    def messages_for(self, document: bytes) -> list[tuple[bytes, bytes]]:
        digest = sha256(document).hexdigest().encode()
        return [(topic, before + digest + after) for topic, before, after in self.messages[document.rstrip()]]


def _packet(kind: int, body: bytes) -> bytes:
    head, length = bytearray([kind]), len(body)
    while length > 127:
        head.append(length & 127 | 128)
        length >>= 7
    return b"%b%c%b" % (bytes(head), length, body)


def _text(text: bytes) -> bytes:
    return len(text).to_bytes(2) + text


def _reads(connection: socket.socket) -> Iterator[list[tuple[int, bytes]]]:
    """The packets that each read completes."""
    data = b""
    while received := connection.recv(2**18):
        data, start, packets = data + received, 0, []
        while True:
            at, length, shift = start + 1, 0, 0
            while at < len(data) and data[at] > 127:
                at, length, shift = at + 1, length | (data[at] & 127) << shift, shift + 7
            if at >= len(data) or (end := at + 1 + (length | data[at] << shift)) > len(data):
                break
            packets.append((data[start] & 0xF0, data[at + 1 : end]))
            start = end
        data = data[start:]
        yield packets


def _on_mqtt(plan: Plan) -> None:
    connection = socket.create_connection((plan.address.host, plan.address.port))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # MQTT 3.1.1, a clean session, no keep-alive.
    connection.sendall(_packet(_CONNECT, _text(b"MQTT") + b"\4\2\0\0" + _text(b"relay")))
    connection.sendall(_packet(_SUBSCRIBE, b"\0\1" + _text(plan.topic.encode()) + b"\1"))
    numbers = cycle(number.to_bytes(2) for number in range(1, 2**16))
    sent = confirmed = 0
    # Each document's number, and how many messages must be confirmed before it is acknowledged.
    waiting: deque[tuple[bytes, int]] = deque()
    for packets in _reads(connection):
        output = []
        for kind, body in packets:
            if kind == _PUBACK:
                confirmed += 1
            elif kind == _PUBLISH & 0xF0:
                at = 2 + int.from_bytes(body[:2])
                for topic, payload in plan.messages_for(body[at + 2 :]):
                    output.append(_packet(_PUBLISH, _text(topic) + next(numbers) + payload))
                    sent += 1
                waiting.append((body[at : at + 2], sent))
            elif kind == _SUBACK:
                print("ready", plan.address, flush=True)
        while waiting and waiting[0][1] <= confirmed:
            output.append(b"\x40\2" + waiting.popleft()[0])
        if output:
            connection.sendall(b"".join(output))


def _on_kafka(plan: Plan) -> None:
    from confluent_kafka import Consumer, Producer

    options = {"bootstrap.servers": plan.kafka, "socket.nagle.disable": True}
    consumer = Consumer(
        options | {"group.id": plan.topic, "auto.offset.reset": "earliest", "enable.auto.commit": False}
    )
    producer = Producer(options | {"enable.idempotence": True})
    consumer.subscribe([plan.topic], on_assign=lambda *_: print("ready", plan.address, flush=True))
    while True:
        if first := consumer.poll(1):
            for record in [first, *consumer.consume(_KAFKA_BATCH, 0)]:
                for key, payload in plan.messages_for(record.value() or b""):
                    producer.produce(plan.kafka_output, payload, key)
            producer.flush()
            consumer.commit()


if __name__ == "__main__":
    _, kind, path = sys.argv
    {"mqtt": _on_mqtt, "kafka": _on_kafka}[kind](pickle.loads(Path(path).read_bytes()))
