"""Live matching's part in replay: archive documents, open jobs, and know whom to leave out meanwhile."""

from collections.abc import Container
from itertools import takewhile

from broker.core import work
from broker.matching.follower import Follower
from broker.replay.ledger import Ledger, wants_replay
from broker.settings import Settings
from xfilter.archive.records import Incoming
from xfilter.archive.store import Store as Archive


class Files:
    """One set of connections. Every call on them blocks."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._archive: Archive | None = None
        self._ledger: Ledger | None = None

    @property
    def archive(self) -> Archive:
        if self._archive is None:
            self._archive = Archive(self.settings.data / "archive.db", limits=self.settings.limits.library())
        return self._archive

    @property
    def ledger(self) -> Ledger:
        if self._ledger is None:
            self._ledger = Ledger(self.settings.data / "replays.db")
        return self._ledger


class Recorder(Files):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.replaying: dict[str, int] = {}
        """The revision of each subscription that has a job."""
        self._replayed_through: dict[str, int] = {}
        """The last document of each finished replay, while live matching may still be short of it."""
        self._followed: int | None = None

    def follow(self, follower: Follower) -> None:
        """Give the store's changes their jobs. This comes before any later document is archived: that is the seam."""
        revision = follower.revision
        if self._followed == revision:
            return
        if self._followed is None:
            self.replaying = self.ledger.revisions()
        seam, start = self.archive.last_id(), self.ledger.followed()
        # With nothing archived there is nothing to replay, and a new worker need not read the whole store again.
        changes = takewhile(lambda row: row.revision <= revision, follower.store.changes(start)) if seam else ()
        rows = [row for row in changes if wants_replay(row) or row.key in self.replaying]
        for key, job_revision in self.ledger.follow(rows, revision, seam).items():
            if job_revision is None:
                del self.replaying[key]
            else:
                self.replaying[key] = job_revision
        self._followed = revision

    def record(self, jobs: list[work.Job]) -> None:
        is_lenient = self.settings.is_lenient
        incoming = [
            Incoming(job.document.data, job.document.feed, job.received, is_lenient(job.document.feed)) for job in jobs
        ]
        for job, outcome in zip(jobs, self.archive.add_many(incoming), strict=True):
            job.archive_id = outcome if isinstance(outcome, int) else 0

    def left_out(self, job: work.Job) -> Container[str]:
        # A replay may end while a thread matches this document.
        return _LeftOut(self.replaying, self._replayed_through, job.archive_id)

    def note_idle(self) -> None:
        self._replayed_through = {}

    def finish(self, key: str, revision: int, cursor: int) -> None:
        self.ledger.finish(key, revision)
        if self.replaying.get(key) == revision:
            self._replayed_through[key] = cursor
            del self.replaying[key]


class _LeftOut:
    def __init__(self, replaying: Container[str], replayed_through: dict[str, int], archive_id: int) -> None:
        self._replaying, self._replayed_through, self._archive_id = replaying, replayed_through, archive_id

    def __contains__(self, key: object) -> bool:
        return key in self._replaying or 0 < self._archive_id <= self._replayed_through.get(str(key), 0)
