"""Live matches for the console, held here between its requests.

A browser opens no more than six connections to a host, for all its tabs together. If each tab held an event stream,
the sixth would leave none for anything else.
"""

import asyncio
from contextlib import ExitStack, suppress
from typing import NamedTuple

from broker.core.activity import Activity

MAX_WATCHES = 64
IDLE_SECONDS = 300.0
SHOWN_MATCHES = 25


class Arrivals(NamedTuple):
    messages: list[bytes]
    skipped: int
    is_new: bool
    """Whether the watch began only now, so that it has missed whatever came before."""


class Watch:
    def __init__(self, activity: Activity, owner: str, name: str) -> None:
        self.subscription = owner, name
        self.expiry: asyncio.TimerHandle | None = None
        self._stack = ExitStack()
        self._listener = self._stack.enter_context(activity.listen(owner, name))

    async def take(self) -> tuple[list[bytes], int]:
        """The newest of the messages that have come, and the number of the others."""
        messages = []
        with suppress(TimeoutError):
            async with asyncio.timeout(0):
                messages = await self._listener.take()
        dropped, self._listener.dropped = self._listener.dropped, 0
        return messages[-SHOWN_MATCHES:], dropped + len(messages[:-SHOWN_MATCHES])

    def close(self) -> None:
        if self.expiry:
            self.expiry.cancel()
        self._stack.close()


class Watches:
    """One for each tab, the least recently used first."""

    def __init__(self, activity: Activity) -> None:
        self._activity = activity
        self._by_tab: dict[str, Watch] = {}

    async def take(self, tab: str, owner: str, name: str) -> Arrivals:
        is_new = tab not in self._by_tab or self._by_tab[tab].subscription != (owner, name)
        if is_new:
            self._close(tab)
            if len(self._by_tab) >= MAX_WATCHES:
                self._close(next(iter(self._by_tab)))
        watch = self._by_tab[tab] = Watch(self._activity, owner, name) if is_new else self._by_tab.pop(tab)
        if watch.expiry:
            watch.expiry.cancel()
        watch.expiry = asyncio.get_running_loop().call_later(IDLE_SECONDS, self._close, tab)
        return Arrivals(*await watch.take(), is_new)

    def _close(self, tab: str) -> None:
        if watch := self._by_tab.pop(tab, None):
            watch.close()
