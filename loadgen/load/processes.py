"""The servers that a test starts for itself. Each listens on loopback, and ends with the test, even a killed one."""

import contextlib
import os
import selectors
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import psutil

from broker.isolation.lifetime import bind_to_parent, child_environment
from broker.mqtt.address import Address
from loadgen.errors import Unavailable

T = TypeVar("T", int, float)

_START_SECONDS = 600
_STOP_SECONDS = 40
_MOSQUITTO_SETTINGS = """\
listener {port} 127.0.0.1
allow_anonymous true
set_tcp_nodelay true
max_inflight_messages 256
max_queued_messages 0
"""


@dataclass(frozen=True)
class Server:
    pid: int
    address: Address
    """Of the broker that it is, starts or uses."""
    broker_pid: int | None = None
    """Of a broker that is not its child. 0 if that one is out of sight."""

    def resident_bytes(self) -> int:
        return _total(self._own, _resident)

    def broker_resident_bytes(self) -> int:
        return _total(self._brokers, _resident)

    def cpu_seconds(self) -> float:
        return _total(self._own, _cpu)

    def broker_cpu_seconds(self) -> float:
        return _total(self._brokers, _cpu)

    def is_alive(self) -> bool:
        return any(process.status() != psutil.STATUS_ZOMBIE for process in _family(self.pid)[:1])

    def kill(self) -> None:
        """With its children."""
        _kill(_family(self.pid))

    def kill_embedded_broker(self) -> None:
        _kill([process for process in _family(self.pid) if _total([process], _is_nats)])

    @contextlib.contextmanager
    def suspended(self) -> Iterator[None]:
        """Its children, the embedded broker among them, go on running."""
        os.kill(self.pid, signal.SIGSTOP)
        try:
            yield
        finally:
            os.kill(self.pid, signal.SIGCONT)

    # Found once: a look through all the machine's processes would show in the latency that is being measured.
    @cached_property
    def _own(self) -> list[psutil.Process]:
        return [process for process in _family(self.pid) if process not in self._brokers]

    @cached_property
    def _brokers(self) -> list[psutil.Process]:
        if self.broker_pid is not None:
            return _family(self.broker_pid) if self.broker_pid else []
        return [process for process in _family(self.pid) if _total([process], _is_nats)]


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


def _total(processes: list[psutil.Process], measure: Callable[[psutil.Process], T]) -> T | int:
    values = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            values.append(measure(process))
    return sum(values)


def _resident(process: psutil.Process) -> int:
    return int(process.memory_info().rss)


def _cpu(process: psutil.Process) -> float:
    return float(sum(process.cpu_times()[:2]))


def _is_nats(process: psutil.Process) -> int:
    return process.name().startswith("nats-server")


def _family(pid: int) -> list[psutil.Process]:
    try:
        parent = psutil.Process(pid)
        return [parent, *parent.children(recursive=True)]
    except psutil.NoSuchProcess:
        return []


def free_address() -> Address:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return Address(*probe.getsockname())


@contextlib.contextmanager
def running(
    command: Sequence[str | Path], log: Path, stop: int = signal.SIGTERM, **options: Any
) -> Iterator[subprocess.Popen[bytes]]:
    with log.open("ab") as errors:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=child_environment(),
            # Ctrl-C must reach the test alone, which cleans up before it stops its servers.
            start_new_session=True,
            preexec_fn=bind_to_parent(stop),
            **options,
        )
    with process:
        try:
            yield process
        finally:
            process.send_signal(stop)
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()


def not_started(name: str, log: Path) -> Unavailable:
    return Unavailable(f"{name} did not start: {log.read_text(errors='replace').strip()[-1000:]}")


@contextlib.contextmanager
def python_server(
    name: str, arguments: Sequence[str | Path], log: Path, broker: Server | None = None, launcher: Sequence[str] = ()
) -> Iterator[Server]:
    """Runs `python -m ARGUMENTS`, from when it prints `ready` and its broker's URL."""
    with (
        running([*launcher, sys.executable, "-P", "-m", *arguments], log) as process,
        selectors.DefaultSelector() as selector,
    ):
        assert process.stdout is not None
        selector.register(process.stdout, selectors.EVENT_READ)
        words = process.stdout.readline().decode().split() if selector.select(_START_SECONDS) else []
        if words[:1] != ["ready"]:
            raise not_started(name, log)
        yield Server(process.pid, Address.parse(words[1]), broker.pid if broker else None)


def service(
    data: Path, broker: Server | None = None, flags: Sequence[str | Path] = (), launcher: Sequence[str] = ()
) -> contextlib.AbstractContextManager[Server]:
    """`xfilter serve`, on its embedded broker unless another is named."""
    data.mkdir(exist_ok=True)
    where = ["--broker", str(broker.address)] if broker else ["--listen", "127.0.0.1:0"]
    arguments: list[str | Path] = ["xfilter", "serve", *where, "--http", "off", "--data", data, *flags]
    return python_server("the service", arguments, data / "service.log", broker, launcher)


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/usr/local/sbin"]))


def mosquitto(program: str, folder: Path) -> contextlib.AbstractContextManager[Server]:
    address, settings, log = free_address(), folder / "mosquitto.conf", folder / "mosquitto.log"
    # A Mosquitto that changes from root to another user would no longer be told of the test's death.
    settings.write_text(_MOSQUITTO_SETTINGS.format(port=address.port) + ("user root\n" if os.geteuid() == 0 else ""))
    return listening("Mosquitto", [program, "-c", settings], address, log)


@contextlib.contextmanager
def listening(name: str, command: Sequence[str | Path], address: Address, log: Path) -> Iterator[Server]:
    """Runs a server, from when it accepts connections."""
    with running(command, log) as process:
        give_up = time.monotonic() + _STOP_SECONDS
        while not _answers(address):
            if process.poll() is not None or time.monotonic() > give_up:
                raise not_started(name, log)
            time.sleep(0.02)
        yield Server(process.pid, address)


def _answers(address: Address) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((address.host, address.port)) == 0
