"""Call an object that lives in another process, and stop it there when a step passes its deadline."""

import asyncio
import contextlib
import os
import pickle
import signal
import socket
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from broker.errors import Unavailable
from broker.isolation.child import FORK, FRAME, REFRESH, Failure, Handler
from broker.isolation.lifetime import bind_to_parent, child_environment
from broker.isolation.progress import UNTIMED, Progress
from xfilter.errors import XFilterError

H = TypeVar("H", bound=Handler)
P = ParamSpec("P")
T = TypeVar("T")


class Casualty(Exception):
    """A call that did not finish. `str` completes a sentence that begins with what was being done."""

    def __init__(self, reason: str, progress: Progress, *, is_overrun: bool = False) -> None:
        super().__init__(reason)
        self.item = progress.item
        self.version = progress.version
        self.suspects = progress.suspects
        self.is_overrun = is_overrun
        """It passed the deadline or a limit. After a crash, the suspects may only have been in the way."""


class Worker(Generic[H]):
    """Starts at the first call, and again after any death. Calls take turns."""

    def __init__(self, handler: type[H], *arguments: object, deadline: float, memory: int) -> None:
        self.restarts = 0
        self._setup = pickle.dumps((handler, arguments, memory))
        self._deadline = deadline
        self._shared = tempfile.TemporaryFile()  # noqa: SIM115
        self._progress = Progress(self._shared.fileno())
        self._turn = asyncio.Lock()
        self._keeper: tuple[asyncio.subprocess.Process, socket.socket] | None = None
        self._channel: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self._spare: socket.socket | None = None
        """The channel to a fork that has been ordered and not yet used."""
        self._watchdog: asyncio.TimerHandle | None = None

    async def call(self, method: Callable[Concatenate[H, P], T], *arguments: P.args, **_: P.kwargs) -> T:
        """Raises what the method raises if that is an `XFilterError`, and otherwise `Casualty`."""
        request = pickle.dumps((method.__name__, arguments))
        async with self._turn:
            reader, writer = await self._ready_channel()
            self._progress.begin(UNTIMED)
            self._watch(reader, -1, 0)
            try:
                writer.write(FRAME.pack(len(request)) + request)
                reply = await _read_frame(reader)
            except BaseException as error:
                self._replace_fork()
                self.restarts += 1
                if isinstance(error, EOFError | ConnectionError):
                    raise Casualty("crashed its process", self._progress) from None
                raise
            finally:
                assert self._watchdog is not None
                self._watchdog.cancel()
            if isinstance(reply, Failure):
                # An exception may have left the state half changed.
                self._replace_fork()
                raise Casualty(reply.reason, self._progress, is_overrun=reply.is_overrun)
        if isinstance(reply, XFilterError):
            raise reply
        return reply  # type: ignore[no-any-return]

    async def renew(self) -> None:
        """Let the keeper catch up while the fork works on, then fork anew: the two share their memory again."""
        if self._keeper:
            control = self._keeper[1]
            with contextlib.suppress(OSError):
                control.send(REFRESH)
                await asyncio.get_running_loop().sock_recv(control, 1)
            async with self._turn:
                self._replace_fork()

    async def stop(self) -> None:
        await self._stop_keeper()
        self._shared.close()

    def _watch(self, reader: asyncio.StreamReader, ticks: int, since: float) -> None:
        now = time.monotonic()
        if self._progress.ticks != ticks or self._progress.item == UNTIMED:
            ticks, since = self._progress.ticks, now
        if now - since < self._deadline:
            interval = min(self._deadline / 10, 0.1)
            self._watchdog = asyncio.get_running_loop().call_later(interval, self._watch, reader, ticks, since)
        else:
            reason = f"passed the deadline of {self._deadline:g} s"
            reader.set_exception(Casualty(reason, self._progress, is_overrun=True))

    async def _ready_channel(self) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        if self._channel and self._channel[0].at_eof():
            self._replace_fork()
            self.restarts += 1
        # A keeper may have been killed since it was last needed, so a second try starts from nothing.
        for _ in range(2):
            if self._channel:
                break
            try:
                await self._connect()
            except (OSError, EOFError):
                await self._stop_keeper()
        if not self._channel:
            raise Unavailable("a worker process died as it started: is limits.max_matcher_memory large enough?")
        return self._channel

    async def _connect(self) -> None:
        if not self._keeper:
            await self._start_keeper()
        ours, self._spare = self._spare or self._order_fork(), None
        reader, writer = await asyncio.open_connection(sock=ours, limit=2**20)
        try:
            await _read_frame(reader)
        except BaseException:
            writer.transport.abort()
            raise
        self._channel = reader, writer

    def _replace_fork(self) -> None:
        """At once, not at the next call: a runaway must not be left running."""
        if self._channel:
            self._channel[1].transport.abort()
            self._channel = None
            with contextlib.suppress(OSError):
                self._spare = self._order_fork()

    def _order_fork(self) -> socket.socket:
        assert self._keeper is not None
        ours, theirs = socket.socketpair()
        with theirs, contextlib.ExitStack() as on_failure:
            on_failure.callback(ours.close)
            socket.send_fds(self._keeper[1], [FORK], [theirs.fileno()])
            on_failure.pop_all()
        return ours

    async def _start_keeper(self) -> None:
        ours, theirs = socket.socketpair()
        ours.setblocking(False)
        descriptors = theirs.fileno(), self._shared.fileno()
        with theirs:
            process = await asyncio.create_subprocess_exec(
                sys.executable,
                # The child finds modules where this process does, and not in the working folder.
                "-P",
                "-c",
                "from broker.isolation.child import main; main()",
                *map(str, descriptors),
                env=child_environment() | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.DEVNULL,
                pass_fds=descriptors,
                start_new_session=True,
                preexec_fn=bind_to_parent(signal.SIGKILL),
            )
        self._keeper = process, ours
        assert process.stdin is not None
        # The settings may hold secrets, so they go through a pipe.
        process.stdin.write(self._setup)
        process.stdin.close()

    async def _stop_keeper(self) -> None:
        if self._channel:
            self._channel[1].transport.abort()
        if self._spare:
            self._spare.close()
        keeper, self._keeper, self._channel, self._spare = self._keeper, None, None, None
        if keeper:
            process, control = keeper
            control.shutdown(socket.SHUT_RDWR)
            try:
                await asyncio.wait_for(process.wait(), 1)
            except TimeoutError:
                # It is busy loading.
                with contextlib.suppress(ProcessLookupError):
                    process.kill()
                await process.wait()
            control.close()


async def _read_frame(reader: asyncio.StreamReader) -> Any:
    (size,) = FRAME.unpack(await reader.readexactly(FRAME.size))
    return pickle.loads(await reader.readexactly(size))
