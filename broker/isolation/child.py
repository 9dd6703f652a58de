"""The far side of a `Worker`: a keeper that holds the state, and a fork of it that does the work.

Loading a million subscriptions takes many seconds, and a fork takes milliseconds. So the process that may have to be
killed is only ever a copy:

    service ── control socket ──► keeper: loads, catches up, forks; never sees a document
       └────── channel ─────────────► fork: answers calls until it is replaced

The keeper kills the fork when it is handed a new channel, and when the control socket closes, as it does when the
service dies in any way.
"""

import contextlib
import gc
import logging
import os
import pickle
import resource
import signal
import socket
import struct
import sys
from typing import Any, NamedTuple, NoReturn, Protocol

from broker.isolation.lifetime import bind_to_parent
from broker.isolation.progress import Progress
from broker.logs import start_logging
from xfilter.errors import XFilterError

log = logging.getLogger(__name__)

FRAME = struct.Struct("!Q")
FORK = b"F"
REFRESH = b"R"


class Handler(Protocol):
    """Made in the keeper from a `Progress` and the worker's arguments. Its other methods are called in the fork."""

    def refresh(self) -> None:
        """Bring the keeper's state up to date, and leave no connection open."""


class Overrun(Exception):
    """For a handler to raise when a step has passed a limit. Its message is the reason of the caller's `Casualty`."""


class Failure(NamedTuple):
    """An exception that is no fault of the input's form: a bug, or memory running out."""

    reason: str
    is_overrun: bool = False


def main() -> None:
    control = socket.socket(fileno=int(sys.argv[1]))
    progress = Progress(int(sys.argv[2]))
    # A supervisor may signal every process of the service, and the service needs its workers while it drains.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.unraisablehook = _die_of_hidden_memory_error
    start_logging()
    handler_type, arguments, memory = pickle.load(sys.stdin.buffer)
    # Some systems cannot cap the address space, and a lower cap may be in force already.
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    # The collector would go over the growing state again and again, and in a fork would copy every page it visits.
    gc.disable()
    with contextlib.suppress(ConnectionError):
        _keep(control, handler_type(progress, *arguments))
    os._exit(0)


def _die_of_hidden_memory_error(unraisable: "sys.UnraisableHookArgs") -> None:
    """Compiled code that cannot raise carries on after a failed allocation, and its answer must not be trusted."""
    if issubclass(unraisable.exc_type, MemoryError):
        os._exit(1)
    sys.__unraisablehook__(unraisable)


def _keep(control: socket.socket, handler: Handler) -> None:
    fork = None
    try:
        while True:
            order, descriptors, _, _ = socket.recv_fds(control, 1, 1)
            if not order:
                return
            if order == FORK:
                _kill(fork)
                fork = None
            handler.refresh()
            gc.collect()
            gc.freeze()
            if order == REFRESH:
                control.sendall(REFRESH)
                continue
            with socket.socket(fileno=descriptors[0]) as channel:
                if not (fork := os.fork()):
                    control.close()
                    _serve(channel, handler)
    finally:
        _kill(fork)


def _kill(fork: int | None) -> None:
    if fork:
        os.kill(fork, signal.SIGKILL)
        os.waitpid(fork, 0)


def _serve(channel: socket.socket, handler: Handler) -> NoReturn:
    try:
        bind_to_parent(signal.SIGKILL)()
        gc.enable()
        reader = channel.makefile("rb")
        reply = pickle.dumps(None)
        while True:
            channel.sendall(FRAME.pack(len(reply)) + reply)
            (size,) = FRAME.unpack(reader.read(FRAME.size))
            reply = _answer(handler, *pickle.loads(reader.read(size)))
    finally:
        os._exit(0)


def _answer(handler: Handler, method: str, arguments: tuple[Any, ...]) -> bytes:
    try:
        return pickle.dumps(getattr(handler, method)(*arguments))
    except XFilterError as error:
        return pickle.dumps(error)
    except Overrun as error:
        return pickle.dumps(Failure(str(error), is_overrun=True))
    except MemoryError:
        pass  # Answered below, where the traceback no longer holds what filled the memory.
    except Exception as error:
        log.exception("%s failed", method)
        return pickle.dumps(Failure(f"failed with {type(error).__name__}: {str(error)[:200]}"))
    return pickle.dumps(Failure("ran out of memory"))
