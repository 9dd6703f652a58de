"""A steady flow of numbered documents, and a check that the match of each accepted one arrives."""

import asyncio
import contextlib
from collections import Counter

from broker import Client
from tests.broker.harness import until

RUNAWAY = "/*[some $a in *, $b in *, $c in *, $d in *, $e in * satisfies count($a | $b | $c | $d | $e) > 5]"
WIDE = b"<d><n>wide</n>" + b"<e/>" * 400 + b"</d>"
"""`RUNAWAY` would take days on this, and takes no time on a numbered document."""
MAX_BACKLOG = 300


def numbered(number, padding=0):
    return b"<d><n>%d</n>%b</d>" % (number, b" " * padding)


class Load:
    """Both ends reconnect by themselves, and the subscriber has a persistent session."""

    def __init__(self, url):
        self.subscriber = Client(url, owner="load", client_id="load-subscriber", timeout=60)
        self._publisher = Client(url, timeout=60)
        self.accepted = 0
        self.received = Counter()
        self._is_flowing = True

    async def __aenter__(self):
        async with contextlib.AsyncExitStack() as stack:
            await stack.enter_async_context(self.subscriber)
            await stack.enter_async_context(self._publisher)
            await self.subscriber.subscribe("all", "/d/n")
            self._publishing = asyncio.create_task(self._publish())
            stack.callback(self._publishing.cancel)
            stack.callback(asyncio.create_task(self._receive()).cancel)
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *exception):
        await self._stack.aclose()

    async def flow(self, count=100):
        """Wait until this many more documents have come through."""
        wanted = len(self.received) + count
        await until(lambda: len(self.received) >= wanted, "the flow to go on")

    async def finish(self):
        self._is_flowing = False
        await self._publishing
        await until(lambda: not self._missing(), lambda: f"{len(self._missing())} of {self.accepted} matches")

    def _missing(self):
        return [number for number in range(self.accepted) if number not in self.received]

    async def _publish(self):
        while self._is_flowing:
            await asyncio.sleep(0.01)
            if self.accepted - len(self.received) > MAX_BACKLOG:
                continue
            numbers = range(self.accepted, self.accepted + 20)
            await asyncio.gather(*(self._publisher.publish("load", numbered(number)) for number in numbers))
            self.accepted += len(numbers)

    async def _receive(self):
        async for match in self.subscriber:
            if match.subscription == "load/all":
                self.received[int(match.nodes[0].text)] += 1
