"""A new PostgreSQL cluster on loopback, which trusts everyone."""

import contextlib
import os
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

from loadgen.errors import Unavailable
from loadgen.load.processes import Server, free_address, not_started, running

_START_SECONDS = 60


class PostgresServer:
    """As a context manager it owns the cluster's folder."""

    def __init__(self) -> None:
        places = [*os.get_exec_path(), *map(str, Path("/usr/lib/postgresql").glob("*/bin"))]
        if not (initdb := shutil.which("initdb", path=os.pathsep.join(places))) or not find_spec("psycopg"):
            raise Unavailable("PostgreSQL's server and psycopg are not both installed")
        self._programs = Path(initdb).resolve().parent
        self.address = free_address()

    def __enter__(self) -> Self:
        # PostgreSQL refuses to run as root, and another's temporary folder is closed to other users.
        self.folder = Path(tempfile.mkdtemp(prefix="xfilter-postgres-"))
        self._options: dict[str, Any] = {"cwd": self.folder}
        if os.geteuid() == 0:
            self._options["user"] = "nobody"
            shutil.chown(self.folder, "nobody")
        arguments = ["-D", "data", "-U", "xfilter", "-A", "trust", "-E", "UTF8", "-N"]
        subprocess.run([self._programs / "initdb", *arguments], check=True, capture_output=True, **self._options)
        return self

    def __exit__(self, *exception: object) -> None:
        shutil.rmtree(self.folder)

    def url(self, database: str = "postgres", port: int | None = None) -> str:
        return f"postgresql://xfilter@127.0.0.1:{port or self.address.port}/{database}"

    @contextlib.contextmanager
    def running(self) -> Iterator[Server]:
        """It may be run again, with what it has stored."""
        import psycopg

        arguments = ["-D", "data", "-p", str(self.address.port), "-k", "", "-h", "127.0.0.1", "-F"]
        log, give_up = self.folder / "log", time.monotonic() + _START_SECONDS
        # On SIGTERM it would wait for its clients to leave.
        with running([self._programs / "postgres", *arguments], log, signal.SIGINT, **self._options) as process:
            while True:
                with contextlib.suppress(psycopg.OperationalError), psycopg.connect(self.url()):
                    break
                if process.poll() is not None or time.monotonic() > give_up:
                    raise not_started("PostgreSQL", log)
                time.sleep(0.02)
            yield Server(process.pid, self.address)
