"""The service's parts put together, and what HTTP and the poller may ask of it."""

import asyncio
import logging
import math
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any, NamedTuple, TypeVar

from broker.backoff import Backoff
from broker.errors import Refused, TooLarge, Unavailable
from broker.isolation.trials import Trials
from broker.matching.router import Standing
from broker.matching.supervisor import Matching
from broker.mqtt.address import Address
from broker.protocol.messages import Page, Rejection, Request, Status, SubscriptionInfo, digest
from broker.protocol.topics import Topics, check_feed, check_name
from broker.replay.replayer import Replayer
from broker.service.activity import Activity
from broker.service.directory import Directory
from broker.service.dispatch import Dispatch
from broker.service.documents import Documents
from broker.service.metrics import Metrics
from broker.service.requests import Requests
from broker.service.sessions import Sessions
from broker.service.upkeep import Upkeep
from broker.settings import Settings
from broker.store import Change, Store
from broker.store.records import Written
from xfilter.errors import XFilterError

log = logging.getLogger(__name__)

T = TypeVar("T")

PATIENCE_SECONDS = 30
"""How long a caller waits for the broker, or for its turn."""


class Health(NamedTuple):
    broker: bool
    store: bool
    matcher: bool

    @property
    def ok(self) -> bool:
        return all(self)


