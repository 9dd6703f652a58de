"""All the watched folders, as one source of the service."""

import asyncio
import logging
import os
import sys
from pathlib import Path

from watchdog import events
from watchdog.observers import Observer

from broker.core.source import Intake, SourceStatus
from broker.errors import Refused
from broker.folders.ledger import FolderLedger, Ledger
from broker.folders.watcher import Watcher
from broker.settings import Settings

# Whether the event shows that a writer has the file open. Only Linux tells of closing.
_EVENTS: dict[type[events.FileSystemEvent], bool | None] = {
    events.FileCreatedEvent: None,
    events.FileMovedEvent: None,
    events.FileDeletedEvent: False,
    events.FileClosedEvent: False,
    events.FileModifiedEvent: True if sys.platform == "linux" else None,
}

log = logging.getLogger(__name__)


class _Forwarder(events.FileSystemEventHandler):
    """From the observer's thread to the event loop."""

    def __init__(self, watcher: Watcher) -> None:
        self._watcher, self._loop = watcher, asyncio.get_running_loop()

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        for path in filter(None, [event.src_path, event.dest_path]):
            self._loop.call_soon_threadsafe(
                self._watcher.notice, Path(os.fsdecode(path)).name, _EVENTS.get(type(event))
            )


class Folders:
    def __init__(self, settings: Settings) -> None:
        """Raises `Refused` for a folder that is not there."""
        self._settings = settings
        self._watched = {(watched.feed, watched.folder.resolve()): watched for watched in settings.watch}.values()
        for watched in self._watched:
            if not (watched.folder.is_dir() and os.access(watched.folder, os.R_OK | os.X_OK)):
                raise Refused(f"cannot watch {watched.folder}: it is not a folder that this user can read")
            if watched.folder.resolve() == settings.data.resolve():
                raise Refused(f"cannot watch {watched.folder}: it is the service's data folder")
        self._observer = Observer()
        self._ledger: Ledger | None = None
        self._watchers: list[Watcher] = []

    async def start(self, intake: Intake) -> None:
        self._ledger = ledger = Ledger(self._settings.data)
        self._observer.start()
        for watched in self._watched:
            watcher = Watcher(watched, self._settings, intake, FolderLedger(ledger, watched.feed, watched.folder))
            self._watchers.append(watcher)
            try:
                self._observer.schedule(_Forwarder(watcher), str(watched.folder), event_filter=list(_EVENTS))
            except OSError as error:
                log.warning("%s sends no events, so its files will be found later: %s", watched.folder, error)

    async def drain(self) -> None:
        await asyncio.gather(*(watcher.stop() for watcher in self._watchers))

    async def close(self) -> None:
        await self.drain()
        if self._observer.is_alive():
            self._observer.stop()
            await asyncio.to_thread(self._observer.join)
        if self._ledger:
            self._ledger.close()

    def statuses(self) -> list[SourceStatus]:
        return [watcher.status() for watcher in self._watchers]
