"""A load test's connections to the broker. It speaks the topic table itself, to spend little on each message."""

import asyncio
import contextlib
import json
import secrets
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from typing import Self

from broker.errors import ServiceError, Unavailable
from broker.mqtt.address import Address
from broker.mqtt.connection import Connection, Dialer, Received
from broker.mqtt.link import Link
from broker.mqtt.outbox import Letter, Outbox
from broker.protocol.matches import Match
from broker.protocol.messages import Deliver, Request, Status
from broker.protocol.topics import Topics
from loadgen.errors import WorkloadError
from loadgen.load.ledger import Arrival
from loadgen.load.script import checksum
from loadgen.subscriptions import Subscription

_LONGEST_PAYLOAD = 2**28


@dataclass(frozen=True)
class Names:
    """Where one test lives in the topic table. Its token keeps it apart from other tests and from real traffic."""

    topics: Topics = field(default_factory=Topics)
    owner: str = "loadgen"
    feed_root: str = "loadgen"
    token: str = field(default_factory=lambda: secrets.token_hex(3))

    @property
    def feed(self) -> str:
        return f"{self.feed_root}/{self.token}"

    def name(self, id: str) -> str:
        return f"{self.token}-{id}"

    def key(self, id: str) -> str:
        return f"{self.owner}/{self.name(id)}"

    def request(self, subscription: Subscription, deliver: Deliver = "nodes", ttl: str | None = None) -> Request:
        return Request(**subscription.request(), feed=self.feed, deliver=deliver, ttl=ttl)


class Session:
    """An async context manager. It reconnects, and its MQTT session is persistent until it ends."""

    def __init__(self, address: Address, names: Names, patience: float, on_match: Callable[[Arrival], None]) -> None:
        self._dialer, self._names, self._patience, self._on_match = Dialer(address), names, patience, on_match
        self._client_id = f"xfilter-loadgen-{secrets.token_hex(6)}"
        self._receiver = self._new_receiver()
        self._outbox = Outbox(self._dialer, f"{self._client_id}-out", _LONGEST_PAYLOAD)
        self._match_start = names.topics.matches(names.key(""))
        self._awaited: dict[str, tuple[str, asyncio.Future[Status]]] = {}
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

    @contextlib.asynccontextmanager
    async def offline(self) -> AsyncIterator[None]:
        """Matches wait in the broker meanwhile."""
        await self._receiver.stop()
        yield
        self._receiver = self._new_receiver()
        await self._receiver.start()

    @contextlib.asynccontextmanager
    async def watching(self, id: str, document: str) -> AsyncIterator[asyncio.Future[None]]:
        """A future for one match, on a connection that takes no other subscription's."""
        arrived: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        def receive(message: Received) -> None:
            message.acknowledge()
            if _arrival(id, message.payload).document == document and not arrived.done():
                arrived.set_result(None)

        connection = await self._dialer.connect(f"{self._client_id}-watch", receive)
        try:
            await connection.listen([self._match_start + id])
            yield arrived
        finally:
            await connection.close()

    async def publish(self, document: bytes) -> None:
        await self._outbox.publish(self._names.topics.documents(self._names.feed), document, self._patience)

    async def add(self, id: str, request: Request) -> None:
        """Returns once the subscription is active."""
        status = await self._change(id, request.model_dump_json(exclude_defaults=True).encode(), "active")
        if status.state != "active":
            raise WorkloadError(f"the service rejected {request.xpath:.200}: {status.error}")

    async def remove(self, id: str) -> None:
        await self._change(id, b"", "removed")

    async def _change(self, id: str, payload: bytes, state: str) -> Status:
        key = self._names.key(id)
        answer: asyncio.Future[Status] = asyncio.get_running_loop().create_future()
        self._awaited[key] = state, answer
        try:
            async with asyncio.timeout(self._patience):
                await self._outbox.deliver([Letter(self._names.topics.requests(key), payload)])
                return await answer
        except TimeoutError:
            raise Unavailable(
                f"no service answered a request on {self._dialer.address} in {self._patience:g} s: "
                f"check that `xfilter serve` uses this broker and the prefix {self._names.topics.prefix}"
            ) from None
        finally:
            del self._awaited[key]

    def _new_receiver(self) -> Link:
        return Link(self._dialer, self._client_id, self._listen, self._receive, persistent=True)

    async def _listen(self, connection: Connection) -> None:
        topics, everything = self._names.topics, f"{self._names.owner}/+"
        await connection.listen([topics.matches(everything), topics.status(everything)])

    def _receive(self, message: Received) -> None:
        message.acknowledge()
        key = self._names.topics.key_of(message.topic)
        if message.topic.startswith(self._match_start):
            self._on_match(_arrival(message.topic.removeprefix(self._match_start), message.payload))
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


def _arrival(id: str, payload: bytes) -> Arrival:
    try:
        match = Match.decode(id, payload)
    except (json.JSONDecodeError, KeyError, TypeError):
        return Arrival(id, "", None, None)
    return Arrival(
        id, match.document, match.count, checksum(match.nodes) if match.nodes and not match.truncated else None
    )
