"""One watched folder.

A file is finished when no program has it open for writing, it has stayed the same for `settle`, and it reads as XML.
One that does not read is given longer, since its writer may come back, and is then reported. Events only make this
prompt: the whole folder is looked through now and then, because a network share sends none.
"""

import asyncio
import logging
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from broker.core.relay import Relay
from broker.core.source import Intake, SourceStatus
from broker.folders.files import Contents, Survey, is_open_for_writing, is_wanted, shown, version_of
from broker.folders.ledger import FolderLedger, Version
from broker.folders.publication import Publication, report
from broker.settings import Settings
from broker.settings.folders import WatchedFolder
from xfilter.errors import DocumentError, XFilterError

RESCAN_SECONDS = 10.0
SETTLES_FOR_UNREADABLE = 5
# A file can be changed without being opened, and then no close follows.
_LONGEST_WAIT_FOR_CLOSE = 600.0

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Waiting:
    version: Version
    since: float
    due: float
    survey: Survey | None = None
    is_reported: bool = False


class Watcher:
    def __init__(self, watched: WatchedFolder, settings: Settings, intake: Intake, ledger: FolderLedger) -> None:
        self._watched, self._settings, self._ledger = watched, settings, ledger
        self._relay = Relay(intake, watched.feed)
        self._finished = ledger.finished()
        self._waiting: dict[str, _Waiting] = {}
        self._touched: set[str] = set()
        self._unclosed: set[str] = set()
        self._ready: list[str] = []
        self._woken = asyncio.Event()
        self._last_success: float | None = None
        self._error: str | None = None
        self._task = asyncio.create_task(self._keep_watching())

    def notice(self, name: str, is_open: bool | None) -> None:
        """Something has happened to a file. `is_open` if that shows whether a writer has it."""
        if is_wanted(name, self._watched.glob):
            if is_open is not None:
                (self._unclosed.add if is_open else self._unclosed.discard)(name)
            self._touched.add(name)
            self._woken.set()

    def status(self) -> SourceStatus:
        lag = time.monotonic() - self._waiting[self._ready[-1]].due if self._ready else 0.0
        watched, error = self._watched, self._relay.obstacle or self._error
        name = shown(watched.folder.resolve().name)
        return SourceStatus("folder", name, watched.feed, self._last_success, error, len(self._ready), lag)

    async def stop(self) -> None:
        await self._relay.stop(self._task)

    async def _keep_watching(self) -> None:
        next_scan = 0.0
        while True:
            self._woken.clear()
            try:
                if is_scan := time.monotonic() >= next_scan:
                    next_scan = time.monotonic() + RESCAN_SECONDS
                await self._look(is_scan)
                await self._publish_ready()
            except Exception as error:
                self._fail(error)
                await asyncio.sleep(self._watched.settle)
                next_scan = 0.0
                continue
            self._error, self._last_success = None, time.time()
            # A file that is being written sends events by the thousand.
            await asyncio.sleep(self._watched.settle / 10)
            due = min([next_scan, *(waiting.due for waiting in self._waiting.values())])
            with suppress(TimeoutError):
                async with asyncio.timeout(due - time.monotonic()):
                    await self._woken.wait()

    def _fail(self, error: Exception) -> None:
        is_expected = isinstance(error, OSError | XFilterError)
        cause = (getattr(error, "strerror", None) or str(error)) if is_expected else "see the service's log"
        if cause != self._error:
            log.warning("watching %s failed: %s", self._watched.folder, error, exc_info=not is_expected)
        self._error = cause

    async def _look(self, is_scan: bool) -> None:
        names, self._touched = self._touched, set()
        if is_scan:
            listed = await asyncio.to_thread(os.listdir, self._watched.folder)
            names |= {name for name in listed if is_wanted(name, self._watched.glob)}
            names |= self._finished.keys() | self._waiting.keys()
            await asyncio.to_thread(self._ledger.forget_old)
        versions = await asyncio.to_thread(self._versions, names)
        if gone := [name for name, version in versions.items() if version is None and name in self._finished]:
            await asyncio.to_thread(self._ledger.note_gone, gone)
        now = time.monotonic()
        for name, version in versions.items():
            if version is None:
                self._finished.pop(name, None)
                self._unclosed.discard(name)
            if version is None or version == self._finished.get(name):
                self._waiting.pop(name, None)
            elif name not in self._waiting or self._waiting[name].version != version:
                self._waiting[name] = _Waiting(version, now, now + self._watched.settle)

    def _versions(self, names: Iterable[str]) -> dict[str, Version | None]:
        return {name: version_of(self._watched.folder / name) for name in names}

    async def _publish_ready(self) -> None:
        """Oldest first."""
        now = time.monotonic()
        ready = [(waiting.version.modified, name) for name, waiting in self._waiting.items() if waiting.due <= now]
        self._ready = [name for _, name in sorted(ready, reverse=True)]
        while self._ready:
            name = self._ready[-1]
            waiting = self._waiting[name]
            try:
                is_done = await self._publish_file(name, waiting)
            except OSError as error:
                is_done, waiting.due = False, time.monotonic() + RESCAN_SECONDS
                if not waiting.is_reported and not isinstance(error, FileNotFoundError):
                    fault = DocumentError(f"it cannot be read: {error.strerror}")
                    await report(self._relay, self._watched.folder / name, b"", fault)
                    waiting.is_reported = True
            except BaseException:
                self._ready.clear()
                raise
            self._ready.pop()
            if is_done:
                self._finished[name] = self._waiting.pop(name).version
            else:
                self._touched.add(name)
                waiting.due = max(waiting.due, time.monotonic() + self._watched.settle)

    async def _publish_file(self, name: str, waiting: _Waiting) -> bool:
        """False if it is not finished after all."""
        publication = await asyncio.to_thread(self._inspect, name, waiting)
        return publication if isinstance(publication, bool) else await publication.run(self._relay)

    def _inspect(self, name: str, waiting: _Waiting) -> Publication | bool:
        """In a thread. True for a file that has been published under another name."""
        watched, version, waited = self._watched, waiting.version, time.monotonic() - waiting.since
        path = watched.folder / name
        if version_of(path) != version:
            return False
        is_open = is_open_for_writing(path)
        if is_open or (is_open is None and name in self._unclosed and waited < _LONGEST_WAIT_FOR_CLOSE):
            return False
        known = self._ledger.progress(name, version)
        if known.finished and known.version == version:
            self._ledger.record(name, known)
            return True
        lenient, limits = self._settings.is_lenient(watched.feed), self._settings.limits.library()
        contents = Contents(path, skip_text=watched.records, lenient=lenient, limits=limits)
        survey = waiting.survey or contents.survey(known)
        is_early = survey.has_faults and waited < SETTLES_FOR_UNREADABLE * watched.settle
        waiting.survey = survey if is_early else None
        return False if is_early else Publication(contents, version, survey, self._ledger)
