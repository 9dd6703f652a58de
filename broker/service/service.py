"""The service's parts put together, and what HTTP and the sources may ask of it."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any, TypeVar

from broker.core.activity import Activity
from broker.core.destination import Confirm, Destinations
from broker.core.dispatcher import Dispatcher
from broker.core.health import Health, Problem, Problems
from broker.core.metrics import Metrics
from broker.core.pipeline import Pipeline
from broker.core.source import Commit, Document, Source, SourceStatus
from broker.errors import Refused, TooLarge, Unavailable
from broker.gateway.gateway import Gateway
from broker.isolation.trials import Trials
from broker.mqtt.address import Address
from broker.protocol.messages import Page, Rejection, Request, Status, SubscriptionInfo, digest
from broker.protocol.topics import check_feed, check_name
from broker.replay.recorder import Recorder
from broker.replay.replayer import Replayer
from broker.service.directory import Directory
from broker.service.registry import Registry
from broker.service.screening import Screening
from broker.service.upkeep import Upkeep
from broker.service.watch import Watch
from broker.settings import Settings
from broker.store import Change, Store
from xfilter.errors import XFilterError

log = logging.getLogger(__name__)

T = TypeVar("T")

REPORTS_AT_ONCE = 64


class Service:
    def __init__(self, settings: Settings, address: Address, problems: Problems | None = None) -> None:
        self.settings = settings
        self.address = address
        self.problems = problems = problems or Problems()
        self.metrics = metrics = Metrics()
        self.activity = activity = Activity(metrics)
        self.destinations: Destinations | None = None
        """To be set before the service runs."""
        self.tasks: list[asyncio.Task[None]] = []
        """They run until the service stops. One that ends has met a bug."""
        self._sources: list[Source] = []
        self.store = store = Store(settings.store_url)
        self.gateway = gateway = Gateway(settings, address, store, problems, metrics)
        self.own_topics, self.mqtt_destination = gateway.own_topics, gateway.destination
        recorder = Recorder(settings) if settings.keep else None
        self._dispatcher = dispatcher = Dispatcher(gateway.own_topics, activity, metrics)
        self._pipeline = pipeline = Pipeline(settings, dispatcher, recorder, self._reject, activity, problems)
        self._directory = Directory(settings, activity)
        self._registry = Registry(settings, store, self._directory, pipeline, dispatcher, gateway, problems)
        self.apply = self._registry.apply
        self._upkeep = Upkeep(store, pipeline, gateway, self._registry.writing, problems)
        self._replayer = Replayer(recorder, pipeline, activity, problems) if recorder else None
        self._trials = Trials(settings.deadline, settings.limits.matcher_memory)
        self._screening = Screening(settings, self._trials, pipeline.offer, self._reject)
        self._reports = asyncio.Semaphore(REPORTS_AT_ONCE)
        self._watch = Watch(self.sources, problems, self._current_problems)
        gateway.on_undeliverable = self.undeliverable
        metrics.registry.register(self._watch)
        metrics.gauge("subscriptions", "Active subscriptions", lambda: pipeline.follower.size)
        metrics.gauge("replays", "Replays in progress", lambda: len(recorder.replaying) if recorder else 0)
        metrics.gauge("documents_held", "Documents taken and not yet acknowledged", lambda: pipeline.held)
        metrics.gauge("matcher_restarts", "Times the process for trials was stopped", lambda: self._trials.restarts)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Documents are being taken inside this context. Leaving it drains."""
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self._stop)
            await self._start()
            try:
                yield
            except XFilterError:
                # Such as an HTTP port in use. A worker that just vanished would go on being dealt a share.
                await self._drain()
                raise
            await self._drain()

    async def add_source(self, source: Source) -> None:
        """Start it. The service drains and closes it."""
        self._sources.append(source)
        await source.start(self)

    def reload(self, settings: Settings) -> None:
        """Take up the owners' rights, and the files for TLS to another's broker."""
        if settings.broker and (tls := self.address.tls):
            if settings.tls.ca_file:
                tls.load_verify_locations(settings.tls.ca_file)
            if settings.tls.certificate:
                tls.load_cert_chain(settings.tls.certificate, settings.tls.key, password="")
        self.settings = self._registry.settings = self._pipeline.follower.settings = settings
        self._pipeline.note_changes()
        if self._replayer:
            self._replayer.reload(settings)

    def sources(self) -> list[SourceStatus]:
        return [status for source in self._sources for status in source.statuses()]

    def offer(self, batch: Sequence[Document], commit: Commit) -> None:
        self._screening.offer(batch, commit)

    async def publish(self, feed: str, data: bytes) -> str:
        """Gives the document's id, once the broker has it."""
        check_feed(feed)
        limit = min(self.settings.limits.max_document_bytes, self.settings.limits.max_message_bytes)
        if len(data) > limit:
            raise TooLarge(f"the document has {len(data):,} bytes, and the limit is {limit:,}")
        await self.gateway.publish(feed, data)
        return digest(data)

    async def report_rejected(self, feed: str, data: bytes, error: XFilterError) -> None:
        """For a document that was found unreadable before it could be published."""
        await self._reports.acquire()
        self._reject(Rejection.of(feed, data, error), self._reports.release)

    def undeliverable(self, key: str, cause: str) -> None:
        """Quarantine a subscription whose matches can never be sent."""
        if key not in self._pipeline.to_quarantine:
            self._pipeline.quarantine(key, f"its matches cannot be sent: {cause}", self._pipeline.follower.revision)

    async def subscribe(self, owner: str, name: str, request: Request) -> Status:
        check_name(owner, "owner")
        check_name(name)
        ((status, _),) = await self.apply([Change(owner, name, request)])
        if status.state == "rejected":
            raise Refused(status.error)
        return status

    async def unsubscribe(self, owner: str, name: str) -> bool:
        if await self.subscription(owner, name) is None:
            return False
        return (await self.apply([Change(owner, name, None)]))[0].existed

    async def subscription(self, owner: str, name: str) -> SubscriptionInfo | None:
        return await self._directory.get(f"{owner}/{name}")

    async def subscriptions(
        self, owner: str | None = None, search: str = "", state: str | None = None, after: str = "", limit: int = 100
    ) -> Page:
        return await self._directory.page(owner, search, state, after, limit)

    async def trial(self, function: Callable[..., T], *arguments: Any) -> T:
        """Run a module-level function in a process of its own, under the deadline and the memory cap."""
        return await self._trials.run(function, *arguments)  # type: ignore[no-any-return]

    async def health(self) -> Health:
        found = []
        try:
            # A write that failed may be the last for a long time, so the question is put again.
            await asyncio.to_thread(self.store.prepare if self.problems.failure("store") else self.store.position)
            for subject in "requests", "upkeep":
                self.problems.clear("store", subject)
        except Unavailable as error:
            found.append(Problem("store", str(error), is_failure=True))
        return Health.of([*self._current_problems(), *found])

    def _current_problems(self) -> list[Problem]:
        found = self.problems.current()
        if failure := self.gateway.failure:
            found.append(Problem("broker", failure, is_failure=True))
        if warning := self.gateway.warning:
            found.append(Problem("broker", warning, is_failure=False))
        return found

    def _reject(self, rejection: Rejection, confirm: Confirm) -> None:
        self.activity.note_rejection(rejection)
        self.gateway.send_rejection(rejection, confirm)

    async def _start(self) -> None:
        await self.gateway.connect()
        if self.settings.mqtt_group and not self.settings.store:
            raise Refused("the workers of a group must share their subscriptions: give each the same --store")
        await asyncio.to_thread(self.store.prepare)
        await self._upkeep.expire()
        await self._pipeline.catch_up()
        if self.destinations:
            await self.destinations.start()
            self._dispatcher.destinations = self.destinations
        self._screening.note_start()
        work = [
            part.run() for part in (self._pipeline, self._screening, self._upkeep, self._watch, self._replayer) if part
        ]
        work += [self.gateway.requests.run(self._registry), self._upkeep.tidy(), self.activity.take_samples()]
        self.tasks = [asyncio.create_task(one) for one in work]
        await self.add_source(self.gateway.source)

    async def _drain(self) -> None:
        try:
            async with asyncio.timeout(self.settings.drain):
                await asyncio.gather(*(source.drain() for source in self._sources))
        except TimeoutError:
            log.warning("stopping before all was drained: the rest stays with its source for the next start")

    async def _stop(self) -> None:
        for task in self.tasks:
            task.cancel()
        await asyncio.gather(*self.tasks, return_exceptions=True)
        self._pipeline.close()
        self._screening.note_survival()
        async with AsyncExitStack() as closing:
            for store in self.store, self._directory.store, self._pipeline.follower.store:
                closing.push_async_callback(asyncio.to_thread, store.close)
            for part in self._trials, self.gateway, self.destinations, *self._sources:
                if part:
                    closing.push_async_callback(part.close)
