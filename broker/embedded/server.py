"""Start the NATS server, start it again when it dies, and never leave it behind."""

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
from broker.embedded.binary import find_server
from broker.embedded.config import SERVICE_USER, has_users, render_config
from broker.errors import Refused, Unavailable
from broker.isolation.lifetime import bind_to_parent, child_environment
from broker.mqtt.address import Address, is_loopback, split_listen, tls_context
from broker.settings import Settings

log = logging.getLogger(__name__)

STOP_SECONDS = 10
RELEASE_SECONDS = 3
_TROUBLE = re.compile(r"\[(WRN|ERR|FTL)\]")
_EXPECTED = re.compile("Plaintext passwords|Maximum payloads over|unacceptable protocol version of 5")
_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class EmbeddedBroker:
    """An async context manager. Inside it the broker answers at `address`."""

    address: Address

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._folder = settings.data.resolve() / "broker"
        self._config = self._folder / "nats.conf"
        self._pid_file = self._folder / "nats.pid"
        self._process: asyncio.subprocess.Process | None = None
        self._last_words: deque[str] = deque(maxlen=3)

    async def __aenter__(self) -> Self:
        host, port = split_listen(self._settings.listen)
        if not is_loopback(host) and not has_users(self._settings):
            raise Refused(
                f"{self._settings.listen} can be reached from other machines, so the broker needs users: "
                "give each [owners.NAME] in the settings file a password, or listen on 127.0.0.1"
            )
        self._program = await asyncio.to_thread(find_server)
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        await asyncio.to_thread(self._stop_leftover)
        self._configure(host, await self._wait_for_port(host, port))
        try:
            await self._start()
        except BaseException:
            await self._stop()
            raise
        self._supervisor = asyncio.create_task(self._supervise())
        return self

    async def __aexit__(self, *exception: object) -> None:
        self._supervisor.cancel()
        await asyncio.wait([self._supervisor])
        await self._stop()

    async def _wait_for_port(self, host: str, port: int) -> int:
        """A leftover broker looks dead a moment before its last thread has let go of the port."""
        give_up = time.monotonic() + (RELEASE_SECONDS if self._pid_file.exists() else 0)
        while time.monotonic() < give_up:
            with contextlib.suppress(Refused):
                return _free_port(host, port)
            await asyncio.sleep(0.02)
        return _free_port(host, port)

    def _configure(self, host: str, port: int) -> None:
        password = secrets.token_urlsafe(24)
        # Passwords go in a file that only this user can read, never in the child's arguments.
        with open(self._config, "w", encoding="utf-8", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(render_config(self._settings, self._folder, host, port, password))
        tls = None
        if certificate := self._settings.embedded.certificate:
            # The service trusts exactly the certificate that it gave its child, whatever name is on it.
            tls = tls_context(certificate)
            tls.check_hostname = False
            tls.verify_flags = ssl.VERIFY_X509_PARTIAL_CHAIN
        self.address = Address(_LOOPBACK_OF.get(host, host), port, SERVICE_USER, password, tls)

    async def _start(self) -> None:
        self._process = await asyncio.create_subprocess_exec(
            self._program,
            "--config",
            self._config,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.DEVNULL,
            stderr=asyncio.subprocess.PIPE,
            env=child_environment(),
            # Ctrl-C must reach the service alone, which drains before it stops the broker.
            start_new_session=True,
            preexec_fn=bind_to_parent(signal.SIGTERM),
            limit=2**20,
        )
        self._pid_file.write_text(str(self._process.pid))
        if not await self._follow_log(until="Server is ready"):
            raise Unavailable("the embedded broker did not start: " + "; ".join(self._last_words))

    async def _follow_log(self, until: str | None = None) -> bool:
        """Pass on the server's warnings until a line ends with `until`. False if the server ends first."""
        assert self._process is not None and self._process.stderr is not None
        async for raw in self._process.stderr:
            line = raw.decode(errors="replace").strip()
            self._last_words.append(line)
            if _TROUBLE.search(line) and not _EXPECTED.search(line):
                log.warning("broker: %s", line.partition("] ")[2])
            if until and line.endswith(until):
                return True
        await self._process.wait()
        return False

    async def _supervise(self) -> None:
        backoff = Backoff()
        while True:
            since = time.monotonic()
            await self._follow_log()
            log.error("the embedded broker has stopped; starting it again")
            backoff.reset_after(time.monotonic() - since)
            await backoff.wait()
            try:
                await self._start()
            except (Unavailable, OSError) as error:
                log.error("%s", error)

    async def _stop(self) -> None:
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
