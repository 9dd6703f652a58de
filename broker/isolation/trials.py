"""Run one-off functions on users' input, in a process that is killed if it overruns and has its memory capped."""

import asyncio
import contextlib
import os
import pickle
import signal
import sys
from collections.abc import Callable
from typing import Any

from broker.errors import Refused, Unavailable
from broker.isolation.child import FRAME, Failure
from broker.isolation.lifetime import bind_to_parent, child_environment
from xfilter.errors import XFilterError

MAX_WAITING = 8
GRACE = 2
"""A trial is killed after this many deadlines. A query stops by itself after one, which spares the process."""


class Trials:
    """The process starts at the first call, and again after any death. Calls take turns."""

    def __init__(self, deadline: float, memory: int) -> None:
        self.restarts = 0
        self._deadline = deadline
        self._memory = memory
        self._places = asyncio.Semaphore(MAX_WAITING)
        self._turn = asyncio.Lock()
        self._process: asyncio.subprocess.Process | None = None

    async def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Raises what the function raises if that is an `XFilterError`, and otherwise `Refused`."""
        if self._places.locked():
            raise Unavailable("too many trial queries are waiting: try again in a moment")
        async with self._places, self._turn:
            try:
                reply = await self._call(pickle.dumps((function, arguments)))
            except BaseException:
                await self.close()
                raise
            if isinstance(reply, Failure):
                self.restarts += 1
                await self.close()
                raise Refused(f"the evaluation {reply.reason}, and was stopped")
        if isinstance(reply, XFilterError):
            raise reply
        return reply

    async def close(self) -> None:
        if process := self._process:
            self._process = None
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    async def _call(self, call: bytes) -> Any:
        if self._process is None or self._process.returncode is not None:
            self._process = await self._start()
        calls, replies = self._process.stdin, self._process.stdout
        assert calls is not None and replies is not None
        calls.write(FRAME.pack(len(call)) + call)
        if not await replies.read(1):
            raise Unavailable("the process for trials died as it started: is limits.max_matcher_memory large enough?")
        try:
            async with asyncio.timeout(GRACE * self._deadline):
                header = await replies.readexactly(FRAME.size)
            return pickle.loads(await replies.readexactly(*FRAME.unpack(header)))
        except TimeoutError:
            return Failure(f"passed the deadline of {self._deadline:g} s")
        except EOFError:
            return Failure("crashed its process")

    async def _start(self) -> asyncio.subprocess.Process:
        return await asyncio.create_subprocess_exec(
            sys.executable,
            # The child finds modules where this process does, and not in the working folder.
            "-P",
            "-c",
            "from broker.isolation.child import main; main()",
            str(self._memory),
            env=child_environment() | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            start_new_session=True,
            preexec_fn=bind_to_parent(signal.SIGKILL),
            limit=2**20,
        )
