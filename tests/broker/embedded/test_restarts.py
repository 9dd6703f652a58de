"""What the service had not acknowledged when its broker stopped comes first, and in order."""

import asyncio
import os
import signal

import pytest

from broker.gateway.requests import MqttRequests
from tests.broker.harness import Stock, running_service, until

SETTINGS = {"embedded": {"redeliver_after": "2s"}, "drain": "10ms"}


@pytest.mark.parametrize("stopped", ["service", "broker"])
async def test_a_request_does_not_undo_a_later_one_after_two_restarts(tmp_path, monkeypatch, stopped):
    async def add(service):
        with monkeypatch.context() as patch:
            patch.setattr(MqttRequests, "_acknowledge", lambda self, messages: None)
            async with Stock(service.address) as stock:
                await stock.subscribe("o/s", "/d")
            # Until the broker has saved that it sent the request.
            await asyncio.sleep(0.3)

    async def remove(service):
        async with Stock(service.address) as stock:
            await stock.send("xfilter/subscriptions/o/s", b"")
            while await stock.next("xfilter/status/o/s") != {"state": "removed"}:
                pass
        await asyncio.sleep(0.3)

    async def check(service):
        await asyncio.sleep(2.5)
        assert await service.subscription("o", "s") is None

    if stopped == "service":
        for step in add, remove, check:
            async with running_service(tmp_path, **SETTINGS) as service:
                await step(service)
        return
    async with running_service(tmp_path, **SETTINGS) as service:
        for step in add, remove:
            await step(service)
            os.kill(int((tmp_path / "data" / "broker" / "nats.pid").read_text()), signal.SIGKILL)
            await until(service.problems.current)
            await until(lambda: not service.problems.current() and not service.gateway.failure)
        await check(service)
