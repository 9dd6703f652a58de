"""All the polled URLs, as one source of the service."""

import asyncio
from collections import Counter

import httpx
from prometheus_client import CollectorRegistry
from pydantic import SecretStr

from broker.core.source import Intake, SourceStatus
from broker.polling.download import http_client
from broker.polling.ledger import Ledger
from broker.polling.metrics import PollMetrics
from broker.polling.opml import read_list
from broker.polling.poller import Poller
from broker.polling.schedule import Schedule
from broker.polling.sites import Sites
from broker.settings import Settings
from broker.settings.polling import PolledFeed

_MANY_URLS = 32

_Key = tuple[str, SecretStr]


class Polling:
    def __init__(self, settings: Settings, registry: CollectorRegistry) -> None:
        """Raises `Refused` for an OPML list that cannot be read."""
        self._settings, self._wanted = settings, _polled_feeds(settings)
        self._metrics = PollMetrics(registry)
        self._sites = Sites()
        self._schedules: dict[_Key, Schedule] = {}
        self._changing = asyncio.Lock()
        self._intake: Intake | None = None
        self._ledger: Ledger | None = None
        self._client: httpx.AsyncClient | None = None

    async def start(self, intake: Intake) -> None:
        self._intake = intake
        await self._adjust()

    async def reload(self, settings: Settings) -> None:
        """Reads the OPML lists again. A URL whose settings are the same keeps its timing. `Refused` changes nothing."""
        self._settings, self._wanted = settings, await asyncio.to_thread(_polled_feeds, settings)
        await self._adjust()

    async def drain(self) -> None:
        self._intake = None
        await self._adjust()

    async def close(self) -> None:
        await self.drain()
        if self._client:
            await self._client.aclose()
        if self._ledger:
            self._ledger.close()

    def statuses(self) -> list[SourceStatus]:
        return [schedule.status() for schedule in self._schedules.values()]

    async def _adjust(self) -> None:
        async with self._changing:
            stale = [key for key, schedule in self._schedules.items() if not self._is_current(key, schedule)]
            await asyncio.gather(*(self._schedules[key].stop() for key in stale))
            for key in stale:
                del self._schedules[key]
            if self._intake is None or not self._wanted:
                return
            self._ledger = self._ledger or Ledger(self._settings.data)
            self._ledger.url_counts = Counter(feed for feed, _ in self._wanted)
            self._client = self._client or http_client()
            spread = len(self._wanted) > _MANY_URLS
            for key, source in self._wanted.items():
                if key in self._schedules:
                    self._schedules[key].poller.settings = self._settings
                else:
                    poller = Poller(source, self._settings, self._intake, self._client, self._ledger, self._metrics)
                    self._schedules[key] = Schedule(poller, self._sites, self._metrics, spread=spread)

    def _is_current(self, key: _Key, schedule: Schedule) -> bool:
        source = self._wanted.get(key)
        if self._intake is None or schedule.has_ended or source != schedule.poller.source:
            return False
        return schedule.poller.every == (schedule.poller.source.every or self._settings.poll_every)


def _polled_feeds(settings: Settings) -> dict[_Key, PolledFeed]:
    """A URL's own table outranks a list that has it too."""
    listed = [source for each in settings.opml for source in read_list(each)]
    return {(source.feed, source.url): source for source in [*listed, *settings.poll]}
