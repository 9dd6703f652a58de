"""MQTT's bytes inside WebSocket frames. No I/O."""

from wsproto import ConnectionType, WSConnection, events
from wsproto.utilities import ProtocolError

from broker.mqtt.packets import MalformedPacket


class WebSocket:
    def __init__(self, host: str, path: str) -> None:
        self._peer = WSConnection(ConnectionType.CLIENT)
        self._outgoing = self._peer.send(events.Request(host=host, target=path, subprotocols=["mqtt"]))
        self._early: list[bytes] | None = []
        """What was sent before the handshake ended."""

    def wrap(self, data: bytes) -> bytes:
        """The bytes to write now. With no `data`, those that the WebSocket itself owes."""
        if self._early is not None:
            self._early.append(data)
        elif data:
            self._outgoing += self._peer.send(events.BytesMessage(data))
        outgoing, self._outgoing = self._outgoing, b""
        return outgoing

    def unwrap(self, data: bytes) -> bytes:
        try:
            self._peer.receive_data(data)
            return b"".join(map(self._handle, self._peer.events()))
        except ProtocolError as error:
            raise MalformedPacket(f"it is no WebSocket: {error}") from None

    def _handle(self, event: events.Event) -> bytes:
        match event:
            case events.BytesMessage():
                return bytes(event.data)
            case events.AcceptConnection():
                early, self._early = self._early or [], None
                self._outgoing += self._peer.send(events.BytesMessage(b"".join(early)))
            case events.Ping():
                self._outgoing += self._peer.send(event.response())
            case events.RejectConnection():
                raise MalformedPacket(f"HTTP {event.status_code} in place of a WebSocket")
        return b""
