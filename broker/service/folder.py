"""The data folder: one service's own."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from broker.errors import Refused


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """The lock goes with the process, however that ends."""
    if folder.is_file():
        raise Refused(f"--data names a folder, and {folder} is a file")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refused(
                f"another xfilter serve is using {folder}: stop it, or give this one its own --data"
            ) from None
        yield
