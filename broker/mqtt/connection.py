"""One MQTT connection. What one read brings is handed over as one batch, and a batch leaves in one write.

A connection is used once. A message is acknowledged through the connection that brought it, so an acknowledgement
can never cross a reconnect, where its number might mean another message.
"""

import asyncio
import socket
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from broker.errors import Refused, Unavailable
from broker.mqtt import packets
from broker.mqtt.address import Address
from broker.mqtt.packets import Answer, Connack, Decoder, MalformedPacket, Publish
from broker.mqtt.receipts import Receipts

if TYPE_CHECKING:
    from broker.mqtt.websocket import WebSocket

KEEPALIVE_SECONDS = 30
SEND_WINDOW = 256
"""Messages in flight to the broker, unless it allows fewer."""
RECEIVE_WINDOW = 1024
"""Feeds can take turns only among the documents that have come."""
_GOODBYE_SECONDS = 2


@dataclass(slots=True, eq=False)
class Received:
    topic: str
    payload: bytes
    packet: Publish
    connection: "Connection"

    def acknowledge(self) -> None:
        self.connection.acknowledge([self])


Receiver = Callable[[list[Received]], None]
Judge = Callable[[list[tuple[Any, int]]], None]
"""Told the broker's reason code for each message sent, with the token that was sent with it."""


