"""The replays that this worker has yet to finish, in a file beside its archive."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from broker.errors import Refused, Unavailable
from broker.store.database import Sqlite
from broker.store.records import Row
from xfilter.durations import parse_duration

FORMAT = 1


class Job(NamedTuple):
    key: str
    revision: int
    xpath: str
    options: str
    since: float
    created: float
    cursor: int
    seam: int


class Ledger:
    def __init__(self, path: Path) -> None:
        self._database = Sqlite(path)
        with self._transaction():
            ((found,),) = self._run("PRAGMA user_version")
            if found > FORMAT:
                raise Refused(f"{path} has format {found}, and this xfilter reads up to {FORMAT}: upgrade xfilter")
            if not found:
                self._run(f"CREATE TABLE jobs ({', '.join(Job._fields)}, PRIMARY KEY (key))")
                self._run("CREATE TABLE followed AS SELECT 0 AS revision")
                self._run(f"PRAGMA user_version = {FORMAT}")

    def followed(self) -> int:
        """The store's revision up to which every request has its job."""
        return int(self._run("SELECT revision FROM followed")[0][0])

    def follow(self, rows: Iterable[Row], revision: int, seam: int) -> dict[str, int | None]:
        """Open, change and close jobs as these rows ask. Gives each affected key's new revision, or None."""
        affected: dict[str, int | None] = {}
        with self._transaction():
            for row in rows:
                old = self.job(row.key)
                if job := _job_for(row, old, seam):
                    self._run("INSERT OR REPLACE INTO jobs VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *job)
                    affected[row.key] = job.revision
                elif old:
                    self.finish(old.key, old.revision)
                    affected[row.key] = None
            self._run("UPDATE followed SET revision = ?", revision)
        return affected

    def revisions(self) -> dict[str, int]:
        return dict(self._run("SELECT key, revision FROM jobs"))

    def job(self, key: str) -> Job | None:
        return next(map(Job._make, self._run("SELECT * FROM jobs WHERE key = ?", key)), None)

    def job_after(self, key: str) -> Job | None:
        """Going round, so that jobs take turns."""
        rows = self._run("SELECT * FROM jobs WHERE key > ? ORDER BY key LIMIT 1", key)
        return Job._make(rows[0]) if rows else self.job_after("") if key else None

    def advance(self, key: str, revision: int, cursor: int) -> None:
        self._run("UPDATE jobs SET cursor = ? WHERE key = ? AND revision = ?", cursor, key, revision)

    def finish(self, key: str, revision: int) -> None:
        self._run("DELETE FROM jobs WHERE key = ? AND revision = ?", key, revision)

    def least_cursor(self) -> int | None:
        ((cursor,),) = self._run("SELECT min(cursor) FROM jobs")
        return None if cursor is None else int(cursor)

    def _run(self, statement: str, *values: object) -> list[Any]:
        try:
            if not self._database.is_connected():
                self._database.connect()
            return self._database.run(statement, values)
        except self._database.failure as error:
            raise Unavailable(f"{self._database.name} cannot be used: {error}") from None

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            self._run("BEGIN IMMEDIATE")
            yield
            self._run("COMMIT")
        except BaseException:
            self._database.close()
            raise


def _job_for(row: Row, old: Job | None, seam: int) -> Job | None:
    """A replaced subscription is still owed the live matches that were waiting behind its replay."""
    if row.state != "active":
        return None
    if since := wants_replay(row) and row.request.since:
        start = min(row.created - parse_duration(since), old.created if old else row.created)
        return Job(row.key, row.revision, row.xpath, row.options, start, row.created, 0, seam)
    if old:
        return old._replace(
            revision=row.revision, xpath=row.xpath, options=row.options, cursor=max(old.cursor, old.seam)
        )
    return None


def wants_replay(row: Row) -> bool:
    """Quick, and never wrongly false."""
    return '"since"' in row.options
