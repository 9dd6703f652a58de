"""Publish one version of one file, from wherever an earlier attempt stopped."""

import asyncio
import logging
from collections.abc import Iterator
from pathlib import Path

from broker.core.relay import Relay
from broker.folders.files import Contents, Found, Survey, shown, version_of
from broker.folders.ledger import FolderLedger, Progress, Version
from xfilter.errors import DocumentError

log = logging.getLogger(__name__)


async def report(relay: Relay, path: Path, data: bytes, fault: DocumentError) -> None:
    named = DocumentError(f"{shown(path.name)}: {fault}", fault.line, fault.column)
    log.warning("watching %s: %s", path.parent, named)
    await relay.reject(data, named)


class Publication:
    def __init__(self, contents: Contents, version: Version, survey: Survey, ledger: FolderLedger) -> None:
        self._path, self._version, self._survey, self._ledger = contents.path, version, survey, ledger
        self._documents: Iterator[Found] = contents.documents(check=survey.has_faults)
        self._progress = Progress(version)

    async def run(self, relay: Relay) -> bool:
        """False if the file changes meanwhile."""
        found = await asyncio.to_thread(self._following, False)
        while found:
            if found.fault:
                await report(relay, self._path, found.data, found.fault)
                found = await asyncio.to_thread(self._following, False)
                continue
            async with relay.unrecorded:
                await relay.publish(found.data, shown(str(self._path)))
                found = await asyncio.to_thread(self._following, True)
        return self._progress.finished

    def _following(self, has_published: bool) -> Found | None:
        """Records how far it has got, and reads on."""
        if has_published:
            self._ledger.record(self._path.name, self._progress)
        following = None
        for found in self._documents:
            self._progress = Progress(self._version, found.documents, found.digest)
            # A fault counts as the document that would have come next.
            if found.documents + bool(found.fault) > self._survey.published:
                following = found
                break
        if version_of(self._path) != self._version:
            return None
        if following is None:
            self._progress = self._progress._replace(finished=True)
            self._ledger.record(self._path.name, self._progress)
        return following
