"""What one feed's subscriptions, fan-out and backlog cost everyone else, and what an absent subscriber does."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager
from dataclasses import replace
from statistics import median

import aiomqtt

from loadgen.benchmarks.run import Run
from loadgen.benchmarks.staging import drive, mosquitto, new_folder, orders_script, seconds_of, serving, stored
from loadgen.errors import WrongAnswer
from loadgen.load.script import Script
from loadgen.load.session import Session
from loadgen.load.target import Names, Target
from loadgen.measure.memory import MB
from loadgen.results import Figure, Result, Table
from loadgen.subscriptions import Subscription, numbered

_PATIENCE = 120
_PROBE = Subscription("probe", "/probe")
_PROBE_PAUSE = 0.02


class _Peer:
    """A client with a feed and a connection of its own, which counts its matches."""

    def __init__(self, target: Target) -> None:
        self.session = Session(target, _PATIENCE, self._count)
        self.names = target.names
        self.matches = 0
        self._arrived = asyncio.Event()

    def _count(self, _match: object) -> None:
        self.matches += 1
        self._arrived.set()

    async def publish(self, documents: list[bytes]) -> None:
        confirmed = asyncio.get_running_loop().create_future()
        self.session.send(documents, confirmed.set_result)
        if error := await confirmed:
            raise error

    async def wait_for(self, matches: int) -> None:
        try:
            async with asyncio.timeout(_PATIENCE):
                while self.matches < matches:
                    self._arrived.clear()
                    await self._arrived.wait()
        except TimeoutError:
            raise WrongAnswer(f"{matches - self.matches:,} matches never arrived") from None

    async def time_document(self, document: bytes, matches: int = 1) -> float:
        start, owed = time.perf_counter(), self.matches + matches
        await self.publish([document])
        await self.wait_for(owed)
        return time.perf_counter() - start

    async def time_request(self) -> float:
        start = time.perf_counter()
        await self.session.add(_PROBE.id, self.names.request(_PROBE))
        return time.perf_counter() - start


@asynccontextmanager
async def _peers(target: Target) -> AsyncIterator[tuple[_Peer, _Peer]]:
    """The one that has the load, and a bystander."""
    busy, other = _Peer(target), _Peer(replace(target, names=Names(owner="bystander")))
    async with busy.session, other.session:
        await other.time_request()
        await other.time_document(b"<probe/>")
        yield busy, other


async def _beside_fan_out(target: Target, matches: int) -> tuple[float, float]:
    """The seconds that the fan-out took, and the longest that a document of another feed took meanwhile."""
    async with _peers(target) as (busy, other):
        fan_out = asyncio.create_task(busy.time_document(b"<alert><level>0</level></alert>", matches))
        delays: list[float] = []
        while not (delays and fan_out.done()):
            await asyncio.sleep(_PROBE_PAUSE)
            delays.append(await other.time_document(b"<probe/>"))
        return await fan_out, max(delays)


async def _behind_backlog(target: Target, script: Script, documents: int) -> tuple[float, float, float]:
    """A request's median seconds when idle and behind the backlog, and the seconds that the backlog took."""
    owed = sum(len(script.answer(serial)) for serial in range(documents))

    async def requests(go_on: Callable[[int], bool]) -> float:
        times: list[float] = []
        while not times or go_on(len(times)):
            await asyncio.sleep(_PROBE_PAUSE)
            times.append(await other.time_request())
        return median(times)

    assert target.server is not None
    async with _peers(target) as (busy, other):
        idle = await requests(lambda done: done < min(30, documents // 20))
        with target.server.suspended():
            await busy.publish([script.document(serial) for serial in range(documents)])
        start = time.perf_counter()
        behind = await requests(lambda _: busy.matches < owed * 0.8 and time.perf_counter() < start + _PATIENCE)
        await busy.wait_for(owed)
        return idle, behind, time.perf_counter() - start


def _cpu_for_document(run: Run, script: Script, targets: list[Target]) -> list[float]:
    rounds = [[drive(target, script, seconds_of(run, 2)).best for target in targets] for _ in range(run.size(3, 1))]
    return [median((one.cpu.service or 0.01) / one.sent for one in trials) for trials in zip(*rounds, strict=True)]


def fairness(run: Run) -> Result:
    names, script = Names(), orders_script(run, 16_000)
    broad, fan_out, backlog = run.count(10_000, 100), run.count(100_000, 100), run.count(30_000, 100)
    plain, crowded = (stored(new_folder(run), names, script.subscriptions) for _ in range(2))
    stored(crowded, Names(), numbered(f"//line[price < {100 + number / 100}]/sku" for number in range(broad)))
    alerts = Names()
    queries = (f"/alert[level < {number + 1}]/level" for number in range(fan_out))
    with ExitStack() as stack:
        alone, beside, alerting = (
            stack.enter_context(serving(data, own, stack.enter_context(mosquitto(run))))
            for data, own in [
                (plain, names),
                (crowded, names),
                (stored(new_folder(run), alerts, numbered(queries)), alerts),
            ]
        )
        cpu_alone, cpu_beside = _cpu_for_document(run, script, [alone, beside])
        whole, delay = asyncio.run(_beside_fan_out(alerting, fan_out))
        idle, behind, draining = asyncio.run(_behind_backlog(alone, script, backlog))
    return Result(
        [
            Figure(
                f"A document's CPU with {broad:,} broad subscriptions on another feed", cpu_beside / cpu_alone, "×", 1.5
            ),
            Figure(f"Another feed's longest delay, of a fan-out of {fan_out:,}", 100 * delay / whole, "%", 5),
            Figure(f"A request behind {backlog:,} documents, against idle", behind / idle, "×", 10),
        ],
        [
            Table(
                "",
                ["Time", "ms", "Beside", "ms"],
                [
                    ["A document's CPU, alone", 1000 * cpu_alone, "With the other feed's", 1000 * cpu_beside],
                    ["The fan-out", 1000 * whole, "The other feed's longest delay", 1000 * delay],
                    ["The median request, idle", 1000 * idle, "Behind the backlog", 1000 * behind],
                ],
            )
        ],
        notes=[f"On Mosquitto. The backlog took {draining:.1f} s to clear."],
    )


async def _peak_while_absent(target: Target, documents: list[bytes], matches: int) -> int:
    """The broker's memory. A second subscriber is there, and shows when all the matches have been stored."""
    assert target.server is not None
    host, port = target.address.host, target.address.port
    async with aiomqtt.Client(host, port, identifier="absent", clean_session=False) as client:
        await client.subscribe(target.names.topics.matches("#"), qos=1)
    present, peak = _Peer(target), 0
    async with present.session:
        await present.publish(documents)
        arrived = asyncio.create_task(present.wait_for(matches * len(documents)))
        while not arrived.done():
            await asyncio.wait([arrived], timeout=0.05)
            peak = max(peak, target.server.broker_resident_bytes())
        await arrived
    return peak


def absent(run: Run) -> Result:
    names, count = Names(), run.count(10_000, 20)
    documents = [b"<report n='%d'>%b</report>" % (number, b"<line/>" * 7150) for number in range(2)]
    data = stored(new_folder(run), names, numbered(["/report"] * count), "document")
    with serving(data, names, None) as target:
        peak = asyncio.run(_peak_while_absent(target, documents, count))
        on_disk = sum(path.stat().st_size for path in data.rglob("*.blk"))
    return Result(
        [
            Figure("The embedded broker's memory, at most", peak / MB, "MB", 450),
            Figure("Its messages", on_disk / MB, "MB"),
        ],
        notes=[f"Two documents of 50 KB, each delivered whole to {count:,} subscriptions whose subscriber is offline."],
    )
