"""What a child process inherits, and how it ends with its parent."""

import ctypes
import os
import sys
from collections.abc import Callable

_PR_SET_PDEATHSIG = 1


def bind_to_parent(signal_number: int) -> Callable[[], None]:
    """A function for a new child to call: Linux then signals it when its parent dies, even by `kill -9`."""
    if sys.platform != "linux":
        return lambda: None
    # Looked up beforehand: between fork and exec, another thread may hold the loader's lock.
    prctl = ctypes.CDLL(None).prctl

    def bind() -> None:
        prctl(_PR_SET_PDEATHSIG, int(signal_number))

    return bind


def child_environment() -> dict[str, str]:
    """The environment without the settings, which may hold secrets."""
    return {name: value for name, value in os.environ.items() if not name.upper().startswith("XFILTER_")}
