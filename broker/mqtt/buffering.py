"""Fewer system calls for paho, which makes three or more to read a packet and one to write each.

This overrides private methods of paho, whose minor version is therefore pinned.
"""

import time

import paho.mqtt.client as paho
from paho.mqtt.enums import MQTTErrorCode

CHUNK_BYTES = 64 * 1024
_JOINABLE = (paho.PUBLISH, paho.PUBACK)


class BufferedPaho(paho.Client):
    _chunk = b""
    _position = 0
    _may_read = False

    def loop_read(self, max_packets: int = 1) -> MQTTErrorCode:
        """Read one chunk, and handle every packet in it: the selector knows nothing of bytes left here."""
        self._may_read = True
        while self._sock is not None:
            result = self._packet_read()
            if result > 0:
                return self._loop_rc_handle(result)
            if self._position == len(self._chunk):
                return MQTTErrorCode.MQTT_ERR_SUCCESS
        return MQTTErrorCode.MQTT_ERR_NO_CONN

    def excuse_silence(self) -> None:
        """While nothing is being read, no answer to a ping can be seen, and that is not the broker's fault."""
        self._ping_t = 0.0
        self._last_bytes_received = time.monotonic()

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._position == len(self._chunk):
            # One read a call, or a broker that never pauses would keep the event loop here.
            if not self._may_read:
                raise BlockingIOError
            self._may_read = False
            self._chunk = super()._sock_recv(max(CHUNK_BYTES, min(bufsize, 16 * CHUNK_BYTES)))
            self._position = 0
        data = self._chunk[self._position : self._position + bufsize]
        self._position += len(data)
        return data

    def _packet_queue(
        self, command: int, packet: bytes | bytearray, mid: int, qos: int, info: paho.MQTTMessageInfo | None = None
    ) -> MQTTErrorCode:
        """Append to the packet that waits to be written. Paho does nothing after writing these kinds at QoS 1."""
        if self._out_packet and command in _JOINABLE and qos == 1:
            last = self._out_packet[-1]
            if last["command"] in _JOINABLE and last["qos"] == 1 and len(last["packet"]) < CHUNK_BYTES:
                last["packet"] += packet
                last["to_process"] += len(packet)
                return MQTTErrorCode.MQTT_ERR_SUCCESS
        return super()._packet_queue(command, bytearray(packet), mid, qos, info)
