"""Start the NATS server, start it again when it dies, and never leave it behind.

After one failed write, JetStream stores nothing more until it is restarted, and leaves publishers waiting. So a server
that reports one is stopped, and is started again once its disk can be written.
"""

import asyncio
import contextlib
import errno
import logging
import os
import re
import secrets
import signal
import socket
import ssl
import time
from collections import deque
from typing import Self

import psutil

from broker.backoff import Backoff
from broker.core.health import Problems
from broker.embedded.binary import find_server
from broker.embedded.config import SERVICE_USER, render_config
from broker.embedded.storage import lack_of_room
from broker.embedded.upkeep import Upkeep
from broker.errors import Refused, Unavailable
from broker.isolation.lifetime import bind_to_parent, child_environment
from broker.mqtt.address import Address, is_loopback, split_listen, tls_context
from broker.settings import Settings

log = logging.getLogger(__name__)

STOP_SECONDS = 10
RELEASE_SECONDS = 3
ROOM_SECONDS = 0.25
_TROUBLE = re.compile(r"\[(WRN|ERR|FTL)\]")
_EXPECTED = re.compile(
    "Plaintext passwords|Maximum payloads over|unacceptable protocol version of 5"
    # After a crash it rebuilds its index from the messages.
    "|Stream state (outdated|too short)|Recovering stream state from index"
)
_STORAGE_FAILED = re.compile(
    r"\[(ERR|WRN)\] (JetStream|File).*(critical write error|DISABLED|disabling JetStream)", re.I
)
_STORAGE_FULL = "maximum bytes exceeded (10077); closing the connection"
_API_PORT = re.compile(r"Listening for client connections on 127\.0\.0\.1:(\d+)")
_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class EmbeddedBroker:
    """An async context manager. Inside it the broker answers at `address`."""

    address: Address

    def __init__(self, settings: Settings, problems: Problems) -> None:
        self._settings = settings
        self._problems = problems
        self._folder = settings.data.resolve() / "broker"
        self._config = self._folder / "nats.conf"
        self._pid_file = self._folder / "nats.pid"
        self._process: asyncio.subprocess.Process | None = None
        self._last_words: deque[str] = deque(maxlen=3)
        self._password = secrets.token_urlsafe(24)
        self._is_ready = False
        self.open_to_service = asyncio.Event()
        """The service connects only while this is set."""
        self.upkeep = Upkeep(settings, self._folder, problems)

    async def __aenter__(self) -> Self:
        host, port = split_listen(self._settings.listen)
        if not is_loopback(host) and not self._settings.has_users:
            raise Refused(
                f"{self._settings.listen} can be reached from other machines, so the broker needs users: "
                "give each [owners.NAME] in the settings file a password, or listen on 127.0.0.1"
            )
        self._program = await asyncio.to_thread(find_server)
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        await asyncio.to_thread(self._stop_leftover)
        self._listen = host, port = host, await self._wait_for_port(host, port)
        if reason := await asyncio.to_thread(lack_of_room, self._folder):
            raise Unavailable(f"the embedded broker cannot write to {self._folder}: {reason}")
        self._write_config(self._settings)
        # Where there are no users, a reload disconnects any client that has given a name.
        user, password = (SERVICE_USER, self._password) if self._settings.has_users else (None, None)
        self.address = Address(_LOOPBACK_OF.get(host, host), port, user, password, self._trust())
        try:
            await self._start()
            await self.upkeep.prepare(self.address, self._api_port)
        except BaseException:
            await self._stop()
            raise
        self._supervisor = asyncio.create_task(self._supervise())
        return self

    async def __aexit__(self, *exception: object) -> None:
        self._supervisor.cancel()
        await asyncio.wait([self._supervisor])
        await self._stop()

    async def admit_service(self, client_id: str) -> None:
        """`client_id` is the stem of its client ids."""
        self.upkeep.own_client_id = client_id
        await self.upkeep.rewind(self.address, self._api_port, self._started)
        self.open_to_service.set()

    def is_over_memory(self) -> bool:
        """NATS caches what it stores for some seconds, whatever its limit. Only a slower writer bounds that."""
        with contextlib.suppress(psutil.Error):
            if self._process is not None:
                return psutil.Process(self._process.pid).memory_info().rss > 1.25 * self._settings.embedded.max_memory
        return False

    def reload(self, settings: Settings) -> None:
        """Take up changed users, rights, certificates and limits."""
        if self.address.tls and settings.embedded.certificate:
            self.address.tls.load_verify_locations(settings.embedded.certificate)
        before = self._config.read_bytes()
        self._write_config(settings)
        self._settings = self.upkeep.settings = settings
        # Where there are no users, a reload disconnects each client that gave a name, so none is made in vain.
        is_needed = settings.embedded.certificate or self._config.read_bytes() != before
        if is_needed and self._process is not None and self._is_ready:
            with contextlib.suppress(ProcessLookupError):
                self._process.send_signal(signal.SIGHUP)

    async def _wait_for_port(self, host: str, port: int) -> int:
        """A leftover broker looks dead a moment before its last thread has let go of the port."""
        give_up = time.monotonic() + (RELEASE_SECONDS if self._pid_file.exists() else 0)
        while time.monotonic() < give_up:
            with contextlib.suppress(Refused):
                return _free_port(host, port)
            await asyncio.sleep(0.02)
        return _free_port(host, port)

    def _write_config(self, settings: Settings) -> None:
        text, draft = render_config(settings, self._folder, *self._listen, self._password), self._folder / "nats.new"
        # Passwords go in a file that only this user can read, never in the child's arguments.
        with open(draft, "w", encoding="utf-8", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(text)
        draft.replace(self._config)

    def _trust(self) -> ssl.SSLContext | None:
        """The service trusts exactly the certificate that it gave its child, whatever name is on it."""
        if not (certificate := self._settings.embedded.certificate):
            return None
        tls = tls_context(certificate)
        tls.check_hostname = False
        tls.verify_flags = ssl.VERIFY_X509_PARTIAL_CHAIN
        return tls

    async def _start(self) -> None:
        self._started = time.time()
        self._process = await asyncio.create_subprocess_exec(
            self._program,
            "--config",
            self._config,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.DEVNULL,
            stderr=asyncio.subprocess.PIPE,
            # Left alone, Go's collector lets the cache of stored messages grow to gigabytes.
            env=child_environment() | {"GOMEMLIMIT": str(int(self._settings.embedded.max_memory))},
            # Ctrl-C must reach the service alone, which drains before it stops the broker.
            start_new_session=True,
            preexec_fn=bind_to_parent(signal.SIGTERM),
            limit=2**20,
        )
        self._pid_file.write_text(str(self._process.pid))
        if not await self._follow_log(until="Server is ready"):
            raise Unavailable("the embedded broker did not start: " + "; ".join(self._last_words))
        self._is_ready = True

    async def _follow_log(self, until: str | None = None) -> bool:
        """Pass on the server's warnings until a line ends with `until`. False if it or its storage fails first."""
        assert self._process is not None and self._process.stderr is not None
        async for raw in self._process.stderr:
            line = raw.decode(errors="replace").strip()
            self._last_words.append(line)
            if _STORAGE_FULL in line:
                self.upkeep.note_refusal()
            elif _TROUBLE.search(line) and not _EXPECTED.search(line):
                log.warning("broker: %s", line.partition("] ")[2])
            elif found := _API_PORT.search(line):
                self._api_port = int(found[1])
            if _STORAGE_FAILED.match(line.partition("] ")[2]):
                self._report_disk(line.rpartition(": ")[2])
                return False
            if until and line.endswith(until):
                return True
        await self._process.wait()
        return False

    async def _supervise(self) -> None:
        backoff = Backoff()
        while True:
            since = time.monotonic()
            upkeep = asyncio.create_task(self.upkeep.run(self.address, self._api_port, self._started))
            try:
                await self._follow_log()
            finally:
                upkeep.cancel()
            self._problems.report("broker", "embedded", "the embedded broker has stopped, and is being started again")
            backoff.reset_after(time.monotonic() - since)
            while not await self._restart(backoff):
                pass
            self._problems.clear("broker", "disk")
            self._problems.clear("broker", "embedded")

    async def _restart(self, backoff: Backoff) -> bool:
        await self._stop()
        await backoff.wait()
        while reason := await asyncio.to_thread(lack_of_room, self._folder):
            self._report_disk(reason)
            await asyncio.sleep(ROOM_SECONDS)
        try:
            await self._start()
            if self.upkeep.own_client_id:
                await self.admit_service(self.upkeep.own_client_id)
        except (Unavailable, OSError) as error:
            log.error("%s", error)
            return False
        return True

    def _report_disk(self, reason: str) -> None:
        text = f"the embedded broker cannot write to its disk: {reason}"
        self._problems.report("broker", "disk", text, detail=str(self._folder))

    async def _stop(self) -> None:
        self.open_to_service.clear()
        self._is_ready = False
        if self._process is not None:
            with contextlib.suppress(ProcessLookupError):
                self._process.terminate()
                try:
                    await asyncio.wait_for(self._process.communicate(), STOP_SECONDS)
                except TimeoutError:
                    self._process.kill()
                    await self._process.wait()
        self._pid_file.unlink(missing_ok=True)

    def _stop_leftover(self) -> None:
        """The broker of a killed service may still be shutting down, or, outside Linux, not know of the death."""
        with contextlib.suppress(OSError, ValueError, psutil.Error):
            process = psutil.Process(int(self._pid_file.read_text()))
            # The number may have gone to another program since.
            if str(self._config) not in process.cmdline():
                return
            for stop in (process.terminate, process.kill):
                stop()
                give_up = time.monotonic() + STOP_SECONDS
                while time.monotonic() < give_up:
                    if process.status() == psutil.STATUS_ZOMBIE:
                        return
                    time.sleep(0.02)


def _free_port(host: str, port: int) -> int:
    """The port itself if it is free, or any free one for 0."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.create_server((host, port), family=family) as trial:
            return int(trial.getsockname()[1])
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise Refused(
                f"port {port} is already in use on {host}. If an MQTT broker is there, use it with "
                f"--broker mqtt://{host}:{port}; otherwise choose another port with --listen {host}:{port + 1}"
            ) from None
        raise Refused(f"cannot listen on {host}:{port}: {error.strerror}. Choose another with --listen") from None
