"""The packets of MQTT 3.1.1 and 5 that a QoS 1 client needs, to and from bytes. No I/O.

A packet is a byte for its kind and flags, the length of the rest in up to four bytes of seven bits, and the rest.
MQTT 5 adds a block of properties to most packets, and a reason code to each answer.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from struct import Struct
from typing import NamedTuple

V311, V5 = 4, 5
MAX_PACKET_BYTES = 268_435_455
CONNACK, PUBLISH, PUBACK, PUBREC, PUBREL, PUBCOMP = 2, 3, 4, 5, 6, 7
SUBACK, UNSUBACK, PINGRESP, DISCONNECT = 9, 11, 13, 14
PING, GOODBYE = b"\xc0\0", b"\xe0\0"

SESSION_EXPIRY, SERVER_KEEPALIVE, RECEIVE_MAXIMUM, MAXIMUM_PACKET, SHARING_AVAILABLE = 0x11, 0x13, 0x21, 0x27, 0x2A
NEVER_EXPIRES = 0xFFFFFFFF
_INTEGER_BYTES = {0x11: 4, 0x13: 2, 0x21: 2, 0x22: 2, 0x24: 1, 0x25: 1, 0x27: 4, 0x28: 1, 0x29: 1, 0x2A: 1}
_USER_PROPERTY = 0x26

NO_SUBSCRIBER, FIRST_FAILURE, BAD_VERSION, BAD_CLIENT_ID, BAD_LOGIN, NOT_AUTHORIZED = 0x10, 0x80, 0x84, 0x85, 0x86, 0x87
BAD_TOPIC, TOO_LARGE, BAD_PAYLOAD = 0x90, 0x95, 0x99
_REASONS = {
    0x80: "Unspecified error", 0x81: "Malformed packet", 0x82: "Protocol error", 0x83: "Implementation specific error",
    0x84: "Unsupported protocol version", 0x85: "Client identifier not valid", 0x86: "Bad user name or password",
    0x87: "Not authorized", 0x88: "Server unavailable", 0x89: "Server busy", 0x8A: "Banned",
    0x8B: "Server shutting down", 0x8D: "Keep alive timeout", 0x8E: "Session taken over", 0x8F: "Topic filter invalid",
    0x90: "Topic name invalid", 0x93: "Receive maximum exceeded", 0x95: "Packet too large", 0x97: "Quota exceeded",
    0x99: "Payload format invalid", 0x9B: "QoS not supported", 0x9E: "Shared subscriptions not supported",
}  # fmt: skip
_CONNACK_CODES_OF_311 = {1: BAD_VERSION, 2: BAD_CLIENT_ID, 3: 0x88, 4: BAD_LOGIN, 5: NOT_AUTHORIZED}

_SHORT = Struct("!H").pack
_ANSWER = Struct("!BBH").pack


class MalformedPacket(Exception):
    pass


class Connack(NamedTuple):
    session_present: bool
    reason: int
    """As MQTT 5 numbers it."""
    properties: dict[int, int]
    """Those whose values are integers."""


@dataclass(slots=True)
class Publish:
    topic: str
    payload: bytes
    number: int
    """The packet identifier; 0 at QoS 0."""
    flags: int

    @property
    def resent(self) -> bool:
        return bool(self.flags & 8)

    @property
    def retained(self) -> bool:
        return bool(self.flags & 1)


@dataclass(slots=True)
class Answer:
    """Any other packet. It has a number and reasons where its kind has them."""

    kind: int
    number: int
    reasons: bytes


Packet = Connack | Publish | Answer


def describe(reason: int) -> str:
    return _REASONS.get(reason, f"reason {reason:#04x}")


def connect(
    version: int,
    client_id: str,
    username: str | None,
    password: str | None,
    persistent: bool,
    keepalive: int,
    window: int,
) -> bytes:
    login = [] if username is None else [username] if password is None else [username, password]
    flags = (0, 0x80, 0xC0)[len(login)] | (0 if persistent else 2)
    body = _string("MQTT") + bytes([version, flags]) + _SHORT(keepalive)
    if version == V5:
        # No Maximum Packet Size: Mosquitto drops a longer message without a word, and then stalls.
        expiry = (NEVER_EXPIRES if persistent else 0).to_bytes(4)
        body += b"\x08%c%b%c%b" % (SESSION_EXPIRY, expiry, RECEIVE_MAXIMUM, _SHORT(window))
    return _packet(0x10, body + b"".join(map(_string, [client_id, *login])))


def publish(version: int, topic: str, payload: bytes, number: int) -> bytes:
    """At QoS 1, or at QoS 0 for the number 0."""
    name = topic.encode()
    first, tail = (b"\x32", _SHORT(number)) if number else (b"\x30", b"")
    if version == V5:
        tail += b"\0"
    length = _varint(2 + len(name) + len(tail) + len(payload))
    return b"".join((first, length, _SHORT(len(name)), name, tail, payload))


def acknowledge(message: Publish) -> bytes:
    """QoS 2 comes only from a session that another client began."""
    return _ANSWER((PUBREC if message.flags & 4 else PUBACK) << 4, 2, message.number)


def complete(number: int) -> bytes:
    return _ANSWER(PUBCOMP << 4, 2, number)


def subscribe(version: int, number: int, patterns: Sequence[str], qos: int) -> bytes:
    filters = b"".join(_string(pattern) + bytes([qos]) for pattern in patterns)
    return _packet(0x82, _SHORT(number) + (b"\0" if version == V5 else b"") + filters)


def unsubscribe(version: int, number: int, patterns: Sequence[str]) -> bytes:
    return _packet(0xA2, _SHORT(number) + (b"\0" if version == V5 else b"") + b"".join(map(_string, patterns)))


class Decoder:
    """Takes a broker's bytes, cut anywhere."""

    def __init__(self, version: int) -> None:
        self._has_properties = version == V5
        self._pieces: list[bytes] = []
        self._missing = 0
        """Bytes that the unfinished packet still needs, so that a long one is joined only once."""

    def feed(self, data: bytes) -> list[Packet]:
        if self._pieces:
            self._pieces.append(data)
            self._missing -= len(data)
            if self._missing > 0:
                return []
            data, self._pieces = b"".join(self._pieces), []
        packets: list[Packet] = []
        position, size = 0, len(data)
        while position < size:
            try:
                length, start = _read_varint(data, position + 1)
            except IndexError:
                length, start = 1, size
            if start + length > size:
                self._pieces, self._missing = [data[position:]], start + length - size
                break
            try:
                first = data[position]
                decode = self._publish if first >> 4 == PUBLISH else self._other
                packets.append(decode(first, data, start, start + length))
            except IndexError:
                raise MalformedPacket("a packet is shorter than its fields") from None
            position = start + length
        return packets

    def _other(self, first: int, data: bytes, start: int, end: int) -> Packet:
        kind, body = first >> 4, data[start:end]
        if kind in (PUBACK, PUBREL):
            return Answer(kind, body[0] << 8 | body[1], body[2:3])
        if kind in (SUBACK, UNSUBACK):
            return Answer(kind, body[0] << 8 | body[1], body[self._past_properties(body, 2) :])
        if kind in (PINGRESP, DISCONNECT):
            return Answer(kind, 0, body[:1])
        if kind == CONNACK:
            # A broker that knows only 3.1.1 turns MQTT 5 down in its own form.
            properties = _read_properties(body, 2) if len(body) > 2 else {}
            return Connack(bool(body[0] & 1), _CONNACK_CODES_OF_311.get(body[1], body[1]), properties)
        raise MalformedPacket(f"a packet starts with {first:#04x}")

    def _publish(self, first: int, data: bytes, start: int, end: int) -> Publish:
        position = start + 2 + (data[start] << 8 | data[start + 1])
        topic, number = data[start + 2 : position].decode(errors="replace"), 0
        if first & 6:
            number = data[position] << 8 | data[position + 1]
            position += 2
        if self._has_properties:
            position = self._past_properties(data, position) if data[position] else position + 1
        if position > end:
            raise IndexError
        return Publish(topic, data[position:end], number, first & 15)

    def _past_properties(self, data: bytes, position: int) -> int:
        return sum(_read_varint(data, position)) if self._has_properties else position


