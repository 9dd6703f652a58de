"""RabbitMQ with its MQTT plugin, on loopback. `.ci/run` puts conda-forge's build in .venv/rabbitmq."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from broker.isolation.lifetime import bind_to_parent
from tests.broker.harness import PATIENCE, free_port

PROGRAMS = Path(sys.prefix, "rabbitmq", "bin").resolve()


class RabbitMQ:
    def __init__(self, folder):
        if not PROGRAMS.exists():
            pytest.skip("RabbitMQ is not installed")
        self.folder = folder
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        (folder / "plugins").write_text("[rabbitmq_mqtt].")
        (folder / "rabbitmq.conf").write_text(
            f"listeners.tcp = none\nmqtt.listeners.tcp.default = 127.0.0.1:{self.port}\n"
            "distribution.listener.interface = 127.0.0.1\n"
        )
        self._environment = {
            "PATH": f"{PROGRAMS}{os.pathsep}{os.environ['PATH']}",
            "HOME": str(folder),
            "LANG": "C.UTF-8",
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_EPMD_PORT": str(free_port()),
            "RABBITMQ_NODENAME": "test@localhost",
            "RABBITMQ_DIST_PORT": str(free_port()),
            "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
            "RABBITMQ_MNESIA_BASE": str(folder / "data"),
            "RABBITMQ_LOGS": "-",
            "RABBITMQ_LOG_BASE": str(folder),
            "RABBITMQ_ALLOW_INPUT": "1",
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "+S 1 +sbwt none +sbwtdcpu none +sbwtdio none -noinput",
        }

    def __enter__(self):
        # Left to itself, Erlang starts its name server as a daemon that outlives the test.
        self._processes = [self._start("epmd"), self._start("rabbitmq-server")]
        give_up = time.monotonic() + 2 * PATIENCE
        while self._processes[1].poll() is None and time.monotonic() < give_up:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return self
            time.sleep(0.1)
        self.__exit__()
        raise AssertionError((self.folder / "log").read_text())

    def __exit__(self, *exception):
        for process in reversed(self._processes):
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait(PATIENCE)

    def _start(self, program):
        with (self.folder / "log").open("a") as log:
            return subprocess.Popen(
                [PROGRAMS / program],
                env=self._environment,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=bind_to_parent(signal.SIGKILL),
            )
