"""One load test: register, publish for a while, wait for what is owed, and clean up."""

import asyncio
import contextlib
import math
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import count, cycle
from typing import NamedTuple, TypeVar

from broker.errors import ServiceError, Unavailable
from broker.protocol.messages import Deliver
from loadgen.errors import WorkloadError
from loadgen.load.ledger import Arrival, Ledger
from loadgen.load.publisher import Publisher
from loadgen.load.script import Script
from loadgen.load.session import Session
from loadgen.load.target import Target
from loadgen.load.trial import Cpu, Trial, rates_to_try
from loadgen.progress import track

T = TypeVar("T")

_REQUESTS_AT_ONCE = 400
_CHANGES_AT_ONCE = 64
_LIVE_TWINS = 20
_TICK = 0.01
_RETRY_SECONDS = 0.25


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
    find_rate: bool = False
    """Go on from the first trial to others of the same length, in search of the highest sustained rate."""
    insists: bool = False
    """A rejected request is sent again, for as long as `patience`."""
    removals_hold: bool = True
    """False where a crash may bring a removed subscription back."""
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
    trials: list[Trial] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    """One a second, and one at the end."""
    register_seconds: float = 0
    changes: int = 0
    rejections: int = 0
    unanswered: int = 0
    problems: list[str] = field(default_factory=list)
    """Whatever went wrong that the ledger does not count."""

    @property
    def best(self) -> Trial:
        """The fastest trial at a set rate that was sustained, or else the last one."""
        sustained = [trial for trial in self.trials if trial.rate and trial.is_sustained]
        return max(sustained, key=lambda trial: trial.rate or 0, default=self.trials[-1])


def run_load(target: Target, script: Script, load: Load) -> Outcome:
    return asyncio.run(Driver(target, script, load).run())


def open_session(target: Target, patience: float, on_match: Callable[[Arrival], None]) -> Session:
    if target.kafka is None:
        return Session(target, patience, on_match)
    from loadgen.load.kafka import KafkaSession

    return KafkaSession(target, patience, on_match)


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