def _read_properties(data: bytes, position: int) -> dict[int, int]:
    length, position = _read_varint(data, position)
    found, end = {}, position + length
    while position < end:
        name, position = data[position], position + 1
        if size := _INTEGER_BYTES.get(name):
            found[name] = int.from_bytes(data[position : position + size])
            position += size
        else:
            for _ in range(2 if name == _USER_PROPERTY else 1):
                position += 2 + (data[position] << 8 | data[position + 1])
    return found


def _read_varint(data: bytes, position: int) -> tuple[int, int]:
    """The value, and the position after it."""
    if (value := data[position]) < 128:
        return value, position + 1
    value, position = value & 127, position + 1
    for shift in 7, 14, 21:
        byte = data[position]
        position += 1
        value |= (byte & 127) << shift
        if byte < 128:
            return value, position
    raise MalformedPacket("a length has more than four bytes")


def _varint(value: int) -> bytes:
    if value < 2**14:
        return b"%c" % value if value < 128 else b"%c%c" % (value & 127 | 128, value >> 7)
    return b"%c%b" % (value & 127 | 128, _varint(value >> 7))


def _string(text: str) -> bytes:
    data = text.encode()
    return _SHORT(len(data)) + data


def _packet(first: int, body: bytes) -> bytes:
    return bytes([first]) + _varint(len(body)) + body
