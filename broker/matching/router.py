"""What runs in the matcher's process: follow the store, check queries, route documents, and archive them."""

import contextlib
import time
from collections.abc import Sequence
from typing import NamedTuple

from broker.errors import Unavailable
from broker.isolation.progress import UNTIMED, Progress
from broker.matching.table import Routed, Table
from broker.protocol.messages import Rejection
from broker.replay.recorder import Recorder
from broker.settings import Settings
from broker.store import Store
from broker.store.records import Row
from xfilter.errors import DocumentError, QueryError

BATCH_SECONDS = 0.05
BATCH_BYTES = 4 * 2**20
"""A batch ends early at either, so that matches flow and the results stay small."""

Document = tuple[str, bytes]
"""A feed and a payload."""


class Standing(NamedTuple):
    """The matcher's state after catching up."""

    revision: int
    subscriptions: int
    replays: int
    removed: list[str]
    unusable: dict[str, str]
    """Stored queries that are not accepted any more, as when a limit was lowered, with the reasons."""


class Router:
    def __init__(self, progress: Progress, settings: Settings) -> None:
        self._progress = progress
        self._settings = settings
        self._store = Store(settings.store_url)
        self._table = Table(settings, progress)
        self._revision = 0
        self._has_caught_up = False
        self._unusable: dict[str, str] = {}
        self._recorder = Recorder(settings) if settings.keep else None

    def refresh(self) -> None:
        # If this fails, the fork tries again before its first document, and can report the failure.
        with contextlib.suppress(Unavailable):
            self._follow_store()
        self._store.close()

    def catch_up(self) -> Standing:
        removed = self._follow_store()
        if self._recorder:
            self._recorder.follow(self._store, self._revision)
        self._has_caught_up = True
        replays = len(self._recorder.replaying) if self._recorder else 0
        return Standing(self._revision, len(self._table), replays, removed, self._unusable)

    def check(self, queries: Sequence[tuple[str, str]]) -> list[str | None]:
        """For each query and its options, the reason to refuse it, or None."""
        scratch = Table(self._settings, self._progress)
        reasons: list[str | None] = []
        for index, (xpath, options) in enumerate(queries):
            self._progress.begin(index)
            try:
                scratch.put("", xpath, options)
                reasons.append(None)
            except (QueryError, ValueError) as error:
                reasons.append(str(error))
        return reasons

    def route(self, documents: Sequence[Document], catch_up: bool) -> tuple[Standing | None, list[Routed | Rejection]]:
        """Results for the first documents: at least one. Only the last can have deferred subscriptions."""
        standing = self.catch_up() if catch_up or not self._has_caught_up else None
        results: list[Routed | Rejection] = []
        stop_at, size = time.monotonic() + BATCH_SECONDS, 0
        for index, document in enumerate(documents):
            result = self._route(self._table, index, document, None)
            results.append(result)
            if isinstance(result, Routed):
                size += sum(len(outcome.nodes or b"") + 64 * len(outcome.keys) for outcome in result.outcomes)
                if result.deferred or size > BATCH_BYTES or time.monotonic() > stop_at:
                    break
        self._progress.begin(UNTIMED)
        return standing, results

    def route_part(self, document: Document, only: list[str]) -> Routed | Rejection:
        self._catch_up_if_new()
        return self._route(self._table, 0, document, only)

    def survey_apart(self, document: Document) -> list[str] | Rejection:
        """For a document on which the shared index fails: if it can be read alone, the keys of all subscriptions."""
        self._catch_up_if_new()
        keys = [row.key for row in self._store.changes(0) if self._is_in_force(row)]
        self._progress.begin(0, self._revision)
        try:
            self._table.read(*document)
        except DocumentError as error:
            return Rejection.of(*document, error)
        self._progress.begin(UNTIMED)
        return keys

    def route_apart(self, document: Document, only: list[str]) -> Routed | Rejection:
        """As `route_part`, on an index of these subscriptions alone. In the shared one, every woken join runs."""
        self._catch_up_if_new()
        table = Table(self._settings, self._progress)
        for row in map(self._store.get, only):
            if row and self._is_in_force(row):
                table.put(row.key, row.xpath, row.options)
        return self._route(table, 0, document, None)

    def archive(self, documents: Sequence[Document]) -> None:
        assert self._recorder is not None
        self._recorder.record(documents)

    def is_replaying(self, key: str, revision: int) -> bool:
        return self._recorder is not None and self._recorder.replaying.get(key) == revision

    def finish_replay(self, key: str, revision: int) -> Standing:
        assert self._recorder is not None
        self._recorder.finish(key, revision)
        return self.catch_up()

    def _catch_up_if_new(self) -> None:
        if not self._has_caught_up:
            self.catch_up()

    def _is_in_force(self, row: Row) -> bool:
        return row.state == "active" and row.key in self._table

    def _route(self, table: Table, index: int, document: Document, only: list[str] | None) -> Routed | Rejection:
        self._progress.begin(index, self._revision)
        try:
            return table.route(*document, skip=self._recorder.replaying if self._recorder else (), only=only)
        except DocumentError as error:
            return Rejection.of(*document, error)

    def _follow_store(self) -> list[str]:
        """Apply the store's changes. Gives the keys that were removed."""
        position = self._store.position()
        if position.revision == self._revision:
            return []
        if not position.purged <= self._revision <= position.revision:
            # Tombstones went before they were read here, or the store was restored from a backup.
            self._table, self._unusable, self._revision = Table(self._settings, self._progress), {}, 0
        removed, is_loading = [], self._revision == 0
        for row in self._store.changes(self._revision):
            if self._unusable:
                self._unusable.pop(row.key, None)
            if row.state == "active":
                self._put(row.key, row.xpath, row.options)
            else:
                self._table.discard(row.key)
                if row.state == "removed" and not is_loading:
                    removed.append(row.key)
            self._revision = row.revision
        self._revision = max(self._revision, position.revision)
        return removed

    def _put(self, key: str, xpath: str, options: str) -> None:
        try:
            self._table.put(key, xpath, options)
        except (QueryError, ValueError) as error:
            self._table.discard(key)
            self._unusable[key] = f"the stored query is no longer accepted: {error}"
