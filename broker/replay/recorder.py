"""The live matcher's part in replay: archive documents, open jobs, and know whom to leave out meanwhile."""

import time
from collections.abc import Sequence
from functools import cached_property
from itertools import takewhile

from broker.replay.ledger import Ledger, wants_replay
from broker.settings import Settings
from broker.store import Store
from xfilter.archive.records import Incoming
from xfilter.archive.store import Store as Archive


class Files:
    """Opened at first use, which is after the fork: an SQLite connection must not cross one."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @cached_property
    def archive(self) -> Archive:
        return Archive(self.settings.data / "archive.db", limits=self.settings.limits.library())

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.settings.data / "replays.db")


class Recorder(Files):
    _followed: int | None = None

    @cached_property
    def replaying(self) -> dict[str, int]:
        """The revision of each subscription that has a job."""
        return self.ledger.revisions()

    def follow(self, store: Store, revision: int) -> None:
        """Give the store's changes their jobs. This comes before any later document is archived: that is the seam."""
        if self._followed == revision:
            return
        replaying, seam, start = self.replaying, self.archive.last_id(), self.ledger.followed()
        # With nothing archived there is nothing to replay, and a new worker need not read the whole store again.
        changes = takewhile(lambda row: row.revision <= revision, store.changes(start)) if seam else ()
        rows = [row for row in changes if wants_replay(row) or row.key in replaying]
        for key, job_revision in self.ledger.follow(rows, revision, seam).items():
            if job_revision is None:
                del replaying[key]
            else:
                replaying[key] = job_revision
        self._followed = revision

    def record(self, documents: Sequence[tuple[str, bytes]]) -> None:
        now = time.time()
        self.archive.add_many([Incoming(data, feed, now, self.settings.is_lenient(feed)) for feed, data in documents])

    def finish(self, key: str, revision: int) -> None:
        self.ledger.finish(key, revision)
        if self.replaying.get(key) == revision:
            del self.replaying[key]
