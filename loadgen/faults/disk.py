"""A small file system that can be filled. In a mount namespace of its own, it needs no root and cannot leak."""

import contextlib
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from loadgen.errors import Unavailable

# It lasts until its standard input is closed, which the death of this process does too.
_HOLDER = 'mount -t tmpfs -o "size=$1" tmpfs "$2" && echo mounted && exec cat'


@dataclass(frozen=True)
class SmallDisk:
    folder: Path
    _holder: int

    @property
    def launcher(self) -> list[str]:
        """Only a command that starts with these words sees the disk at `folder`."""
        return ["nsenter", f"--target={self._holder}", "--user", "--mount", "--preserve-credentials"]

    @contextlib.contextmanager
    def full(self) -> Iterator[None]:
        filler = Path(f"/proc/{self._holder}/root{self.folder}/filler")
        with filler.open("wb", buffering=0) as file, contextlib.suppress(OSError):
            while True:
                file.write(bytes(2**16))
        try:
            yield
        finally:
            filler.unlink()


@contextlib.contextmanager
def small_disk(folder: Path, size: int) -> Iterator[SmallDisk]:
    folder.mkdir(parents=True, exist_ok=True)
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", _HOLDER, "sh", str(size), str(folder.resolve())]
    pipe = subprocess.PIPE
    try:
        holder = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, text=True)
    except FileNotFoundError:
        raise Unavailable("a disk that can be filled needs Linux's `unshare`") from None
    with holder:
        assert holder.stdout is not None
        if (answer := holder.stdout.readline().strip()) != "mounted":
            raise Unavailable(f"a disk that can be filled needs user namespaces: {answer}")
        yield SmallDisk(folder.resolve(), holder.pid)
