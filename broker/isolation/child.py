"""The far side of `Trials`: answer calls on standard input and output until killed."""

import contextlib
import logging
import os
import pickle
import resource
import signal
import struct
import sys
from collections.abc import Callable
from typing import NamedTuple

from broker.logs import start_logging
from xfilter.errors import XFilterError

log = logging.getLogger(__name__)

FRAME = struct.Struct("!Q")


class Failure(NamedTuple):
    """An exception that is no fault of the input's form: a bug, or memory running out."""

    reason: str


def main() -> None:
    # A supervisor may signal every process of the service, which goes on answering while it drains.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.unraisablehook = _die_of_hidden_memory_error
    start_logging()
    # Some systems cannot cap the address space, and a lower cap may be in force already.
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[1]), int(sys.argv[1])))
    calls, replies, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    while header := calls.read(FRAME.size):
        # Unpickling imports the function's module, which is not to count against the deadline.
        call = pickle.loads(calls.read(*FRAME.unpack(header)))
        replies.write(b"\0")
        replies.flush()
        reply = _answer(*call)
        replies.write(FRAME.pack(len(reply)) + reply)
        replies.flush()


def _die_of_hidden_memory_error(unraisable: "sys.UnraisableHookArgs") -> None:
    """Compiled code that cannot raise carries on after a failed allocation, and its answer must not be trusted."""
    if issubclass(unraisable.exc_type, MemoryError):
        os._exit(1)
    sys.__unraisablehook__(unraisable)


def _answer(function: Callable[..., object], arguments: tuple[object, ...]) -> bytes:
    try:
        return pickle.dumps(function(*arguments))
    except XFilterError as error:
        return pickle.dumps(error)
    except MemoryError:
        pass  # Answered below, where the traceback no longer holds what filled the memory.
    except Exception as error:
        log.exception("a trial failed")
        return pickle.dumps(Failure(f"failed with {type(error).__name__}: {str(error)[:200]}"))
    return pickle.dumps(Failure("ran out of memory"))
