"""One MQTT connection that can be relied on.

Stock aiomqtt acknowledges a message on arrival, queues without bound, and takes a refusal for success. This subclass
hands each message to a callback unacknowledged, can stop reading, and reports the broker's verdict on everything
sent. It overrides private attributes of aiomqtt, whose minor version is therefore pinned.

A connection is used once. A message is acknowledged through the connection that brought it, so an acknowledgement
can never cross a reconnect, where its number might mean another message.
"""

import asyncio
import contextlib
import math
import socket
import ssl
from collections.abc import Callable, Coroutine
from typing import Any, NamedTuple

import aiomqtt
import paho.mqtt.client as paho
from aiomqtt.exceptions import MqttConnectError
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from broker.errors import Refused, Unavailable
from broker.mqtt.address import Address
from broker.mqtt.buffering import BufferedPaho
from broker.mqtt.receipts import Receipts

KEEPALIVE_SECONDS = 30
MAX_PACKET_BYTES = 268_435_455
WINDOW = 256
"""Messages in flight in each direction, unless the broker allows fewer."""
_NEVER_EXPIRES = 0xFFFFFFFF
_BAD_LOGIN = (0x86, 0x87)


class Received(NamedTuple):
    topic: str
    payload: bytes
    retained: bool
    connection: "Connection"
    number: int
    """The packet identifier; 0 at QoS 0."""
    resent: bool = False

    def acknowledge(self) -> None:
        self.connection.acknowledge(self)


Receiver = Callable[[Received], None]
Verdict = Callable[[ReasonCode], None]


class _TurnedAway(Unavailable):
    """The broker was reached, and did not accept the CONNECT packet."""


class Dialer:
    """Opens connections to one broker: by MQTT 5, or by 3.1.1 if the broker turns that down."""

    version: int = paho.MQTTv5

    def __init__(self, address: Address) -> None:
        self.address = address

    async def connect(
        self, client_id: str, receive: Receiver | None = None, *, persistent: bool = False
    ) -> "Connection":
        """Raises `Refused` for a bad login or certificate, and otherwise `Unavailable`."""
        try:
            return await Connection(self.address, self.version, client_id, receive, persistent).open()
        except _TurnedAway:
            if self.version != paho.MQTTv5:
                raise
        # Some brokers refuse a version by hanging up, which a cut connection also looks like. An MQTT 5 broker must
        # not get stuck on 3.1.1, where a denied message looks delivered, so the choice is made afresh each time.
        return await Connection(self.address, paho.MQTTv311, client_id, receive, persistent).open()


