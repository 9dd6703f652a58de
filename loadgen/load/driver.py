"""One load test: register, publish for a while, wait for what is owed, and clean up."""

import asyncio
import contextlib
import math
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, count, cycle
from typing import NamedTuple, TypeVar

from broker.errors import ServiceError
from broker.mqtt.address import Address
from broker.protocol.messages import Deliver
from loadgen.load.ledger import Arrival, Ledger
from loadgen.load.script import Script
from loadgen.load.session import Names, Session
from loadgen.progress import track

T = TypeVar("T")

WINDOW = 400
"""Flat out, so many documents may be unanswered: enough to keep a service busy, and less than brokers queue."""
PUBLISHERS = 64
_REQUESTS_AT_ONCE = 400
_LIVE_TWINS = 20
_TICK = 0.01


@dataclass(frozen=True)
class Load:
    seconds: float
    rate: float | None = None
    """Documents a second, or None for flat out."""
    churn: float = 0
    """Adds and removes a second."""
    deliver: Deliver = "nodes"
    patience: float = 30
    """How long the service may be silent before what it owes counts as lost."""
    registered: bool = False
    """The subscriptions are in the service already, and are left there."""


class Sample(NamedTuple):
    at: float
    sent: int
    answered: int
    resident: int


@dataclass
class Outcome:
    ledger: Ledger
    samples: list[Sample] = field(default_factory=list)
    """One a second, and one at the end."""
    register_seconds: float = 0
    changes: int = 0
    problems: list[str] = field(default_factory=list)
    """Whatever went wrong that the ledger does not count."""


def run_load(address: Address, names: Names, script: Script, load: Load, resident: Callable[[], int] = int) -> Outcome:
    """`resident` gives the service's memory, where that can be seen."""
    return asyncio.run(_Driver(address, names, script, load, resident).run())


async def each(action: Callable[[T], Awaitable[None]], items: Iterable[T], at_once: int) -> None:
    """The first failure stops the rest, and is raised."""
    pending = iter(items)

    async def work() -> None:
        for item in pending:
            await action(item)

    try:
        async with asyncio.TaskGroup() as group:
            for _ in range(at_once):
                group.create_task(work())
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None


async def drain(ledger: Ledger, patience: float) -> None:
    """Wait for what is owed. Repeats are no progress, so a service that only repeats itself cannot hold the test."""
    since, matches = time.monotonic(), ledger.matches
    while not ledger.is_settled and time.monotonic() - since < patience:
        await asyncio.sleep(_TICK)
        if ledger.matches > matches:
            since, matches = time.monotonic(), ledger.matches


class _Driver:
    def __init__(self, address: Address, names: Names, script: Script, load: Load, resident: Callable[[], int]) -> None:
        self._names, self._script, self._load, self._resident = names, script, load, resident
        self._session = Session(address, names, load.patience, self._receive)
        self._ledger = Ledger(script)
        self._outcome = Outcome(self._ledger)
        self._window = WINDOW + script.longest_silence()
        self._by_id = {subscription.id: subscription for subscription in script.subscriptions}
        self._start = time.perf_counter()
        self._added: set[str] = set()
        self._has_answered = False
        # If the test is killed, its subscriptions still go away in the end.
        self._ttl = f"{math.ceil(2 * load.seconds + len(script.subscriptions) / 100) + 3600}s"

    def _now(self) -> float:
        return time.perf_counter() - self._start

    def _receive(self, arrival: Arrival) -> None:
        self._ledger.receive(arrival, self._now())

    async def run(self) -> Outcome:
        async with self._session:
            try:
                if not self._load.registered:
                    await self._register()
                self._start = time.perf_counter()
                await self._measure()
            finally:
                await self._clean_up()
        self._outcome.problems += self._session.dropped[:5]
        return self._outcome

    async def _register(self) -> None:
        start = time.perf_counter()
        # One first, so that a broker with no service behind it is not left holding hundreds of requests.
        ids = track(self._by_id, "Registering")
        await self._add(next(ids))
        await each(self._add, ids, _REQUESTS_AT_ONCE)
        self._outcome.register_seconds = time.perf_counter() - start

    async def _add(self, id: str, like: str | None = None) -> None:
        self._added.add(id)
        request = self._names.request(self._by_id[like or id], self._load.deliver, self._ttl)
        await self._session.add(id, request)
        self._has_answered = True

    async def _remove(self, id: str) -> None:
        await self._session.remove(id)
        self._added.discard(id)

    async def _clean_up(self) -> None:
        if self._has_answered:
            with self._noting("the test's subscriptions are left to expire"):
                await each(self._remove, track(list(self._added), "Removing subscriptions"), _REQUESTS_AT_ONCE)

    @contextlib.contextmanager
    def _noting(self, consequence: str) -> Iterator[None]:
        """A service that fails under load is a finding, to be reported with the figures so far."""
        try:
            yield
        except ServiceError as error:
            self._outcome.problems.append(f"{consequence}: {error}")

    async def _measure(self) -> None:
        sampler = asyncio.create_task(self._sample())
        try:
            await asyncio.gather(self._publish(), self._churn())
            await drain(self._ledger, self._load.patience)
        finally:
            sampler.cancel()
            await asyncio.wait([sampler])
        self._take_sample()

    async def _sample(self) -> None:
        last = math.ceil(self._load.seconds)
        for second in chain(track(range(1, last + 1), "Publishing"), count(last + 1)):
            await asyncio.sleep(second - self._now())
            self._take_sample()

    def _take_sample(self) -> None:
        self._outcome.samples.append(Sample(self._now(), self._ledger.sent, self._ledger.answered, self._resident()))

    def _schedule(self, rate: float | None) -> Iterator[float]:
        """When each action is due. It ends on time even if the actions have fallen behind."""
        for number in count():
            due = number / rate if rate else self._now()
            if number and max(due, self._now()) >= self._load.seconds:
                return
            yield due

    async def _publish(self) -> None:
        with self._noting("publishing stopped"):
            await each(self._send, self._schedule(self._load.rate), PUBLISHERS)

    async def _send(self, due: float) -> None:
        if self._load.rate is None:
            while self._ledger.sent - self._ledger.answered >= self._window:
                if self._now() >= self._load.seconds:
                    return
                await asyncio.sleep(_TICK)
            due = self._now()
        elif due > self._now():
            await asyncio.sleep(due - self._now())
        await self._session.publish(self._ledger.send(due, self._now()))

    async def _churn(self) -> None:
        """Twins of subscriptions that match come and go, so that a late add or removal shows in the ledger."""
        if not self._load.churn:
            return
        originals = cycle(dict.fromkeys(id for answer in self._script.answers for id in answer))
        live: deque[str] = deque()

        async def change(due: float) -> None:
            await asyncio.sleep(due - self._now())
            if len(live) >= min(_LIVE_TWINS, self._load.churn):
                twin = self._ledger.twins[id := live.popleft()]
                twin.leaving = True
                await self._remove(id)
                twin.removed = self._now()
            else:
                twin = self._ledger.add_twin(id := f"twin{len(self._ledger.twins)}", next(originals))
                await self._add(id, like=twin.original)
                twin.active = self._now()
                live.append(id)
            self._outcome.changes += 1

        with self._noting("churn stopped"):
            await each(change, self._schedule(self._load.churn), PUBLISHERS)
