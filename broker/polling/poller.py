"""One poll of one URL.

Nothing is recorded before the broker has it, and a response's validators only once all of it is published. So a crash
or a failure at any point is made good by the next poll, which repeats one entry at most.
"""

import asyncio
import logging
from dataclasses import replace
from typing import NamedTuple

import httpx

from broker.errors import Refused, Unavailable
from broker.polling.charset import read_as_served
from broker.polling.download import Download, download
from broker.polling.entries import SplitFeed, digest, split_feed
from broker.polling.ledger import Bookmark, Ledger
from broker.polling.metrics import PollMetrics
from broker.service import Service
from broker.settings.polling import PolledFeed
from xfilter.errors import DocumentError

FIRST_PAUSE = 0.1
LONGEST_PAUSE = 10.0

log = logging.getLogger(__name__)


class _Reading(NamedTuple):
    data: bytes
    split: SplitFeed | None
    repairs: list[str]


class Poller:
    def __init__(
        self, source: PolledFeed, service: Service, client: httpx.AsyncClient, ledger: Ledger, metrics: PollMetrics
    ) -> None:
        self.feed = source.feed
        self.every = source.every or service.settings.poll_every
        self.publishing = asyncio.Lock()
        """Held from publishing a document to recording it. Stopping in between would repeat it."""
        self._source = source
        self._source_digest = digest(source.url.get_secret_value().encode())
        self._service = service
        self._client = client
        self._ledger = ledger
        self._metrics = metrics
        self._last_unreadable = ""

    async def poll(self) -> None:
        """Raises XFilterError or PollFailed if it could not publish all that is new."""
        known = await self.bookmark()
        response = await download(self._client, self._source, known.validators)
        if response is None:
            return
        reading = await self._read(response)
        if reading.split is None:
            await self._publish_whole(reading.data, known)
        else:
            await self._publish_entries(reading.split)
            # The service will see only the repaired text.
            self._metrics.repairs.labels(self.feed).inc(len(reading.repairs))
        await self._save(replace(await self.bookmark(), validators=response.validators))

    async def bookmark(self) -> Bookmark:
        return await asyncio.to_thread(self._ledger.bookmark, self.feed, self._source_digest)

    async def stay_away(self, until: float) -> None:
        await self._save(replace(await self.bookmark(), not_before=until))

    async def _save(self, bookmark: Bookmark) -> None:
        await asyncio.to_thread(self._ledger.set_bookmark, self.feed, self._source_digest, bookmark)

    async def _read(self, response: Download) -> _Reading:
        try:
            reading = await asyncio.to_thread(self._parse, response)
        except DocumentError as error:
            if str(error) != self._last_unreadable:
                await self._service.report_rejected(self.feed, response.body, error)
            self._last_unreadable = str(error)
            raise
        self._last_unreadable = ""
        return reading

    def _parse(self, response: Download) -> _Reading:
        settings = self._service.settings
        repairs: list[str] = []
        data, root = read_as_served(
            response.body,
            response.charset,
            lenient=settings.is_lenient(self.feed),
            limits=replace(settings.limits.library(), max_document_bytes=self._source.max_bytes),
            repairs=repairs,
        )
        if response.media_type == "text/html" and root.xpath("local-name()").lower() == "html":
            raise DocumentError("the site sent an HTML page, not XML: is this the URL of the feed itself?")
        return _Reading(data, split_feed(root, self._source_digest), repairs)

    async def _publish_whole(self, document: bytes, known: Bookmark) -> None:
        fingerprint = digest(document)
        if fingerprint != known.document:
            async with self.publishing:
                await self._publish(document)
                await self._save(replace(known, document=fingerprint))
            await asyncio.to_thread(self._ledger.set_latest, self.feed, document)

    async def _publish_entries(self, split: SplitFeed) -> None:
        new = await asyncio.to_thread(self._ledger.sift, self.feed, split.entries)
        for entry in new:
            async with self.publishing:
                await self._publish(split.document(entry))
                await asyncio.to_thread(self._ledger.record, self.feed, entry)
        if new:
            await asyncio.to_thread(self._ledger.set_latest, self.feed, split.document(new[-1]))

    async def _publish(self, document: bytes) -> None:
        """Waits for a broker that is down, since the site may have dropped the entry by the next poll."""
        pause = FIRST_PAUSE
        while True:
            try:
                await self._service.publish(self.feed, document)
            except Unavailable:
                await asyncio.sleep(pause)
                pause = min(2 * pause, LONGEST_PAUSE)
                continue
            except Refused as error:
                # It would be refused for ever, and must not hold up the entries after it.
                log.warning("polling %s: a document is passed over: %s", self.feed, error)
                await self._service.report_rejected(self.feed, document, error)
            else:
                self._metrics.published.labels(self.feed).inc()
            return
