"""The destinations that the settings name, and the history: which of them a subscription's matches go to."""

import asyncio
import contextlib
import logging
import sys
import time
from collections.abc import Callable, Coroutine, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from prometheus_client import CollectorRegistry

from broker.core.destination import Destination
from broker.core.health import Problems
from broker.destinations.sender import Sender, WebhookMetrics
from broker.errors import Refused, Unavailable
from broker.history.following import Followers
from broker.history.log import LogDestination, MatchLog
from broker.protocol.matches import Message
from broker.protocol.messages import Request
from broker.settings import Settings
from broker.settings.destinations import DestinationSettings, Kind
from broker.store import Store
from broker.store.matchlog import backlog
from broker.store.matchlog.queues import GIVEN_UP_SECONDS, HISTORY, Limit, given_up, waiting
from broker.store.matchlog.writing import Addition, Retention
from xfilter.durations import parse_duration

log = logging.getLogger(__name__)

TopicMaker = Callable[[str], Destination]
"""From what follows `mqtt:` or `kafka:`."""


class NamedDestinations:
    def __init__(
        self,
        settings: Settings,
        store: Store,
        problems: Problems,
        registry: CollectorRegistry,
        own_topics: Destination,
        topic_makers: Mapping[Kind, TopicMaker],
    ) -> None:
        self._reader = Store(settings.store_url)
        self.log = MatchLog(store, self._reader, problems, registry)
        self.followers = Followers(self.log)
        self._settings = settings
        self._problems = problems
        self._metrics = WebhookMetrics(registry)
        self._own_topics = own_topics
        self._topic_makers = topic_makers
        self._history = LogDestination(self.log, self._for_history)
        self._for_webhooks = LogDestination(self.log, self._for_webhook)
        self._topics: dict[tuple[Kind, str], Destination] = {}
        """Kept through reloads: the core orders a subscription's matches within one destination."""
        self._by_name = self._resolve(settings)
        self._senders: dict[str, tuple[Sender, asyncio.Task[None]]] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self.log.on_append.append(self._wake_senders)

    async def start(self) -> None:
        self._tasks = [self._spawn(work) for work in (self.log.write(), self.log.sweep(), self.followers.run())]
        self._start_senders()

    async def close(self) -> None:
        await self._stop_senders(list(self._senders))
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await asyncio.to_thread(self._reader.close)

    async def reload(self, settings: Settings) -> None:
        """Raises `Refused`, and changes nothing, if a destination cannot be reached in the way that it names."""
        self._by_name, self._settings = self._resolve(settings), settings
        changed = [name for name, (one, _) in self._senders.items() if one.settings != settings.destinations.get(name)]
        await self._stop_senders(changed)
        self._start_senders()
        for name in self._senders.keys() & changed:
            with contextlib.suppress(Unavailable):
                await self._retry_now(name, None)

    def objection(self, owner: str, request: Request) -> str | None:
        if request.to is None:
            return None
        allowed = self.available_to(owner)
        if request.to not in allowed:
            # The same words for one that is another owner's, whose name is not this owner's business.
            near = get_close_matches(request.to, allowed, n=8, cutoff=0)
            choice = f"choose from {', '.join(near)}" if near else "the operator names them under [destinations]"
            return f"to: {request.to!r} is not a destination that {owner} may use: {choice}"
        template = allowed[request.to].body
        if template and (missing := [name for name in template.fields if name not in request.fields]):
            return f"the template of the destination {request.to} needs these fields: {', '.join(missing)}"
        if template and template.takes_a_node and request.deliver != "each":
            return f'the template of the destination {request.to} takes one node at a time: set deliver to "each"'
        return None

    def select(self, owner: str, options: Request) -> Sequence[Destination]:
        if options.to is None:
            place = self._own_topics
        elif self._usable(options.to, owner):
            place = self._by_name[options.to]
        else:
            place = self._for_webhooks
        return (place, self._history) if options.history else (place,)

    def available_to(self, owner: str | None) -> dict[str, DestinationSettings]:
        return {name: one for name, one in self._settings.destinations.items() if owner is None or one.admits(owner)}

    async def resend(self, name: str, owner: str | None) -> int:
        """Queue again what was given up, of one owner or of all that may use the webhook. Gives how many."""
        settings = self._settings.destinations[name]
        if settings.kind != "webhook":
            raise Refused(f"the destination {name} is a topic: only a webhook can be sent its matches again")
        count = 0
        for one in filter(
            settings.admits, [owner] if owner else await self.log.query(backlog.owners_with_given_up, name)
        ):
            after = 0
            while ids := await self.log.transact(
                backlog.requeue, name, one, after, settings.give_up_after, time.time()
            ):
                after, count = ids[-1], count + len(ids)
        await self._retry_now(name, owner)
        return count

    async def _retry_now(self, name: str, owner: str | None) -> None:
        await self.log.transact(backlog.end_back_off, name, owner, time.time())
        self._wake_senders({waiting(name)})

    def _usable(self, name: str, owner: str) -> DestinationSettings | None:
        settings = self._settings.destinations.get(name)
        return settings if settings and settings.admits(owner) else None

    def _resolve(self, settings: Settings) -> dict[str, Destination]:
        found: dict[str, Destination] = {}
        for name, one in settings.destinations.items():
            if one.kind == "webhook":
                found[name] = self._for_webhooks
                continue
            if one.kind not in self._topic_makers:
                raise Refused(f"the destination {name} is on Kafka: start the service with --kafka HOST:PORT")
            if (one.kind, one.target) not in self._topics:
                self._topics[one.kind, one.target] = self._topic_makers[one.kind](one.target)
            found[name] = self._topics[one.kind, one.target]
        return found

    def _for_history(self, message: Message) -> Addition:
        retention = _history_retention(message.options.history, self._settings.limits.max_history_per_owner)
        return Addition(retention, message.key, message.json(), message.envelope.received)

    def _for_webhook(self, message: Message) -> Addition:
        name = message.options.to or ""
        settings = self._usable(name, message.key.partition("/")[0])
        if settings and settings.kind == "webhook":
            limit = Limit(settings.max_backlog_bytes, settings.max_backlog)
            retention = Retention(waiting(name), settings.give_up_after, limit)
        else:
            # A slip in the settings must not lose matches, nor send them where the owner may no longer.
            limit = Limit(self._settings.limits.max_history_per_owner)
            retention = Retention(
                given_up(name), GIVEN_UP_SECONDS, limit, "the settings no longer allow this destination"
            )
        has_template = settings is not None and settings.template is not None
        return Addition(retention, message.key, message.json() if has_template else message.payload(sys.maxsize))

    def _start_senders(self) -> None:
        for name, settings in self._settings.destinations.items():
            if settings.kind == "webhook" and name not in self._senders:
                sender = Sender(name, settings, self.log, self._problems, self._metrics)
                self._senders[name] = sender, self._spawn(sender.run())

    async def _stop_senders(self, names: list[str]) -> None:
        stopping = [self._senders.pop(name) for name in names]
        for sender, _ in stopping:
            sender.stop()
        await asyncio.gather(*(task for _, task in stopping), return_exceptions=True)

    def _wake_senders(self, queues: set[str]) -> None:
        for name, (sender, _) in self._senders.items():
            if waiting(name) in queues:
                sender.wake()

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        def report_bug(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and (error := task.exception()):
                log.error("the delivery of matches has met a bug", exc_info=error)
                self._problems.report("destination", task.get_name(), "matches are not being delivered: see the log")

        task = asyncio.create_task(work)
        task.add_done_callback(report_bug)
        return task


@lru_cache(maxsize=1024)
def _history_retention(duration: str, most_bytes: int) -> Retention:
    return Retention(HISTORY, parse_duration(duration), Limit(most_bytes))
