"""The server's own life and bounds, with the service in the test's event loop."""

import asyncio
import os
import shutil
import signal
import socket
import sqlite3
import ssl
import subprocess
from contextlib import closing

import httpx
import pytest

from broker.core import listeners
from broker.errors import ServiceError
from broker.protocol.matches import Envelope, Message, Outcome
from broker.protocol.messages import Request
from broker.web import app, bodies, events
from tests.broker.harness import running_service
from tests.broker.web.clients import client_options, path


def connect(service, **options):
    return httpx.AsyncClient(**client_options(service.http_url) | options)


async def next_event(lines):
    async for line in lines:
        if line.startswith("event: "):
            return line.removeprefix("event: "), (await anext(lines)).removeprefix("data: ")


async def test_streams_are_bounded_say_what_they_lose_and_end(tmp_path, monkeypatch):
    monkeypatch.setattr(events, "HEARTBEAT", 0.02)
    monkeypatch.setattr(events, "MAX_STREAMS", 1)
    stream = f"{path('ops/a')}/matches"
    async with running_service(tmp_path, http="127.0.0.1:0") as service:
        http = connect(service)
        await http.put(path("ops/a"), content="/a")
        async with http.stream("GET", stream) as response:
            assert (await http.get(stream)).status_code == 503
            lines = response.aiter_lines()
            message = Message("ops/a", Request(xpath=""), Envelope("f", b"<a/>"), Outcome(1, None))
            service.activity.note_matches([message] * (listeners.LISTENER_MESSAGES + 5))
            assert await next_event(lines) == ("dropped", '{"count":5}')
            await http.delete(path("ops/a"))
            assert await next_event(lines) == ("status", '{"state":"removed"}')
            assert await next_event(lines) is None

        # A client that leaves gives up its place.
        for _ in range(2):
            request = http.build_request("GET", stream, params={"wait": True})
            await response.aclose()
            while (response := await http.send(request, stream=True)).status_code == 503:
                await response.aclose()
    # The service has stopped with the stream open, and has ended it properly.
    assert (await response.aread()).startswith(b": listening")
    await http.aclose()


async def test_bodies_are_bounded_in_time_and_in_total(tmp_path, monkeypatch):
    monkeypatch.setattr(app, "SMALLEST_CAPACITY", 0)
    monkeypatch.setattr(bodies, "LONGEST_SILENCE", 0.5)
    async with (
        running_service(tmp_path, http="127.0.0.1:0", limits={"max_message_bytes": 2000}) as service,
        connect(service) as http,
    ):
        reader, writer = await asyncio.open_connection(http.base_url.host, http.base_url.port)
        writer.write(b"POST /api/v1/feeds/a HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2000\r\n\r\n" + b" " * 1900)
        assert b"408" in await reader.readline()
        writer.close()
        assert (await http.put(path("ops/a"), content="/a" + " " * 8000)).status_code == 503
        assert (await http.put(path("ops/a"), content="/a" + " " * 7000)).status_code == 200


async def test_health_and_requests_reflect_the_store_and_the_broker(tmp_path):
    async def down():
        response = await http.get("/healthz")
        parts = [part for part in ("broker", "store") if not response.json()[part]]
        assert response.status_code == 503 or not parts
        return parts

    async with running_service(tmp_path, http="127.0.0.1:0", drain="100ms") as service, connect(service) as http:
        data = service.settings.data
        with closing(sqlite3.connect(data / "subscriptions.db")) as store:
            store.execute("ALTER TABLE xfilter_store RENAME TO hidden")
            assert await down() == ["store"]
            store.execute("ALTER TABLE hidden RENAME TO xfilter_store")
        assert await down() == []

        # With no settings to start from, the broker stays down.
        (data / "broker" / "nats.conf").write_text("}")
        os.kill(int((data / "broker" / "nats.pid").read_text()), signal.SIGKILL)
        while await down() != ["broker"]:
            await asyncio.sleep(0.01)
        for refusal in await http.post("/api/v1/feeds/a", content="<a/>"), await http.put(path("a/a"), content="/a"):
            assert (refusal.status_code, refusal.headers["retry-after"]) == (503, "1")


async def test_a_taken_port_is_a_clear_error(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(ServiceError, match=r"in use.*--http"):
        async with running_service(tmp_path, http=f"127.0.0.1:{taken.getsockname()[1]}"):
            pass


async def test_https(tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command.split(), *names, "-out", certificate, "-keyout", key], check=True, capture_output=True)
    settings = {"address": "127.0.0.1:0", "certificate": certificate, "key": key}
    async with (
        running_service(tmp_path, http=settings) as service,
        connect(service, verify=ssl.create_default_context(cafile=certificate)) as http,
    ):
        assert http.base_url.scheme == "https"
        assert (await http.get("/healthz")).is_success