class Connection(aiomqtt.Client):
    def __init__(
        self, address: Address, version: int, client_id: str, receive: Receiver | None, persistent: bool
    ) -> None:
        self.is_mqtt5 = version == paho.MQTTv5
        self.is_persistent = persistent
        super().__init__(
            address.host,
            address.port,
            username=address.username,
            password=address.password,
            tls_context=address.tls,
            identifier=client_id,
            protocol=aiomqtt.ProtocolVersion(version),
            keepalive=KEEPALIVE_SECONDS,
            # The caller keeps to `window`. Paho's own limit costs a scan of all waiting messages for each PUBACK.
            max_inflight_messages=0,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **_session_options(self.is_mqtt5, persistent),
        )
        self._client.__class__ = BufferedPaho
        self._client.manual_ack_set(True)
        self._client.disable_logger()
        self._address = address
        self._receive = receive
        self._receipts = Receipts()
        self._verdicts: dict[int, Verdict] = {}
        self._reading = True
        self._disconnected.add_done_callback(_mark_seen)
        self.window = WINDOW
        self.max_packet_bytes = MAX_PACKET_BYTES
        self.session_present = False
        self.shares_subscriptions = False

    async def open(self) -> "Connection":
        try:
            await self.__aenter__()
        except BaseException as error:
            self.abort()
            if isinstance(error, aiomqtt.MqttError | UnicodeError):
                raise self._explain(error) from None
            raise
        return self

    @property
    def is_open(self) -> bool:
        return not self._disconnected.done()

    async def lost(self) -> None:
        """Return when the connection has ended, for whatever reason."""
        await asyncio.wait([self._disconnected])

    async def close(self) -> None:
        """Send what is queued, acknowledgements included, and say goodbye."""
        self._receive = None
        try:
            if self.is_open:
                self.set_reading(True)
                self._client.disconnect()
                await asyncio.wait([self._disconnected], timeout=2)
        finally:
            self.abort()

    def abort(self) -> None:
        if self.is_open:
            self._disconnected.set_result(None)
        # Closing takes a lock that paho holds while it calls back.
        if self._client._in_callback_mutex.locked():
            self._loop.call_soon(self.abort)
        else:
            self._client._sock_close()

    async def listen(self, patterns: list[str]) -> None:
        """Subscribe at QoS 1."""
        codes = await self._ask(self.subscribe([(pattern, 1) for pattern in patterns], timeout=math.inf))
        for pattern, code in zip(patterns, codes, strict=True):
            if code.value != 1:
                verdict = f"refused ({code})" if code.is_failure else "allows only QoS 0 for"
                raise Refused(f"the broker at {self._address} {verdict} a subscription to {pattern}")

    async def stop_listening(self, patterns: list[str]) -> None:
        await self._ask(self.unsubscribe(patterns, timeout=math.inf))

    def send(self, topic: str, payload: bytes, verdict: Verdict) -> None:
        """Publish at QoS 1. `verdict` is called with the PUBACK's reason, or never if the connection ends first."""
        self._verdicts[self._client.publish(topic, payload, qos=1).mid] = verdict

    def acknowledge(self, message: Received) -> None:
        if message.number and self.is_open and self._receipts.settle(message.number, message):
            self._client.ack(message.number, 1)

    def set_reading(self, reading: bool) -> None:
        """Stop or resume reading the socket. While it is stopped, TCP holds the broker back."""
        sock = self._client.socket()
        if reading != self._reading and sock is not None:
            self._reading = reading
            if reading:
                self._loop.add_reader(sock.fileno(), self._read)
            else:
                self._loop.remove_reader(sock.fileno())

    def _read(self) -> None:
        # With TLS one read takes a whole record, so no decrypted bytes are left where the selector cannot see them.
        try:
            self._client.loop_read()
        except Exception as error:
            self._loop.call_exception_handler({"message": "reading from the broker failed", "exception": error})
            self.abort()

    async def _ask(self, call: Coroutine[Any, Any, Any]) -> Any:
        """Wait for as long as the connection lives: the answer may be queued behind a long backlog."""
        answer = asyncio.ensure_future(call)
        try:
            await asyncio.wait([answer, self._disconnected], return_when=asyncio.FIRST_COMPLETED)
            with contextlib.suppress(aiomqtt.MqttError, asyncio.InvalidStateError):
                return answer.result()
        finally:
            answer.cancel()
        raise Unavailable(f"the broker at {self._address} did not answer a change of subscriptions")

    def _explain(self, error: Exception) -> Exception:
        where = f"the broker at {self._address}"
        if isinstance(error, MqttConnectError):
            if isinstance(error.rc, ReasonCode) and error.rc.value in _BAD_LOGIN:
                return Refused(f"{where} refused the login ({error.rc}): check the user name and password")
            advice = "check that it speaks MQTT there, and whether it wants mqtts:// or a client certificate"
            return _TurnedAway(f"{where} refused the connection ({error.rc}): {advice}")
        if isinstance(error.__context__, ssl.SSLCertVerificationError):
            reason = error.__context__.verify_message
            return Refused(f"cannot trust {where}: {reason}. Check its host name, or name its authority in tls.ca_file")
        return Unavailable(f"cannot reach {where}: {error}")

    # What follows replaces aiomqtt's callbacks from paho.

    def _on_socket_open(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        descriptor = sock.fileno()

        def start() -> None:
            if self.is_open and client.socket() is sock:
                self._loop.add_reader(descriptor, self._read)
                self._misc_task = self._loop.create_task(self._misc_loop())
            else:
                # The attempt was given up while its thread was still connecting.
                client._sock_close()

        self._loop.call_soon_threadsafe(start)

    def _on_socket_register_write(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        descriptor = sock.fileno()

        def write() -> None:
            # Trying first spares two system calls to the selector, as the socket nearly always has room.
            if client.socket() is sock:
                client.loop_write()
                if client.socket() is sock and client.want_write():
                    self._loop.add_writer(descriptor, client.loop_write)

        self._loop.call_soon_threadsafe(write)

    async def _misc_loop(self) -> None:
        while self._client.loop_misc() == paho.MQTT_ERR_SUCCESS:
            await asyncio.sleep(1)
            if not self._reading:
                assert isinstance(self._client, BufferedPaho)
                self._client.excuse_silence()

    def _on_connect(
        self,
        client: paho.Client,
        userdata: Any,
        flags: paho.ConnectFlags,
        reason_code: ReasonCode,
        properties: Properties | None = None,
    ) -> None:
        self.session_present = flags.session_present
        self.shares_subscriptions = self.is_mqtt5 and bool(getattr(properties, "SharedSubscriptionAvailable", True))
        self.window = min(WINDOW, getattr(properties, "ReceiveMaximum", WINDOW))
        self.max_packet_bytes = getattr(properties, "MaximumPacketSize", MAX_PACKET_BYTES)
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_disconnect(
        self,
        client: paho.Client,
        userdata: Any,
        flags: paho.DisconnectFlags,
        reason_code: ReasonCode,
        properties: Properties | None = None,
    ) -> None:
        if not self._connected.done():
            self._connected.set_exception(MqttConnectError(reason_code))
            self._connected.add_done_callback(_mark_seen)
        super()._on_disconnect(client, userdata, flags, reason_code, properties)

    def _on_message(self, client: paho.Client, userdata: Any, message: paho.MQTTMessage) -> None:
        if self._receive is None:
            return
        topic = message._topic.decode(errors="replace")
        received = Received(topic, bytes(message.payload), bool(message.retain), self, message.mid, bool(message.dup))
        if not message.mid or self._receipts.admit(message.mid, received, is_resent=received.resent):
            self._receive(received)

    def _on_publish(
        self, client: paho.Client, userdata: Any, mid: int, reason_code: ReasonCode, properties: Properties
    ) -> None:
        self._verdicts.pop(mid)(reason_code)


def _session_options(is_mqtt5: bool, persistent: bool) -> dict[str, Any]:
    if not is_mqtt5:
        return {"clean_session": not persistent}
    # No Maximum Packet Size: Mosquitto drops a longer message without a word, and then stalls.
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.ReceiveMaximum = WINDOW
    properties.SessionExpiryInterval = _NEVER_EXPIRES if persistent else 0
    return {"clean_start": not persistent, "properties": properties}


def _mark_seen(future: asyncio.Future[None]) -> None:
    """Keep asyncio from logging an exception that nobody needs to read."""
    if not future.cancelled():
        future.exception()
