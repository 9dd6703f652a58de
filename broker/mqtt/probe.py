"""Find out by trying what a broker does not say: a withheld or dropped message looks like a success."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from broker.errors import Refused, Unavailable
from broker.mqtt.connection import Connection, Received
from broker.mqtt.dialer import Dialer
from broker.mqtt.packets import FIRST_FAILURE

ECHO_SECONDS = 3
PAYLOAD = b"xfilter probe"
"""The service takes no message with this payload for a document."""
_LAST = b"xfilter probe, the last"


class Probe:
    """A connection of its own, with a clean session."""

    connection: Connection

    def __init__(self) -> None:
        self._heard: list[Received] = []
        self._verdicts: list[int] = []
        self._changed = asyncio.Event()
        self._is_acknowledging = True

    @classmethod
    @contextlib.asynccontextmanager
    async def open(cls, dialer: Dialer, client_id: str) -> AsyncIterator["Probe"]:
        probe = cls()
        probe.connection = await dialer.connect(client_id, probe._receive)
        probe.connection.judge = probe._judge
        try:
            yield probe
        finally:
            await probe.connection.close()

    async def echoes(self, pattern: str, topic: str) -> bool:
        """Whether a message to `topic` comes back through a subscription to `pattern`."""
        self._heard, self._verdicts = [], []
        with contextlib.suppress(Refused, Unavailable, TimeoutError):
            async with asyncio.timeout(ECHO_SECONDS):
                await self.connection.listen([pattern])
                self.connection.send([(topic, PAYLOAD, topic)])
                while not self._heard and max(self._verdicts, default=0) < FIRST_FAILURE:
                    await self._change()
                await self.connection.stop_listening([pattern])
        return bool(self._heard)

    async def count_dropped(self, topic: str, messages: int, sender: "Probe") -> int | None:
        """How many of so many messages the broker drops while none is acknowledged. None if it cannot be told."""
        self._heard, self._is_acknowledging = [], False
        with contextlib.suppress(Refused, Unavailable, TimeoutError):
            async with asyncio.timeout(2 * ECHO_SECONDS):
                await self.connection.listen([topic])
                await sender._send(topic, PAYLOAD, messages)
                if sender._verdicts[0] >= FIRST_FAILURE:
                    return None
                self._is_acknowledging = True
                self.connection.acknowledge(self._heard)
                # The queue may still be too full for the message that marks its end.
                while not self._heard or self._heard[-1].payload != _LAST:
                    await sender._send(topic, _LAST, 1)
                    await asyncio.sleep(0.01)
                return messages - sum(message.payload == PAYLOAD for message in self._heard)
        return None

    async def _send(self, topic: str, payload: bytes, count: int) -> None:
        """The window is kept full: a broker without TCP_NODELAY holds its answers back until more comes."""
        sent = len(self._verdicts)
        end = sent + count
        while len(self._verdicts) < end:
            more = min(end, len(self._verdicts) + self.connection.window) - sent
            self.connection.send([(topic, payload, topic)] * more)
            sent += more
            await self._change()

    async def _change(self) -> None:
        self._changed.clear()
        await self._changed.wait()

    def _receive(self, messages: list[Received]) -> None:
        self._heard += [message for message in messages if not message.packet.retained]
        self._changed.set()
        if self._is_acknowledging:
            self.connection.acknowledge(messages)

    def _judge(self, verdicts: list[tuple[str, int]]) -> None:
        self._verdicts += [reason for _, reason in verdicts]
        self._changed.set()
