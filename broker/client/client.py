"""`broker.Client`."""

import asyncio
import secrets
import ssl
import time
from collections import deque
from collections.abc import Mapping
from typing import Literal, Self

from pydantic import ValidationError

from broker.backoff import Backoff
from broker.client.asker import Asker
from broker.client.statuses import Statuses
from broker.errors import NoSubscriber, Refused, Unavailable
from broker.mqtt.address import DEFAULT_BROKER, Address
from broker.mqtt.connection import Received
from broker.mqtt.dialer import Dialer
from broker.mqtt.inbox import Inbox
from broker.mqtt.link import REJOIN_SECONDS, Link
from broker.mqtt.outbox import Outbox
from broker.mqtt.packets import MAX_PACKET_BYTES
from broker.protocol.fields import describe
from broker.protocol.matches import Match
from broker.protocol.messages import Deliver, Request, digest
from broker.protocol.topics import DEFAULT_PREFIX, Topics, check_feed, check_name
from xfilter.document.sources import Document, document_bytes
from xfilter.limits import Limits

DEFAULT_OWNER = "default"
_LIMITS = Limits(max_document_bytes=MAX_PACKET_BYTES)


class Client:
    """Subscribe, publish and iterate over matches, inside `async with`. It reconnects by itself.

    `owner` defaults to the user name. Iteration gives the matches of all the owner's subscriptions, or with `only`,
    of that one name. With a `client_id` the broker keeps matches while the client is away; a match is acknowledged
    when the next is asked for, or the block is left without an exception. With neither, matches are received from
    the first `subscribe` or iteration, so that a mere publisher gets none. Failures raise `xfilter.XFilterError`.
    """

    def __init__(
        self,
        url: str = DEFAULT_BROKER,
        *,
        owner: str | None = None,
        only: str | None = None,
        username: str | None = None,
        password: str | None = None,
        tls: ssl.SSLContext | None = None,
        client_id: str | None = None,
        prefix: str = DEFAULT_PREFIX,
        timeout: float = 30,
    ) -> None:
        self._dialer = Dialer(Address.parse(url, username=username, password=password, tls=tls))
        self._owner = owner or self._dialer.address.username or DEFAULT_OWNER
        self.warnings: dict[str, list[str]] = {}
        """By name, what the service found valid and surely not meant in the queries of this client."""
        self._topics = Topics(prefix)
        self._timeout = timeout
        self._only = only
        self._name = f"xc{secrets.token_hex(8)}"
        self._session = client_id
        self._outbox = Outbox(self._dialer, f"{self._name}-out", MAX_PACKET_BYTES)
        self._asker = Asker(self._dialer.address, f"{self._name}-st", self._outbox, self._topics, timeout)
        self._opening = asyncio.Lock()
        self._arrived = asyncio.Event()
        self._inbox: Inbox | None = None
        self._waiting: deque[Received] = deque()
        self._current: Received | None = None
        self._is_open = False

    async def __aenter__(self) -> Self:
        await self._outbox.link.start()
        self._is_open = True
        try:
            if self._session or self._only:
                await self._open_inbox()
        except BaseException as error:
            await self.__aexit__(type(error))
            raise
        return self

    async def __aexit__(self, exception_type: type[BaseException] | None, *rest: object) -> None:
        if exception_type is None:
            self._acknowledge()
        self._is_open = False
        self._arrived.set()
        parts: list[Link | Statuses] = [
            self._outbox.link,
            self._asker.statuses,
            *([self._inbox.link] if self._inbox else []),
        ]
        await asyncio.gather(*(part.stop() for part in parts))

    async def subscribe(
        self,
        name: str,
        xpath: str,
        *,
        feed: str = "#",
        namespaces: Mapping[str, str] | None = None,
        ignore_namespaces: bool = False,
        deliver: Deliver = "nodes",
        ttl: str | None = None,
        since: str | None = None,
        to: str | None = None,
        history: str | None = None,
        version: Literal["1.0", "2.0"] | None = None,
        fields: Mapping[str, str] | None = None,
    ) -> None:
        """Add or replace a subscription, and return once it is active. See `warnings` afterwards."""
        try:
            request = Request(
                xpath=xpath,
                feed=feed,
                namespaces=dict(namespaces or {}),
                ignore_namespaces=ignore_namespaces,
                deliver=deliver,
                ttl=ttl,
                since=since,
                to=to,
                history=history,
                version=version,
                fields=dict(fields or {}),
            )
        except ValidationError as error:
            raise Refused(describe(error, Request)) from None
        key = self._key(name)
        await self._open_inbox()
        warnings = await self._asker.change(key, request.model_dump_json(exclude_defaults=True).encode())
        self.warnings.pop(name, None)
        if warnings:
            self.warnings[name] = warnings

    async def unsubscribe(self, name: str) -> None:
        """Return once the subscription is gone, whether or not there was one."""
        await self._asker.change(self._key(name), b"")
        self.warnings.pop(name, None)

    async def publish(self, feed: str, document: Document) -> str:
        """Return the document's id, once the broker has it."""
        check_feed(feed)
        self._require_open()
        if isinstance(document, bytes | str):
            document = document_bytes(document, _LIMITS)
        else:
            document = await asyncio.to_thread(document_bytes, document, _LIMITS)
        topic, backoff = self._topics.documents(feed), Backoff(longest=0.5)
        give_up = time.monotonic() + min(self._timeout, REJOIN_SECONDS)
        while True:
            try:
                await self._outbox.publish(topic, document, self._timeout, needs_subscriber=True)
                return digest(document)
            except NoSubscriber as error:
                if time.monotonic() > give_up:
                    raise Unavailable(f"{error}. Is xfilter serve running on {self._dialer.address}?") from None
                await backoff.wait()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Match:
        self._acknowledge()
        if not self._inbox:
            await self._open_inbox()
        while self._is_open:
            if self._waiting:
                self._acknowledge()
                self._current = message = self._waiting.popleft()
                return Match.decode(self._topics.key_of(message.topic), message.payload)
            self._arrived.clear()
            await self._arrived.wait()
        raise StopAsyncIteration

    def _key(self, name: str | None) -> str:
        """For None, a filter that stands for all the owner's names."""
        self._require_open()
        check_name(self._owner, "owner")
        if name is None:
            return f"{self._owner}/+"
        check_name(name)
        return f"{self._owner}/{name}"

    def _require_open(self) -> None:
        if not self._is_open:
            raise Unavailable("the client is not connected: use it inside `async with`")

    async def _open_inbox(self) -> Inbox:
        async with self._opening:
            if self._inbox is None:
                key = self._key(self._only)
                client_id, patterns = self._session or f"{self._name}-in", [self._topics.matches(key)]
                inbox = Inbox(self._dialer, client_id, patterns, self._receive, persistent=bool(self._session))
                await inbox.link.start()
                self._inbox = inbox
            return self._inbox

    def _receive(self, messages: list[Received]) -> None:
        self._waiting += messages
        self._arrived.set()

    def _acknowledge(self) -> None:
        if self._inbox and self._current:
            self._inbox.done([self._current])
            self._current = None