class Connection(asyncio.Protocol):
    _transport: asyncio.Transport

    def __init__(self, address: Address, version: int, receive: Receiver | None, persistent: bool) -> None:
        self.address = address
        self.is_mqtt5 = version == packets.V5
        self.is_persistent = persistent
        self.is_open = False
        self.judge: Judge | None = None
        self.has_delivered = False
        self.farewell = ""
        """Why it ended, if that is known."""
        self._version = version
        self._receive = receive
        self._loop = asyncio.get_running_loop()
        self._connack: asyncio.Future[Connack | None] = self._loop.create_future()
        self._ended = asyncio.Event()
        self._decoder = Decoder(version)
        self._websocket: WebSocket | None = None
        self._receipts = None if self.is_mqtt5 else Receipts()
        """MQTT 5 forbids a broker to send a message again on the same connection."""
        self._awaited: dict[int, Any] = {}
        """By packet identifier: a message's token, or the future of a change of subscriptions."""
        self._last_number = 0
        self._has_heard = True
        self._timer: asyncio.TimerHandle | None = None

    async def greet(self, client_id: str) -> Connack | None:
        """None if the broker hangs up."""
        if self.address.websocket_path:
            from broker.mqtt.websocket import WebSocket

            self._websocket = WebSocket(self.address.endpoint, self.address.websocket_path)
        login = client_id, self.address.username, self.address.password
        self._write(packets.connect(self._version, *login, self.is_persistent, KEEPALIVE_SECONDS, RECEIVE_WINDOW))
        return await self._connack

    async def lost(self) -> None:
        """Return when the connection has ended, for whatever reason."""
        await self._ended.wait()

    async def close(self) -> None:
        """Say goodbye, and let the broker hang up: closing with bytes unread could lose the last acknowledgements."""
        self._receive = None
        try:
            if self.is_open:
                self.set_reading(True)
                self._write(packets.GOODBYE)
                async with asyncio.timeout(_GOODBYE_SECONDS):
                    await self.lost()
        except TimeoutError:
            pass
        finally:
            self.abort()

    def abort(self, farewell: str = "") -> None:
        if self.is_open:
            self.is_open, self.farewell = False, farewell
            self._transport.abort()

    async def listen(self, patterns: Sequence[str], qos: int = 1) -> None:
        reasons = await self._ask(lambda number: packets.subscribe(self._version, number, patterns, qos))
        for pattern, reason in zip(patterns, reasons, strict=False):
            if reason != qos:
                verdict = f"refused ({packets.describe(reason)})" if reason else "allows only QoS 0 for"
                raise Refused(f"the broker at {self.address} {verdict} a subscription to {pattern}")

    async def stop_listening(self, patterns: Sequence[str]) -> None:
        await self._ask(lambda number: packets.unsubscribe(self._version, number, patterns))

    def send(self, messages: Iterable[tuple[str, bytes, Any]]) -> None:
        """Publish each topic and payload at QoS 1. `judge` gets its token back, unless the connection ends first."""
        version, number = self._version, self._number_for
        self._write(b"".join([packets.publish(version, topic, data, number(token)) for topic, data, token in messages]))

    def send_once(self, topic: str, payload: bytes) -> None:
        """Publish at QoS 0."""
        self._write(packets.publish(self._version, topic, payload, 0))

    def acknowledge(self, messages: Iterable[Received]) -> None:
        due = [one.packet for one in messages if one.packet.number]
        self._write(b"".join(map(packets.acknowledge, filter(self._receipts.settle, due) if self._receipts else due)))

    def set_reading(self, reading: bool) -> None:
        """While reading is stopped, TCP holds the broker back."""
        if self.is_open and reading != self._transport.is_reading():
            self._has_heard = True
            (self._transport.resume_reading if reading else self._transport.pause_reading)()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport, self.is_open = cast(asyncio.Transport, transport), True
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def connection_lost(self, exc: Exception | None) -> None:
        self.is_open = False
        self._ended.set()
        if self._timer:
            self._timer.cancel()
        for waiting in self._connack, *self._awaited.values():
            if isinstance(waiting, asyncio.Future) and not waiting.done():
                waiting.set_result(None)

    def data_received(self, data: bytes) -> None:
        self._has_heard = True
        try:
            if self._websocket:
                data = self._websocket.unwrap(data)
                self._transport.write(self._websocket.wrap(b""))
            arrived = self._decoder.feed(data)
        except MalformedPacket as error:
            self.abort(f"its answer is not MQTT: {error}")
            return
        messages, verdicts = [], []
        for packet in arrived:
            if isinstance(packet, Publish):
                if not self._receipts or self._receipts.admit(packet):
                    messages.append(Received(packet.topic, packet.payload, packet, self))
            elif isinstance(packet, Connack):
                self._accept(packet)
            elif packet.kind != packets.PUBACK:
                self._note(packet)
            elif (token := self._awaited.pop(packet.number, None)) is not None:
                verdicts.append((token, packet.reasons[0] if packet.reasons else 0))
        if verdicts and self.judge:
            self.judge(verdicts)
        if messages and self._receive:
            self._receive(messages)

    def _accept(self, connack: Connack) -> None:
        terms = connack.properties.get
        self.session_present = connack.session_present
        self.session_expiry = terms(packets.SESSION_EXPIRY, packets.NEVER_EXPIRES)
        self.shares_subscriptions = self.is_mqtt5 and bool(terms(packets.SHARING_AVAILABLE, 1))
        self.window = min(SEND_WINDOW, terms(packets.RECEIVE_MAXIMUM, SEND_WINDOW))
        self.max_packet_bytes = terms(packets.MAXIMUM_PACKET, packets.MAX_PACKET_BYTES)
        if not self._connack.done():
            self._connack.set_result(connack)
            self._keep_alive((terms(packets.SERVER_KEEPALIVE) or KEEPALIVE_SECONDS) * 0.75, unsent=0, pinged=False)

    def _note(self, answer: Answer) -> None:
        if answer.kind == packets.PUBREL:
            self._write(packets.complete(answer.number))
        elif answer.kind == packets.DISCONNECT:
            self.abort(packets.describe(answer.reasons[0]) if any(answer.reasons) else "")
        elif isinstance(future := self._awaited.pop(answer.number, None), asyncio.Future) and not future.done():
            future.set_result(answer.reasons)

    def _keep_alive(self, period: float, unsent: int, pinged: bool = True) -> None:
        """Silence is not the broker's fault while nothing is being read, or the ping waits behind a long message."""
        is_excused = not self._transport.is_reading() or self._transport.get_write_buffer_size() < unsent
        if pinged and not (self._has_heard or is_excused):
            self.abort(f"it has been silent for {period:g} s")
            return
        if pinged:
            self._has_heard = False
            self._write(packets.PING)
        self._timer = self._loop.call_later(period, self._keep_alive, period, self._transport.get_write_buffer_size())

    async def _ask(self, packet: Callable[[int], bytes]) -> bytes:
        """Wait for as long as the connection lives: the answer may be queued behind a long backlog."""
        answer: asyncio.Future[bytes | None] = self._loop.create_future()
        self._write(packet(self._number_for(answer)))
        if not self.is_open or (reasons := await answer) is None:
            raise Unavailable(f"the broker at {self.address} did not answer a change of subscriptions")
        return reasons

    def _number_for(self, token: Any) -> int:
        number = self._last_number % 65535 + 1
        while number in self._awaited:
            number = number % 65535 + 1
        self._last_number, self._awaited[number] = number, token
        return number

    def _write(self, data: bytes) -> None:
        if data and self.is_open and not self._transport.is_closing():
            self._transport.write(self._websocket.wrap(data) if self._websocket else data)
