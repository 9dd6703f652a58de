"""One poll of one URL.

Nothing is recorded before the broker has it, and a response's validators only once all of it is published. So a crash
or a failure at any point is made good by the next poll, which repeats one entry at most.
"""

import asyncio
import logging
import time
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import urlsplit

import httpx
from lxml import etree

from broker.core.relay import Relay
from broker.core.source import Intake
from broker.polling.charset import read_as_served
from broker.polling.download import Download, PollFailed, Validators, download, download_link
from broker.polling.entries import Entry, SplitFeed, digest, split_feed
from broker.polling.ledger import Bookmark, Ledger
from broker.polling.links import FailedLinks
from broker.polling.metrics import PollMetrics
from broker.settings import Settings
from broker.settings.polling import PolledFeed
from xfilter.errors import DocumentError

_FAILURES_TO_FORGET_A_MOVE = 3

log = logging.getLogger(__name__)


class _Reading(NamedTuple):
    data: bytes
    split: SplitFeed | None
    repairs: list[str]


class Poller:
    def __init__(
        self,
        source: PolledFeed,
        settings: Settings,
        intake: Intake,
        client: httpx.AsyncClient,
        ledger: Ledger,
        metrics: PollMetrics,
    ) -> None:
        self.source, self.settings, self.feed = source, settings, source.feed
        self.every = source.every or settings.poll_every
        self.source_digest = digest(source.url.get_secret_value().encode())
        self.site = urlsplit(source.url.get_secret_value()).netloc.rpartition("@")[2].lower()
        self.name = f"{self.site}#{self.source_digest[:4].hex()}"
        """Tells URLs apart without their paths, which may be secret."""
        self.relay = Relay(intake, source.feed)
        self.links = FailedLinks()
        self.backlog = 0
        """Documents of the last response that the broker has yet to take."""
        self.fetched = 0.0
        self._client, self._ledger, self._metrics = client, ledger, metrics
        self._moved_to: httpx.URL | None = None
        self._failures = 0
        self._last_unreadable = ""

    async def poll(self) -> None:
        """Raises XFilterError or PollFailed if it could not publish all that is new."""
        known = await self.bookmark()
        # A site may take back a move, and the old URL is the only place to learn of it.
        if self._failures >= _FAILURES_TO_FORGET_A_MOVE:
            self._moved_to = None
        self._failures += 1
        response = await download(self._client, self.source, known.validators, self._moved_to)
        reading = None if response.is_unchanged else await self._read(response)
        self._failures = 0
        if response.moved_to:
            self._moved_to = response.moved_to
            message = "polling %s: %s has moved for good, to a URL at %s. That is polled until the next start"
            log.info(message, self.feed, self.name, response.moved_to.host)
        if reading is not None:
            await self._publish_new(reading, response, known)

    async def bookmark(self) -> Bookmark:
        return await asyncio.to_thread(self._ledger.bookmark, self.feed, self.source_digest)

    async def stay_away(self, until: float) -> None:
        await self._save(replace(await self.bookmark(), not_before=until))

    async def _save(self, bookmark: Bookmark) -> None:
        await asyncio.to_thread(self._ledger.set_bookmark, self.feed, self.source_digest, bookmark)

    async def _read(self, response: Download) -> _Reading:
        def read() -> _Reading:
            repairs: list[str] = []
            data, root = self._parse(response, repairs)
            return _Reading(data, split_feed(root, self.source_digest), repairs)

        try:
            reading = await asyncio.to_thread(read)
        except DocumentError as error:
            if str(error) != self._last_unreadable:
                await self.relay.reject(response.body, error)
            self._last_unreadable = str(error)
            raise
        self._last_unreadable = ""
        return reading

    def _parse(self, response: Download, repairs: list[str]) -> tuple[bytes, etree._Element]:
        data, root = read_as_served(
            response.body,
            response.charset,
            lenient=self.settings.is_lenient(self.feed),
            limits=replace(self.settings.limits.library(), max_document_bytes=self.source.max_bytes),
            repairs=repairs,
        )
        if response.media_type == "text/html" and root.xpath("local-name()").lower() == "html":
            raise DocumentError("the site sent an HTML page, not XML: is this the URL of the feed itself?")
        return data, root

    async def _publish_new(self, reading: _Reading, response: Download, known: Bookmark) -> None:
        self.fetched = time.monotonic()
        try:
            if reading.split is None:
                await self._publish_whole(reading.data, known)
            else:
                await self._publish_entries(reading.split, response.url)
                # The service will see only the repaired text.
                self._metrics.repairs.labels(self.feed).inc(len(reading.repairs))
        finally:
            self.backlog = 0
        validators = Validators() if self.links.trouble else response.validators
        await self._save(replace(await self.bookmark(), validators=validators))

    async def _publish_whole(self, document: bytes, known: Bookmark) -> None:
        self.links.keep_only([])
        fingerprint = digest(document)
        if fingerprint != known.document:
            self.backlog = 1
            async with self.relay.unrecorded:
                await self._publish(document)
                await self._save(replace(known, document=fingerprint))
            await asyncio.to_thread(self._ledger.set_latest, self.feed, document)

    async def _publish_entries(self, split: SplitFeed, base: httpx.URL) -> None:
        new = await asyncio.to_thread(self._ledger.sift, self.feed, split.entries, self.source.updates)
        self.links.keep_only(entry.key for entry in new)
        latest = None
        for done, entry in enumerate(new):
            self.backlog = len(new) - done
            document = await self._follow(entry, split, base) if self.source.follow else split.document(entry)
            if document is not None:
                async with self.relay.unrecorded:
                    await self._publish(latest := document)
                    await asyncio.to_thread(self._ledger.record, self.feed, entry)
        if latest is not None:
            await asyncio.to_thread(self._ledger.set_latest, self.feed, latest)

    async def _follow(self, entry: Entry, split: SplitFeed, base: httpx.URL) -> bytes | None:
        """A link that fails holds up neither the other entries nor the next poll."""
        if not self.links.is_due(entry.key):
            return None
        try:
            response = await download_link(self._client, self.source, base, entry.link)
            document, _ = await asyncio.to_thread(self._parse, response, [])
        except (PollFailed, DocumentError) as error:
            cause = f"an entry's link cannot be followed: {error}"
            if self.links.failed(entry.key, cause):
                log.warning("polling %s at %s: %s", self.feed, self.name, cause)
                await self.relay.reject(split.document(entry), DocumentError(cause))
            return None
        self.links.succeeded(entry.key)
        return document

    async def _publish(self, document: bytes) -> None:
        if await self.relay.publish(document, f"polling {self.feed}"):
            self._metrics.published.labels(self.feed).inc()
