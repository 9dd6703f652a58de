"""Send a request and wait for its status. MQTT 3.1.1 has no correlation, so a name has one request open at a time."""

import asyncio
import contextlib
import json
import secrets
import sys
from collections.abc import AsyncIterator, Callable
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from broker.client.statuses import Statuses
from broker.errors import Refused, Unavailable
from broker.mqtt.address import Address
from broker.mqtt.outbox import Outbox, Publication
from broker.protocol.bulk import Changes
from broker.protocol.messages import Listing, ListRequest, Status, SubscriptionInfo
from broker.protocol.topics import Topics

REQUESTS_AT_ONCE = 500
PROBE_SECONDS = 0.5

Answer = dict[str, Any]
M = TypeVar("M", bound=BaseModel)


class _Question(NamedTuple):
    payload: bytes
    is_answer: Callable[[Answer], bool]
    answer: asyncio.Future[Answer]


class Asker:
    def __init__(self, address: Address, client_id: str, outbox: Outbox, topics: Topics, timeout: float) -> None:
        self.statuses = Statuses(address, client_id, self._receive, self._resume)
        self._address = address
        self._outbox = outbox
        self._topics = topics
        self._timeout = timeout
        self._open: dict[str, _Question] = {}
        self._watched: dict[str, asyncio.Future[Status]] = {}
        self._places = asyncio.Semaphore(REQUESTS_AT_ONCE)

    async def change(self, key: str, payload: bytes) -> list[str]:
        """Gives the status's warnings."""
        wanted = "active" if payload else "removed"
        await self._listen(self._topics.status(f"{key.partition('/')[0]}/+"))
        status = await self._ask(key, payload, lambda answer: answer.get("state") == wanted)
        return list(status.get("warnings", ()))

    def ending(self, key: str) -> asyncio.Future[Status]:
        """The status that ends a subscription. Ask before making it, as the end may come right behind `active`."""
        return self._watched.setdefault(key, asyncio.get_running_loop().create_future())

    async def listing(self, owner: str) -> AsyncIterator[SubscriptionInfo]:
        """An owner's subscriptions, or everyone's for ""."""
        after: str | None = ""
        while after is not None:
            listing = await self.exchange(owner, ListRequest(token=secrets.token_hex(8), after=after), Listing)
            for item in listing.items:
                yield item
            after = listing.next

    async def await_service(self, owner: str, patience: float) -> None:
        """Until a service first subscribes, its broker drops what is sent to it, and MQTT 3.1.1 does not say so.

        A request is not safe to repeat, since each starts a replay, so this asks for an empty page until one comes.
        """
        if (connection := self._outbox.link.connection) and connection.is_mqtt5:
            return
        with contextlib.suppress(TimeoutError, Refused):
            async with asyncio.timeout(patience):
                await self._listen(self._topics.status(owner))
                probe = ListRequest(token=secrets.token_hex(8), after=chr(sys.maxunicode))
                while True:
                    with contextlib.suppress(TimeoutError):
                        await asyncio.wait_for(self.exchange(owner, probe, Listing), PROBE_SECONDS)
                        return

    async def exchange(self, owner: str, request: ListRequest | Changes, answer: type[M]) -> M:
        """On the owner's own topic, where an answer is known by its token."""
        await self._listen(self._topics.status(owner))
        payload = request.model_dump_json(exclude_defaults=True).encode()
        return answer.model_validate(await self._ask(owner, payload, lambda it: it.get("token") == request.token))

    async def _ask(self, key: str, payload: bytes, is_answer: Callable[[Answer], bool]) -> Answer:
        async with self._places:
            while earlier := self._open.get(key):
                await asyncio.wait([earlier.answer])
            question = self._open[key] = _Question(payload, is_answer, asyncio.get_running_loop().create_future())
            question.answer.add_done_callback(lambda _: self._open.pop(key))
            try:
                await self._send(key, payload)
                async with asyncio.timeout(self._timeout):
                    answer = await question.answer
            except TimeoutError:
                raise Unavailable(
                    f"no answer on {self._topics.status(key)} in {self._timeout:g} s. Is xfilter serve running on "
                    f"{self._address}, and may this user use that topic? The broker may still pass the request on"
                ) from None
            finally:
                question.answer.cancel()
        if answer.get("state") == "rejected":
            raise Refused(answer.get("error"))
        return answer

    async def _listen(self, pattern: str) -> None:
        connection = self._outbox.link.connection
        await self.statuses.listen(pattern, self._timeout, is_mqtt5=connection is not None and connection.is_mqtt5)

    async def _send(self, key: str, payload: bytes) -> None:
        """The listing of all owners goes at QoS 0: NATS gives its topic a second window, and then reorders requests."""
        topic, link = self._topics.requests(key), self._outbox.link
        if not key and link.connection and link.is_up and not link.connection.is_mqtt5:
            link.connection.send_once(topic, payload)
        else:
            await self._outbox.publish(topic, payload, self._timeout)

    def _resume(self) -> None:
        """Answers that came while the connection was down are lost, so the questions are put again."""
        again = [Publication(self._topics.requests(key), question.payload) for key, question in self._open.items()]
        self._outbox.post(again, lambda error: None)

    def _receive(self, topic: str, payload: bytes) -> None:
        try:
            answer = json.loads(payload)
        except ValueError:
            return
        if not isinstance(answer, dict):
            return
        key, state = self._topics.key_of(topic), answer.get("state")
        if (question := self._open.get(key)) and not question.answer.done():
            if state == "rejected" or question.is_answer(answer):
                question.answer.set_result(answer)
        elif state in ("removed", "quarantined", "expired") and key in self._watched:
            self._watched.pop(key).set_result(Status(state=state, error=answer.get("error")))
