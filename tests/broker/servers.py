"""Mosquitto, PostgreSQL and a faulty network, all on loopback."""

import asyncio
import contextlib
import getpass
import os
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

from broker.isolation.lifetime import bind_to_parent
from broker.mqtt.address import Address
from loadgen.errors import Unavailable
from loadgen.load.postgres_server import PostgresServer
from loadgen.load.processes import listening
from tests.broker.harness import PATIENCE, free_port

DEPLOY = Path(__file__).resolve().parents[2] / "deploy"


def program(name):
    places = [os.environ["PATH"], "/usr/sbin", *map(str, Path("/usr/lib/postgresql").glob("*/bin"))]
    return shutil.which(name, path=os.pathsep.join(places)) or pytest.skip(f"{name} is not installed")


def run(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, timeout=PATIENCE, **options)


class Mosquitto:
    """With the configuration that xfilter ships. Without `users` it lets anyone do anything."""

    def __init__(self, folder, *, users=None, acl=None, extra=""):
        self.folder = folder / "mosquitto"
        self.folder.mkdir()
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        replaced = [line.split()[0] for line in extra.splitlines() if line.startswith("max_")]
        if users:
            (self.folder / "acl").write_text(acl or (DEPLOY / "mosquitto" / "acl").read_text())
            (self.folder / "passwords").write_text("".join(f"{user}:{word}\n" for user, word in users.items()))
            run(program("mosquitto_passwd"), "-U", self.folder / "passwords")
        else:
            replaced += ["allow_anonymous", "password_file", "acl_file"]
            extra += "\nallow_anonymous true"
        shipped = (DEPLOY / "mosquitto" / "mosquitto.conf").read_text().splitlines()
        config = "\n".join(line for line in shipped if not line.startswith(tuple(replaced)))
        config = config.replace("/etc/mosquitto", str(self.folder)).replace("/var/lib/mosquitto", str(self.folder))
        config = config.replace("listener 1883", f"listener {self.port}")
        (self.folder / "mosquitto.conf").write_text(f"user {getpass.getuser()}\n{config}\n{extra}\n")

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.stop(signal.SIGKILL)

    def start(self):
        with (self.folder / "log").open("a") as log:
            command = [program("mosquitto"), "-c", self.folder / "mosquitto.conf"]
            self.process = subprocess.Popen(command, stderr=log, preexec_fn=bind_to_parent(signal.SIGKILL))
        while self.process.poll() is None:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return self
            time.sleep(0.01)
        raise AssertionError((self.folder / "log").read_text())

    def stop(self, signal_number=signal.SIGTERM):
        self.process.send_signal(signal_number)
        self.process.wait(PATIENCE)


class Postgres(PostgresServer):
    def __init__(self):
        try:
            super().__init__()
        except Unavailable as error:
            pytest.skip(str(error))
        self.port = self.address.port
        self._count = 0
        self._running = contextlib.ExitStack()

    def __enter__(self):
        super().__enter__().start()
        return self

    def __exit__(self, *exception):
        self.stop()
        super().__exit__()

    def start(self):
        self._running.enter_context(self.running())

    def stop(self):
        self._running.close()

    def new_database(self):
        import psycopg

        self._count += 1
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE test{self._count}")
        return self.url(f"test{self._count}")


@contextlib.contextmanager
def pgbouncer(postgres):
    """In transaction mode, with two connections that take turns. Gives its port."""
    port, settings = free_port(), postgres.folder / "pgbouncer.ini"
    (postgres.folder / "users").write_text('"xfilter" ""\n')
    settings.write_text(
        f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        f"auth_type = trust\nauth_file = {postgres.folder}/users\n"
        "pool_mode = transaction\ndefault_pool_size = 2\nserver_round_robin = 1\n"
    )
    command = [program("pgbouncer"), *["--user", "nobody"] * (os.geteuid() == 0), settings]
    with listening("PgBouncer", command, Address("127.0.0.1", port), postgres.folder / "pgbouncer.log"):
        yield port


class Proxy:
    """Forwards to a local port, and cuts a connection that has carried `cut_after` bytes, so many `times`.

    It also cuts one that carries `cut_on`, as does a broker that will not have a topic.
    """

    def __init__(self, port, *, cut_after=0, times=0, cut_on=None):
        self._cut_on = cut_on
        self._target = port
        self._cut_after = cut_after
        self.cuts_left = times

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._forward, "127.0.0.1", 0)
        self.url = f"mqtt://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *exception):
        self._server.close()

    async def _forward(self, client_reader, client_writer):
        reader, writer = await asyncio.open_connection("127.0.0.1", self._target)
        copies = [self._copy(client_reader, writer), self._copy(reader, client_writer)]
        _, others = await asyncio.wait(map(asyncio.create_task, copies), return_when=asyncio.FIRST_COMPLETED)
        for other in others:
            other.cancel()
        writer.close()
        client_writer.close()

    async def _copy(self, reader, writer):
        copied = 0
        with contextlib.suppress(ConnectionError):
            while data := await reader.read(4096):
                copied += len(data)
                if self._cut_on and self._cut_on in data:
                    return
                if self.cuts_left and copied > self._cut_after:
                    self.cuts_left -= 1
                    writer.write(data[: len(data) // 2])
                    return
                writer.write(data)
                await writer.drain()


def make_certificate(folder, name, *, signed_by=None, lists_uses=True):
    """Gives the paths of a certificate for 127.0.0.1 and of its key."""
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    command = [program("openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    command += ["-subj", f"/CN={name}", "-out", certificate, "-keyout", key]
    if signed_by:
        command += ["-CA", signed_by[0], "-CAkey", signed_by[1], "-addext", "subjectAltName=IP:127.0.0.1"]
        command += ["-addext", "basicConstraints=CA:FALSE"]
    elif lists_uses:
        command += ["-addext", "keyUsage=keyCertSign,digitalSignature"]
    run(*command)
    return certificate, key