class Driver:
    def __init__(self, target: Target, script: Script, load: Load) -> None:
        self._names, self._server, self._script, self._load = target.names, target.server, script, load
        self._session = open_session(target, load.patience, self._receive)
        self._ledger = Ledger(script, removals_hold=load.removals_hold)
        self._outcome = Outcome(self._ledger)
        self._publisher = Publisher(self._session, self._ledger, self._now, load.patience)
        self._by_id = {subscription.id: subscription for subscription in script.subscriptions}
        self._start = time.perf_counter()
        self._added: set[str] = set()
        self._live_twins: deque[str] = deque()
        self._has_answered = False
        # If the test is killed, its subscriptions still go away in the end.
        self._ttl = f"{math.ceil(20 * load.seconds + len(script.subscriptions) / 100) + 3600}s"
        self.is_publishing = asyncio.Event()

    def stop(self) -> None:
        """End the publishing and the churn early."""
        self._publisher.is_stopped = True

    def _now(self) -> float:
        return time.perf_counter() - self._start

    def _receive(self, arrival: Arrival) -> None:
        self._ledger.receive(arrival, self._now())
        self._publisher.progress.set()

    async def run(self) -> Outcome:
        async with self._session:
            try:
                if not self._load.registered:
                    await self._register()
                self._start = time.perf_counter()
                self.is_publishing.set()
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
        await self._request(partial(self._session.add, id, request))
        self._has_answered = True

    async def _remove(self, id: str) -> None:
        await self._request(partial(self._session.remove, id))
        self._added.discard(id)

    async def _request(self, send: Callable[[], Awaitable[None]]) -> None:
        give_up = self._now() + self._load.patience
        while True:
            try:
                return await send()
            except WorkloadError:
                if not self._load.insists or self._now() > give_up:
                    raise
                self._outcome.rejections += 1
                await asyncio.sleep(_RETRY_SECONDS)
            except Unavailable:
                self._outcome.unanswered += 1
                raise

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
            trial = await self._try(self._load.rate)
            if self._load.find_rate and trial.document_rate:
                rates = rates_to_try(trial.document_rate)
                with contextlib.suppress(StopIteration):
                    rate = next(rates)
                    while self._ledger.is_settled and not self._outcome.problems:
                        rate = rates.send((await self._try(rate)).is_sustained)
        finally:
            sampler.cancel()
            await asyncio.wait([sampler])
        self._take_sample()

    async def _try(self, rate: float | None) -> Trial:
        ledger, seconds = self._ledger, self._load.seconds
        cpu, first, first_match, start = self._cpu(), ledger.sent, ledger.matches, self._now()
        progress = asyncio.create_task(_show_progress(seconds, rate))
        await asyncio.gather(self._publish(rate), self._churn(start))
        progress.cancel()
        await drain(ledger, self._load.patience)
        delays = ledger.delays[first_match:]
        trial = Trial(
            rate,
            seconds,
            ledger.sent - first,
            (ledger.sent if ledger.is_settled else max(first, ledger.answered)) - first,
            max(seconds, ledger.arrived[-1] - start if delays else 0),
            delays,
            self._publisher.broker_wait / max(1, ledger.sent - first),
            Cpu(*(after - before for before, after in zip(cpu, self._cpu(), strict=True))),
        )
        self._outcome.trials.append(trial)
        return trial

    def _cpu(self) -> Cpu:
        if self._server is None:
            return Cpu(time.process_time(), 0, 0)
        return Cpu(time.process_time(), self._server.broker_cpu_seconds(), self._server.cpu_seconds())

    async def _sample(self) -> None:
        for second in count(1):
            await asyncio.sleep(second - self._now())
            self._take_sample()

    def _take_sample(self) -> None:
        sample = Sample(self._now(), self._ledger.sent, self._ledger.answered, 0)
        self._outcome.samples.append(
            sample._replace(resident=self._server.resident_bytes()) if self._server else sample
        )

    async def _publish(self, rate: float | None) -> None:
        with self._noting("publishing stopped"):
            await self._publisher.publish(self._load.seconds, rate)

    async def _churn(self, start: float) -> None:
        """Twins of subscriptions that match come and go, so that a late add or removal shows in the ledger."""
        if not self._load.churn:
            return
        originals = cycle(dict.fromkeys(id for answer in self._script.answers for id in answer))
        live = self._live_twins

        def schedule() -> Iterator[float]:
            """It ends on time even if the changes have fallen behind."""
            for number in count():
                due = start + number / self._load.churn
                if self._publisher.is_stopped or (number and max(due, self._now()) >= start + self._load.seconds):
                    return
                yield due

        async def change(due: float) -> None:
            await asyncio.sleep(due - self._now())
            if len(live) >= min(_LIVE_TWINS, self._load.churn):
                twin = self._ledger.twins[id := live.popleft()]
                twin.leaving, give_up = True, self._now() + self._load.patience
                # A removal also holds for a document that is matched again after a crash.
                while twin.owed and self._now() < give_up:
                    await asyncio.sleep(_TICK)
                await self._remove(id)
                twin.removed = self._now()
            else:
                twin = self._ledger.add_twin(id := f"twin{len(self._ledger.twins)}", next(originals))
                await self._add(id, like=twin.original)
                twin.active = self._now()
                live.append(id)
            self._outcome.changes += 1

        with self._noting("churn stopped"):
            await each(change, schedule(), min(_CHANGES_AT_ONCE, math.ceil(self._load.churn)))


async def _show_progress(seconds: float, rate: float | None) -> None:
    for _ in track(range(math.ceil(seconds)), f"Publishing {rate:,.0f} a second" if rate else "Publishing"):
        await asyncio.sleep(1)
