"""Bring up everything that `xfilter serve` runs, and take it down in the opposite order."""

import asyncio
import gc
import signal
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from typing import NamedTuple

from broker.core.destination import Destination
from broker.core.health import Problems
from broker.core.source import Source
from broker.destinations import NamedDestinations
from broker.destinations.named import TopicMaker
from broker.embedded import EmbeddedBroker
from broker.embedded.config import MAX_UNACKNOWLEDGED
from broker.errors import Refused
from broker.kafka import require_client
from broker.polling.source import Polling
from broker.protocol.templates import TopicTemplate
from broker.reload import Reloader, Step
from broker.service.folder import claim
from broker.service.service import Service
from broker.settings import Settings
from broker.settings.destinations import Kind
from broker.web import serve_http


class Launched(NamedTuple):
    service: Service
    http_url: str | None
    reloader: Reloader


@asynccontextmanager
async def launch(settings: Settings) -> AsyncIterator[Launched]:
    if settings.group and not (settings.broker or settings.kafka.topics):
        raise Refused(
            "--group needs shared subscriptions ($share), and the embedded broker has none: "
            "name Mosquitto, EMQX or HiveMQ with --broker"
        )
    async with AsyncExitStack() as stack:
        stack.enter_context(claim(settings.data))
        reloads: list[Step] = []
        if settings.broker:
            service = Service(settings, settings.broker_address())
        else:
            service = await _embed(settings, stack, reloads)
        polling = Polling(settings, service.metrics.registry)
        sources: list[Source] = [polling]
        topic_makers: dict[Kind, TopicMaker] = {"mqtt": partial(_on_mqtt, service)}
        if settings.watch:
            from broker.folders.source import Folders

            sources.append(Folders(settings))
        if settings.kafka.brokers:
            require_client()
            from broker.kafka.connector import Connector

            kafka = await stack.enter_async_context(Connector(settings, service.problems, service.metrics))
            topic_makers["kafka"] = kafka.destination
            sources += [kafka.source] if settings.kafka.topics else []
        service.destinations = destinations = NamedDestinations(
            settings, service.store, service.problems, service.metrics.registry, service.own_topics, topic_makers
        )
        await stack.enter_async_context(service.running())
        http_url = None
        if settings.http.enabled:
            http_url = await stack.enter_async_context(serve_http(service, destinations, reloads.append))
        for source in sources:
            await service.add_source(source)
        # Those that can refuse come first.
        yield Launched(service, http_url, Reloader(service, [destinations.reload, polling.reload, *reloads]))


def _on_mqtt(service: Service, topic: str) -> Destination:
    template = TopicTemplate(topic)
    return service.mqtt_destination(lambda message: template.render(message.envelope.feed, message.key))


async def _embed(settings: Settings, stack: AsyncExitStack, reloads: list[Step]) -> Service:
    problems = Problems()
    embedded = await stack.enter_async_context(EmbeddedBroker(settings, problems))
    service, upkeep = Service(settings, embedded.address, problems), embedded.upkeep
    reloads.append(embedded.reload)
    service.metrics.registry.register(upkeep)
    service.gateway.dialer.gate = embedded.open_to_service
    service.gateway.outbox.is_broker_overloaded = embedded.is_over_memory
    await embedded.admit_service(service.gateway.client_id)

    def count_waiting(client_ids: Sequence[str]) -> int:
        return sum(max(0, one.backlog - MAX_UNACKNOWLEDGED) for one in upkeep.sessions if one.client_id in client_ids)

    service.gateway.source.count_waiting = count_waiting
    return service


def _tune_interpreter() -> None:
    # What start-up made is here to stay, and most of what a document makes is gone before its batch is.
    gc.freeze()
    gc.set_threshold(20_000)
    # The event loop waits this long for its lock after each system call while a thread builds a large answer.
    sys.setswitchinterval(0.0005)


async def run_until_stopped(settings: Settings, work: Callable[[Launched], Awaitable[None]]) -> None:
    """Run the service until `work` returns or a signal comes. A second signal gives up on draining."""
    main = asyncio.current_task()
    assert main is not None
    working: asyncio.Future[None] | None = None

    def stop() -> None:
        if working is None or not working.cancel():
            main.cancel()

    for number in signal.SIGINT, signal.SIGTERM:
        asyncio.get_running_loop().add_signal_handler(number, stop)
    try:
        async with launch(settings) as launched:
            _tune_interpreter()
            working = asyncio.ensure_future(work(launched))
            ended, _ = await asyncio.wait([working, *launched.service.tasks], return_when=asyncio.FIRST_COMPLETED)
            for task in ended:
                if not task.cancelled():
                    task.result()
    except asyncio.CancelledError:
        main.uncancel()
