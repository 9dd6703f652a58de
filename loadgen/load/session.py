"""A load test's connections to the broker. It speaks the topic table itself, to spend little on each message."""

import asyncio
import contextlib
import json
import secrets
from collections.abc import Callable, Sequence
from typing import Self

from broker.errors import ServiceError, Unavailable
from broker.mqtt.connection import Connection, Received
from broker.mqtt.dialer import Dialer
from broker.mqtt.link import Link
from broker.mqtt.outbox import Outbox, Publication
from broker.protocol.matches import Match
from broker.protocol.messages import Request, Status
from loadgen.errors import WorkloadError
from loadgen.load.ledger import Arrival
from loadgen.load.script import checksum
from loadgen.load.target import Target

_LONGEST_PAYLOAD = 2**28
_REMEMBERED_BYTES = 64 * 2**20
_HASH_KEY = b'"document":"'
_HASH_LENGTH = 64

Confirm = Callable[[ServiceError | None], None]


class Session:
    """An async context manager. It reconnects, and its MQTT session is persistent until it ends."""

    window = 400
    """Flat out, so many documents may be unanswered: enough to keep a service busy, and less than brokers queue."""

    def __init__(self, target: Target, patience: float, on_match: Callable[[Arrival], None]) -> None:
        names = self._names = target.names
        self._dialer, self._patience, self._on_match = Dialer(target.address), patience, on_match
        self._client_id = f"xfilter-loadgen-{secrets.token_hex(6)}"
        self._receiver = Link(self._dialer, self._client_id, self._listen, self._receive, persistent=True)
        self._outbox = Outbox(self._dialer, f"{self._client_id}-out", _LONGEST_PAYLOAD)
        self._match_start = names.topics.matches(names.key(""))
        self._awaited: dict[str, tuple[str, asyncio.Future[Status]]] = {}
        self._decoded: dict[bytes, tuple[int | None, int | None]] = {}
        self._decoded_bytes = 0
        self.dropped: list[str] = []
        """What the service said of subscriptions that it stopped by itself."""

    async def __aenter__(self) -> Self:
        try:
            await self._receiver.start()
            await self._outbox.link.start()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self._outbox.link.stop()
        await self._receiver.stop()
        if self._receiver.connection:
            # A clean connection makes the broker forget the session, and all that it would queue for it.
            with contextlib.suppress(ServiceError):
                await (await self._dialer.connect(self._client_id)).close()

    def send(self, documents: Sequence[bytes], confirm: Confirm) -> None:
        """`confirm` is called once the broker has them all."""
        topic = self._names.topics.documents(self._names.feed)
        self._outbox.post([Publication(topic, document) for document in documents], confirm)

    async def add(self, id: str, request: Request) -> None:
        """Returns once the subscription is active."""
        status = await self._change(id, request.model_dump_json(exclude_defaults=True).encode(), "active")
        if status.state != "active":
            raise WorkloadError(f"the service rejected {request.xpath:.200}: {status.error}")

    async def remove(self, id: str) -> None:
        if (status := await self._change(id, b"", "removed")).state != "removed":
            raise WorkloadError(f"the service rejected a removal: {status.error}")

    async def _change(self, id: str, payload: bytes, state: str) -> Status:
        key = self._names.key(id)
        answer: asyncio.Future[Status] = asyncio.get_running_loop().create_future()
        self._awaited[key] = state, answer
        try:
            async with asyncio.timeout(self._patience):
                await self._outbox.deliver([Publication(self._names.topics.requests(key), payload)])
                return await answer
        except TimeoutError:
            raise Unavailable(
                f"no service answered a request on {self._dialer.address} in {self._patience:g} s: "
                f"check that `xfilter serve` uses this broker and the prefix {self._names.topics.prefix}"
            ) from None
        finally:
            del self._awaited[key]

    async def _listen(self, connection: Connection) -> None:
        topics, everything = self._names.topics, f"{self._names.owner}/+"
        await connection.listen([topics.matches(everything), topics.status(everything)])

    def _receive(self, messages: list[Received]) -> None:
        messages[0].connection.acknowledge(messages)
        for message in messages:
            self._take(message)

    def _take(self, message: Received) -> None:
        key = self._names.topics.key_of(message.topic)
        if message.topic.startswith(self._match_start):
            self._on_match(self._arrival(message.topic.removeprefix(self._match_start), message.payload))
        elif message.topic == self._names.topics.status(key) and key.startswith(self._names.key("")):
            self._note(key, Status.model_validate_json(message.payload))

    def _note(self, key: str, status: Status) -> None:
        if status.state in ("quarantined", "expired"):
            self.dropped.append(f"{key} is {status.state}" + (f": {status.error}" if status.error else ""))
        elif key in self._awaited:
            # A status can come twice, so the `active` of an add must not pass for the answer to its removal.
            state, answer = self._awaited[key]
            if status.state in (state, "rejected") and not answer.done():
                answer.set_result(status)

    def _arrival(self, id: str, payload: bytes) -> Arrival:
        """A sample's matches are the same after the hash each time it is published, so each is decoded only once."""
        start = payload.find(_HASH_KEY) + len(_HASH_KEY)
        rest = payload[start + _HASH_LENGTH :]
        if known := self._decoded.get(rest):
            return Arrival(id, payload[start : start + _HASH_LENGTH].decode(errors="replace"), *known)
        try:
            match = Match.decode(id, payload)
        except (json.JSONDecodeError, KeyError, TypeError):
            return Arrival(id, "", None, None)
        found = match.count, checksum(match.nodes) if match.nodes and not match.truncated else None
        if match.count is not None and self._decoded_bytes < _REMEMBERED_BYTES:
            self._decoded[rest] = found
            self._decoded_bytes += len(rest)
        return Arrival(id, match.document, *found)
