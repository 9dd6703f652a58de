"""Follow owners' histories as they grow, whichever worker appends to them.

One task asks the store which subscriptions have news, and wakes only their followers. So a quiet stream costs nothing
but its owner's share of that one question.
"""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass, field

from broker.errors import Unavailable
from broker.history.log import MatchLog
from broker.store.matchlog import history, writing
from broker.store.matchlog.history import Continuation, News, Scope
from broker.store.matchlog.queues import HISTORY

POLL_SECONDS = 0.25
"""How soon another worker's matches are seen."""
PAGE_ENTRIES = 500


class Follower:
    def __init__(self, match_log: MatchLog, scope: Scope, position: int) -> None:
        self.position = position
        """Every entry up to this id has been given."""
        self._log = match_log
        self._scope = scope
        self._is_behind = asyncio.Event()
        self._is_behind.set()

    async def read(self) -> Continuation:
        """Waits until there is something to tell."""
        while True:
            await self._is_behind.wait()
            self._is_behind.clear()
            try:
                found = await self._log.query(
                    history.continue_from, self._scope, self.position, PAGE_ENTRIES, time.time()
                )
            except Unavailable:
                self._is_behind.set()
                await asyncio.sleep(1)
                continue
            self.position = max(self.position, found.position)
            if found.has_more:
                self._is_behind.set()
            if found.entries or found.has_gap:
                return found

    def hear(self, news: News) -> None:
        if news.names is None or self._scope.name is None or self._scope.name in news.names:
            self._is_behind.set()
        elif self.position >= news.after:
            # Or else the expiry of other subscriptions' entries would later look like a gap.
            self.position = max(self.position, news.last_id)


@dataclass(slots=True)
class _Audience:
    last_id: int
    followers: set[Follower] = field(default_factory=set)


class Followers:
    def __init__(self, match_log: MatchLog) -> None:
        self._log = match_log
        self._audiences: dict[str, _Audience] = {}
        self._has_grown = asyncio.Event()
        match_log.on_append.append(self._note_append)

    @contextlib.asynccontextmanager
    async def follow(self, scope: Scope, after: int | None) -> AsyncIterator[Follower]:
        """From now on, unless `after` is an earlier id."""
        last_id = (await self._log.query(writing.last_ids, [scope.owner]))[scope.owner]
        follower = Follower(self._log, scope, last_id if after is None else min(after, last_id))
        audience = self._audiences.setdefault(scope.owner, _Audience(last_id))
        audience.followers.add(follower)
        try:
            yield follower
        finally:
            audience.followers.remove(follower)
            if not audience.followers:
                del self._audiences[scope.owner]

    async def run(self) -> None:
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(POLL_SECONDS):
                    await self._has_grown.wait()
            self._has_grown.clear()
            if audiences := dict(self._audiences):
                with contextlib.suppress(Unavailable):
                    known = {owner: audience.last_id for owner, audience in audiences.items()}
                    for owner, news in (await self._log.query(history.news, known)).items():
                        audiences[owner].last_id = news.last_id
                        for follower in audiences[owner].followers:
                            follower.hear(news)

    def _note_append(self, queues: set[str]) -> None:
        if self._audiences and HISTORY in queues:
            self._has_grown.set()