class Service:
    def __init__(self, settings: Settings, address: Address) -> None:
        self.settings = settings
        self.address = address
        self.activity = Activity()
        self.metrics = Metrics()
        self.tasks: list[asyncio.Task[None]] = []
        """They run until the service stops. One that ends has met a bug."""
        self._topics = Topics(settings.prefix)
        self._turn = asyncio.Lock()
        self._arrived = asyncio.Event()
        self._is_matching = True
        self._store = Store(settings.store_url)
        self._sessions = sessions = Sessions(settings, address, self._store, self._arrived.set)
        self._dispatch = dispatch = Dispatch(sessions.outbox, self._topics, self.activity, self.metrics)
        self._matching = matching = Matching(settings, self._store, self._observe)
        self._directory = Directory(settings, self.activity)
        self._documents = Documents(settings, sessions.documents, matching, dispatch, self.activity, self.metrics)
        self._requests = Requests(settings, sessions.requests, self._store, matching, dispatch, self._directory)
        self._upkeep = Upkeep(self._store, matching, dispatch, self._turn)
        self._replayer = Replayer(settings, matching, dispatch, self._turn) if settings.keep else None
        self._trials = Trials(settings.deadline, settings.limits.matcher_memory)
        gauge = self.metrics.gauge
        gauge("documents_held", "Documents taken and not yet acknowledged", lambda: sessions.documents.held)
        gauge("broker_up", "1 while the broker is connected and takes matches", lambda: sessions.is_up)
        gauge("reconnects", "Connections made again", lambda: sum(link.reconnects for link in sessions.links))
        gauge("matcher_restarts", "Times the matcher was stopped or died", lambda: matching.worker.restarts)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Documents are being taken inside this context. Leaving it drains."""
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self._stop)
            await self._sessions.connect()
            if self.settings.group and not self.settings.store:
                raise Refused("the workers of a group must share their subscriptions: give each the same --store")
            await asyncio.to_thread(self._store.prepare)
            await self._upkeep.expire()
            await self._matching.catch_up()
            work = [self._take_turns(), self._upkeep.run(), self._upkeep.tidy(), self.activity.take_samples()]
            self.tasks = [asyncio.create_task(one) for one in work + ([self._replayer.run()] if self._replayer else [])]
            await self._sessions.listen()
            try:
                yield
            except XFilterError:
                # Such as an HTTP port in use. A worker that just vanished would go on being dealt a share.
                await self._sessions.drain()
                raise
            await self._sessions.drain()

    async def publish(self, feed: str, data: bytes) -> str:
        """Gives the document's id, once the broker has it."""
        check_feed(feed)
        limit = min(self.settings.limits.max_document_bytes, self.settings.limits.max_message_bytes)
        if len(data) > limit:
            raise TooLarge(f"the document has {len(data):,} bytes, and the limit is {limit:,}")
        self._require_broker()
        await self._sessions.outbox.publish(self._topics.documents(feed), data, PATIENCE_SECONDS)
        return digest(data)

    async def subscribe(self, owner: str, name: str, request: Request) -> Status:
        check_name(owner, "owner")
        check_name(name)
        status = (await self._change(Change(owner, name, request))).status
        if status.state == "rejected":
            raise Refused(status.error)
        return status

    async def unsubscribe(self, owner: str, name: str) -> bool:
        if await self.subscription(owner, name) is None:
            return False
        return (await self._change(Change(owner, name, None))).existed

    async def subscription(self, owner: str, name: str) -> SubscriptionInfo | None:
        return await self._directory.get(f"{owner}/{name}")

    async def subscriptions(
        self, owner: str | None = None, search: str = "", state: str | None = None, after: str = "", limit: int = 100
    ) -> Page:
        return await self._directory.page(owner, search, state, after, limit)

    async def report_rejected(self, feed: str, data: bytes, error: XFilterError) -> None:
        """For a document that was found unreadable before it could be published."""
        await self._dispatch.room()
        self._dispatch.send_rejections([Rejection.of(feed, data, error)])

    async def trial(self, function: Callable[..., T], *arguments: Any) -> T:
        """Run a module-level function in a process of its own, under the deadline and the memory cap."""
        return await self._trials.run(function, *arguments)  # type: ignore[no-any-return]

    async def health(self) -> Health:
        try:
            # A write that failed may be the last for a long time, so the question is put again.
            check = self._store.prepare if self._requests.store_failure else self._store.position
            await asyncio.to_thread(check)
            self._requests.store_failure = None
            store = self._documents.archive_failure is None
        except Unavailable:
            store = False
        return Health(self._sessions.is_up, store, self._is_matching)

    async def _take_turns(self) -> None:
        documents, requests = self._sessions.documents.waiting, self._sessions.requests.waiting
        backoff = Backoff()
        while True:
            while not documents and not requests:
                self._arrived.clear()
                await self._arrived.wait()
            await self._dispatch.room()
            try:
                async with self._turn:
                    first_request = requests[0].at if requests else math.inf
                    # Requests are answered, if only with a refusal, while documents are stuck.
                    if documents and (not requests or (documents[0].at < first_request and self._is_matching)):
                        await self._documents.take_turn(first_request)
                        backoff, self._is_matching = Backoff(), True
                    else:
                        await self._requests.take_turn()
            except XFilterError as error:
                log.error("documents wait: %s", error)
                self._is_matching = False
                await backoff.wait()

    async def _change(self, change: Change) -> Written:
        self._require_broker()
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                await self._dispatch.room()
                await self._turn.acquire()
        except TimeoutError:
            raise Unavailable("the service is too busy to take the request: try again") from None
        # A caller that leaves must not cut the turn short between the write and what follows from it.
        return await asyncio.shield(self._change_in_turn(change))

    async def _change_in_turn(self, change: Change) -> Written:
        try:
            (written,) = await self._requests.apply([change])
            if written.status.state != "rejected":
                self._sessions.supersede_request(change.key)
                self._dispatch.send_statuses([(change.key, written.status)])
            return written
        finally:
            self._turn.release()

    def _require_broker(self) -> None:
        if not self._sessions.outbox.link.is_up:
            raise Unavailable(f"the broker at {self.address} cannot be reached")

    def _observe(self, standing: Standing) -> None:
        self.metrics.subscriptions.set(standing.subscriptions)
        self.metrics.replays.set(standing.replays)
        for key in standing.removed:
            self.activity.match_counts.pop(key, None)
        if standing.replays and self._replayer:
            self._replayer.has_jobs.set()

    async def _stop(self) -> None:
        for task in self.tasks:
            task.cancel()
        await asyncio.gather(*self.tasks, return_exceptions=True)
        stops = [self._sessions.close(), self._matching.worker.stop(), self._trials.worker.stop()]
        await asyncio.gather(*stops, *([self._replayer.worker.stop()] if self._replayer else []))
        await asyncio.to_thread(self._directory.store.close)
        await asyncio.to_thread(self._store.close)
