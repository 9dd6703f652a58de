"""This worker's access to the match log. What arrives during one transaction goes into the next."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Concatenate, ParamSpec, TypeVar

from prometheus_client import CollectorRegistry, Counter

from broker.backoff import Backoff
from broker.core.destination import Confirm
from broker.core.health import Problems
from broker.errors import Unavailable
from broker.protocol.matches import Message
from broker.store import Store
from broker.store.database import Database
from broker.store.matchlog import history, writing
from broker.store.matchlog.queues import Queue, webhook_of
from broker.store.matchlog.writing import Addition

log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")

TRANSACTION_BYTES = 8 * 2**20
SWEEP_SECONDS = 1.0
WARNING_SECONDS = 10.0


class MatchLog:
    def __init__(self, store: Store, reader: Store, problems: Problems, registry: CollectorRegistry) -> None:
        """`store` is the one that requests write to, so that the two take turns and neither waits on SQLite's lock."""
        self.on_append: list[Callable[[set[str]], None]] = []
        """Each is told which queues have grown."""
        self._store = store
        self._reader = reader
        self._problems = problems
        # Without these, a crowd of callers would fill the thread pool while they wait for one connection.
        self._reading = asyncio.Lock()
        self._writing = asyncio.Lock()
        self._pending: deque[tuple[Iterator[Addition], Confirm]] = deque()
        self._has_pending = asyncio.Event()
        self._warned: dict[str, float] = {}
        self._given_up = Counter(
            "xfilter_given_up", "Matches that were given up, and can be sent again", ["destination"], registry=registry
        )

    def append(self, additions: Iterator[Addition], confirm: Confirm) -> None:
        self._pending.append((additions, confirm))
        self._has_pending.set()

    async def query(self, work: Callable[Concatenate[Database, P], T], *arguments: P.args, **options: P.kwargs) -> T:
        async with self._reading:
            return await asyncio.to_thread(lambda: self._reader.query(work, *arguments, **options))

    async def transact(self, work: Callable[Concatenate[Database, P], T], *arguments: P.args, **options: P.kwargs) -> T:
        async with self._writing:
            return await asyncio.to_thread(lambda: self._store.transact(work, *arguments, **options))

    def report_given_up(self, counts: Mapping[Queue, int]) -> None:
        for queue, count in counts.items():
            name = webhook_of(queue.name)
            self._given_up.labels(name).inc(count)
            if time.monotonic() >= self._warned.get(name, 0):
                self._warned[name] = time.monotonic() + WARNING_SECONDS
                log.warning(
                    "matches of %s for the destination %s were given up: its backlog says why", queue.owner, name
                )

    async def write(self) -> None:
        while True:
            await self._has_pending.wait()
            additions, confirms = self._take()
            backoff = Backoff()
            while additions:
                try:
                    self.report_given_up(await self.transact(writing.append, additions, time.time()))
                    break
                except Unavailable as error:
                    self._problems.report("store", "log", "the match log cannot be written", detail=str(error))
                    await backoff.wait()
            self._problems.clear("store", "log")
            for confirm in confirms:
                confirm()
            grown = {addition.retention.queue for addition in additions}
            for listener in self.on_append:
                listener(grown)

    async def sweep(self) -> None:
        """Readers pass over what has expired or is erased, so this only has to make room."""
        while True:
            try:
                while await self.query(writing.has_expired, time.time()):
                    self.report_given_up(await self.transact(writing.expire, time.time()))
                while await self.query(history.has_erasures):
                    await self.transact(history.carry_out_erasures, time.time())
                self._problems.clear("store", "sweep")
            except Unavailable as error:
                text = "expired matches cannot be removed from the log"
                self._problems.report("store", "sweep", text, is_failure=False, detail=str(error))
            await asyncio.sleep(SWEEP_SECONDS)

    def _take(self) -> tuple[list[Addition], list[Confirm]]:
        """Messages are built only now, and only so many: until then, subscribers share a large answer's bytes."""
        additions: list[Addition] = []
        confirms: list[Confirm] = []
        room = TRANSACTION_BYTES
        while self._pending:
            for addition in self._pending[0][0]:
                additions.append(addition)
                room -= len(addition.message)
                if room <= 0:
                    return additions, confirms
            confirms.append(self._pending.popleft()[1])
        self._has_pending.clear()
        return additions, confirms


class LogDestination:
    """A match sent here is confirmed once it is committed to the log."""

    window = 4096

    def __init__(self, match_log: MatchLog, addition_of: Callable[[Message], Addition]) -> None:
        self._log = match_log
        self._addition_of = addition_of

    def send(self, messages: list[Message], confirm: Confirm) -> None:
        self._log.append(map(self._addition_of, messages), confirm)
