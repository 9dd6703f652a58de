"""Real servers for tests, each on a free port with its own folder, and a stock MQTT client to watch them with."""

import asyncio
import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections import defaultdict

import aiomqtt

from broker.launch import launch
from broker.settings import Settings

PATIENCE = 60
XFILTER = [sys.executable, "-m", "xfilter"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def clean_environment(**variables):
    return {name: value for name, value in os.environ.items() if not name.startswith("XFILTER_")} | variables


def xfilter(*arguments, env=None, **options):
    command = [*XFILTER, *map(str, arguments)]
    environment = clean_environment(**env or {})
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, env=environment, **options)


async def until(condition, what="the condition"):
    give_up = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < give_up, f"timed out waiting for {what() if callable(what) else what}"
        await asyncio.sleep(0.01)
    return result


@contextlib.asynccontextmanager
async def running_service(folder, **settings):
    """The service in the test's own event loop. `str(service.address)` is its broker's URL."""
    defaults = {"listen": "127.0.0.1:0", "http": "off", "data": folder / "data"}
    async with launch(Settings.model_validate(defaults | settings)) as launched:
        launched.service.http_url = launched.http_url
        yield launched.service
        for task in launched.service.tasks:
            assert not task.done(), task.result()


class ServiceProcess:
    """A real `xfilter serve`. As a context manager it is ready inside, and has `url` and `http_url`."""

    def __init__(self, folder, *flags, config="", env=None, disk=None):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "xfilter.toml").write_text(config)
        self.data = (disk.folder if disk else folder) / "data"
        self.log = folder / "serve.log"
        self.command = [
            *(disk.launcher if disk else []),
            *XFILTER,
            "serve",
            "--data",
            self.data,
            "--config",
            folder / "xfilter.toml",
            *flags,
        ]
        if "--broker" not in flags and "--listen" not in flags:
            self.command += ["--listen", f"127.0.0.1:{free_port()}"]
        if "--http" not in flags and "http" not in config:
            self.command += ["--http", "off"]
        self.env = clean_environment(**env or {})
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.stop()
        print(self.log.read_text(), file=sys.stderr)

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.command, stdout=subprocess.PIPE, stderr=log, text=True, env=self.env)
        timer = threading.Timer(PATIENCE, self.process.kill)
        timer.start()
        with self.process.stdout:
            words = self.process.stdout.readline().split()
        timer.cancel()
        assert words[:1] == ["ready"], self.log.read_text()
        self.url, self.http_url = [*words[1:], None][:2]
        return self

    def stop(self, signal_number=signal.SIGTERM):
        self.process.send_signal(signal_number)
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()

    def kill(self):
        self.stop(signal.SIGKILL)

    def broker_pid(self):
        return int((self.data / "broker" / "nats.pid").read_text())


class Stock:
    """An ordinary MQTT 3.1.1 client that knows nothing of xfilter, and keeps what it hears by topic."""

    def __init__(self, url, *patterns, **options):
        host, _, port = str(url).partition("://")[2].rpartition(":")
        nodelay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
        self.client = aiomqtt.Client(host, int(port), socket_options=nodelay, timeout=PATIENCE, **options)
        self.patterns = patterns or ("xfilter/status/#", "xfilter/matches/#", "xfilter/rejected/#")
        self.heard = defaultdict(list)

    async def __aenter__(self):
        await self.client.__aenter__()
        self.granted = [code.value for code in await self.client.subscribe([(one, 1) for one in self.patterns])]
        self._listening = asyncio.create_task(self._listen())
        return self

    async def __aexit__(self, *exception):
        self._listening.cancel()
        await asyncio.gather(self._listening, return_exceptions=True)
        with contextlib.suppress(aiomqtt.MqttError):
            await self.client.__aexit__(None, None, None)

    async def _listen(self):
        async for message in self.client.messages:
            self.heard[message.topic.value].append(message.payload)

    async def send(self, topic, payload, **options):
        await self.client.publish(topic, payload, **{"qos": 1} | options)

    async def next_raw(self, topic):
        await until(lambda: self.heard.get(topic), lambda: f"a message on {topic}, among {list(self.heard)}")
        return self.heard[topic].pop(0)

    async def next(self, topic):
        return json.loads(await self.next_raw(topic))

    async def request(self, key, request):
        await self.send(f"xfilter/subscriptions/{key}", json.dumps(request) if isinstance(request, dict) else request)
        return await self.next(f"xfilter/status/{key}")

    async def subscribe(self, key, xpath, **options):
        assert await self.request(key, {"xpath": xpath, **options}) == {"state": "active"}

    async def publish(self, feed, document):
        await self.send(f"xfilter/in/{feed}", document)

    async def match(self, key):
        return await self.next(f"xfilter/matches/{key}")

    async def texts(self, key, count):
        """The text of the first node of each of the next matches."""
        return [(await self.match(key))["nodes"][0]["text"] for _ in range(count)]
