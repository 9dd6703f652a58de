"""Hear statuses, through aiomqtt as it comes.

It acknowledges a message on arrival and takes a refused publication for a success. That suits statuses, whose
questions are put again after any gap, and suits neither matches nor documents, which go through `broker.mqtt`.
"""

import asyncio
import contextlib
import logging
import socket
from collections.abc import Callable

import aiomqtt

from broker.backoff import Backoff
from broker.errors import Refused, Unavailable
from broker.mqtt.address import Address

log = logging.getLogger(__name__)


class Statuses:
    def __init__(
        self, address: Address, client_id: str, receive: Callable[[str, bytes], None], resumed: Callable[[], None]
    ) -> None:
        self._address = address
        self._client_id = client_id
        self._receive = receive
        self._resumed = resumed
        self._patterns: dict[str, asyncio.Future[Exception | None]] = {}
        """Each with the outcome of its first subscription."""
        self._client: aiomqtt.Client | None = None
        self._running: asyncio.Task[None] | None = None

    async def listen(self, pattern: str, timeout: float, *, is_mqtt5: bool) -> None:
        if pattern not in self._patterns:
            self._patterns[pattern] = asyncio.get_running_loop().create_future()
            self._running = self._running or asyncio.create_task(self._run(is_mqtt5))
            if self._client:
                with contextlib.suppress(aiomqtt.MqttError):
                    await self._subscribe(self._client, pattern)
        outcome = self._patterns[pattern]
        if not outcome.done() and not (await asyncio.wait([outcome], timeout=timeout))[0]:
            raise Unavailable(f"cannot reach the broker at {self._address} to hear statuses")
        if error := outcome.result():
            raise error

    async def stop(self) -> None:
        if self._running:
            self._running.cancel()
            await asyncio.wait([self._running])

    async def _run(self, is_mqtt5: bool) -> None:
        backoff = Backoff(longest=1)
        while True:
            try:
                async with self._new_client(is_mqtt5) as client:
                    self._client = client
                    had_listened = any(outcome.done() for outcome in self._patterns.values())
                    for pattern in list(self._patterns):
                        await self._subscribe(client, pattern)
                    if had_listened:
                        self._resumed()
                    async for message in client.messages:
                        if not message.retain:
                            self._receive(message.topic.value, message.payload)
            except aiomqtt.MqttError as error:
                log.info("%s lost its connection to %s: %s", self._client_id, self._address, error)
            self._client = None
            # Leaving the client's block can put an error of its own in the place of a cancellation.
            if self._running and self._running.cancelling():
                return
            await backoff.wait()

    async def _subscribe(self, client: aiomqtt.Client, pattern: str) -> None:
        (code,) = await client.subscribe(pattern, qos=1)
        if not (outcome := self._patterns[pattern]).done():
            refusal = Refused(f"the broker at {self._address} refused ({code}) a subscription to {pattern}")
            outcome.set_result(refusal if getattr(code, "is_failure", False) else None)

    def _new_client(self, is_mqtt5: bool) -> aiomqtt.Client:
        address = self._address
        return aiomqtt.Client(
            address.host,
            address.port,
            username=address.username,
            password=address.password,
            tls_context=address.tls,
            identifier=self._client_id,
            protocol=aiomqtt.ProtocolVersion.V5 if is_mqtt5 else aiomqtt.ProtocolVersion.V311,
            transport="websockets" if address.websocket_path else "tcp",
            websocket_path=address.websocket_path,
            timeout=5,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
