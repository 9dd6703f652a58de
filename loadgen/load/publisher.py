"""Publish on a schedule, or as fast as the matches come back. It works by the batch, to spend little on each."""

import asyncio
import contextlib
from collections.abc import Callable

from broker.errors import ServiceError, Unavailable
from loadgen.load.ledger import Ledger
from loadgen.load.session import Session

_BATCH = 64
_TIMER_SLACK = 0.002
"""The event loop wakes up to this late by itself, which is no delay of the service's."""


class Publisher:
    def __init__(self, session: Session, ledger: Ledger, now: Callable[[], float], patience: float) -> None:
        self._session, self._ledger, self._now, self._patience = session, ledger, now, patience
        self._window = session.window + ledger.script.longest_silence()
        self._unconfirmed = 0
        self.is_stopped = False
        self._error: ServiceError | None = None
        self.progress = asyncio.Event()
        """To be set when a match arrives."""
        self.broker_wait = 0.0
        """Seconds that the documents of the last spell waited for the broker, added up."""

    async def publish(self, seconds: float, rate: float | None) -> None:
        """It stops sending on time even if it has fallen behind, and returns when the broker has all that was sent."""
        start, first, self.broker_wait = self._now(), self._ledger.sent, 0.0
        while (now := self._now()) < start + seconds and not (self._error or self.is_stopped):
            sent = self._ledger.sent - first
            room = min(_BATCH, self._window - self._unconfirmed)
            if rate is None:
                dues = [now] * min(room, self._window - self._ledger.sent + self._ledger.answered)
            else:
                dues = [
                    start + number / rate for number in range(sent, min(sent + room, int((now - start) * rate) + 1))
                ]
            if dues:
                self._send([due if now - due > _TIMER_SLACK else now for due in dues], now)
                await asyncio.sleep(0)
            elif rate and room:
                await asyncio.sleep(start + min(sent / rate, seconds) - now)
            else:
                await self._wait(min(1, start + seconds - now))
        await self._until_confirmed()

    def _send(self, dues: list[float], now: float) -> None:
        def confirm(error: ServiceError | None) -> None:
            self._unconfirmed -= len(dues)
            self._error = self._error or error
            self.broker_wait += len(dues) * (self._now() - now)
            self.progress.set()

        self._session.send([self._ledger.send(due, now) for due in dues], confirm)
        self._unconfirmed += len(dues)

    async def _until_confirmed(self) -> None:
        since, left = self._now(), self._unconfirmed
        while self._unconfirmed and not self._error:
            if self._unconfirmed < left:
                since, left = self._now(), self._unconfirmed
            elif self._now() >= since + self._patience:
                raise Unavailable(f"the broker did not acknowledge {left:,} documents in {self._patience:g} s")
            await self._wait(since + self._patience - self._now())
        if self._error:
            raise self._error

    async def _wait(self, seconds: float) -> None:
        self.progress.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self.progress.wait()
