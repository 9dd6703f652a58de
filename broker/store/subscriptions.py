"""The subscription store. Every call blocks, and raises `Unavailable` when the database fails."""

import re
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from broker.errors import Unavailable
from broker.protocol.messages import Status
from broker.store import schema
from broker.store.database import Database
from broker.store.edit import Edit
from broker.store.records import Change, Quota, Row, Written, options_of
from broker.store.schema import LIVE, ROW
from broker.store.urls import database_at
from xfilter.durations import parse_duration

P = ParamSpec("P")
T = TypeVar("T")

PAGE_ROWS = 2000
FEW_HITS = 200
NOTICE_LEASE_SECONDS = 10
SEARCHED = "key || ' ' || xpath || ' ' || options"
ACTIVE = Status(state="active")
REMOVED = Status(state="removed")


class Notice(NamedTuple):
    revision: int
    key: str
    status: Status


class Position(NamedTuple):
    revision: int
    purged: int


def open_store(url: str) -> "Store":
    """Open a store, creating it if it is new."""
    store = Store(url)
    store.prepare()
    return store


class Store:
    """Safe to share between threads. It connects when first used, and again after a failure or `close`."""

    def __init__(self, url: str) -> None:
        self._database: Database = database_at(url)
        self._lock = threading.Lock()

    def prepare(self) -> None:
        self._write(lambda: schema.prepare(self._database))

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def transact(self, work: Callable[Concatenate[Database, P], T], *arguments: P.args, **options: P.kwargs) -> T:
        return self._write(lambda: work(self._database, *arguments, **options))

    def query(self, work: Callable[Concatenate[Database, P], T], *arguments: P.args, **options: P.kwargs) -> T:
        """For work that only reads. Each statement sees what is committed by then."""
        return self._attempt(lambda: work(self._database, *arguments, **options), "read")

    def write(self, changes: Sequence[Change], quota: Quota = Quota()) -> list[Written]:  # noqa: B008
        """Make the changes in order, in one transaction."""

        def apply() -> list[Written]:
            edit = Edit(self._database, (change.key for change in changes), time.time())
            results = [_apply(edit, change, quota) for change in changes]
            if self._database.run("SELECT 1 FROM xfilter_notices LIMIT 1"):
                # News of an older subscription must not follow the status of the one that has taken its name.
                outdated = [(c.key,) for c, result in zip(changes, results, strict=True) if result.status is ACTIVE]
                self._database.run_many("DELETE FROM xfilter_notices WHERE key = ?", outdated)
            edit.save()
            return results

        return self._write(apply)

    def quarantine(self, reasons: dict[str, str], revision: int) -> None:
        """A subscription that has changed since `revision` is not the one at fault, and is spared."""

        def apply() -> None:
            edit = Edit(self._database, reasons, time.time())
            guilty = [row.key for row in edit.live.values() if row.revision <= revision and row.state == "active"]
            self._note([(edit.quarantine(key, reasons[key]), key, "quarantined", reasons[key]) for key in guilty])
            edit.save()

        self._write(apply)

    def expire(self, now: float) -> int:
        """Remove a page of the subscriptions whose time is up. Gives their number."""
        statement = f"SELECT key FROM xfilter_subscriptions WHERE expires <= ? ORDER BY expires LIMIT {PAGE_ROWS}"

        def apply() -> int:
            keys = [key for (key,) in self._database.run(statement, [now])]
            edit = Edit(self._database, keys, now)
            self._note([(edit.remove(key), key, "expired", None) for key in keys])
            edit.save()
            return len(keys)

        return self._write(apply) if self._read(statement, [now]) else 0

    def has_notices(self) -> bool:
        return bool(self._read("SELECT 1 FROM xfilter_notices WHERE due <= ? LIMIT 1", [time.time()]))

    def take_notices(self) -> list[Notice]:
        """A page of quarantines and expiries to announce. Unless forgotten soon, they are given out again."""
        now = time.time()
        due = "SELECT revision, key, state, error FROM xfilter_notices WHERE due <= ? ORDER BY revision LIMIT ?"

        def apply() -> list[Notice]:
            rows = self._database.run(due, [now, PAGE_ROWS])
            postponed = [(now + NOTICE_LEASE_SECONDS, row[0]) for row in rows]
            self._database.run_many("UPDATE xfilter_notices SET due = ? WHERE revision = ?", postponed)
            return [Notice(revision, key, Status(state=state, error=error)) for revision, key, state, error in rows]

        return self._write(apply)

    def forget_notices(self, notices: list[Notice]) -> None:
        revisions = [(notice.revision,) for notice in notices]
        self._write(lambda: self._database.run_many("DELETE FROM xfilter_notices WHERE revision = ?", revisions))

    def purge(self, before: float) -> None:
        """Drop the tombstones of subscriptions that were removed before this time."""
        old = "FROM xfilter_subscriptions WHERE state = 'removed' AND created < ?"

        def apply() -> None:
            (highest,) = self._database.run(f"SELECT max(revision + 0) {old}", [before])[0]
            self._database.run(f"DELETE {old}", [before])
            self._database.run("UPDATE xfilter_store SET purged = ? WHERE purged < ?", [highest or 0] * 2)

        if self._read(f"SELECT 1 {old} LIMIT 1", [before]):
            self._write(apply)

    def position(self) -> Position:
        return Position(*self._read("SELECT revision, purged FROM xfilter_store")[0])

    def changes(self, after: int) -> Iterator[Row]:
        """The rows written since a revision, in order. One that is written again meanwhile comes again at the end."""
        statement = f"SELECT {ROW} FROM xfilter_subscriptions WHERE revision > ? ORDER BY revision LIMIT {PAGE_ROWS}"
        while True:
            rows = self._read(statement, [after])
            yield from map(Row._make, rows)
            if len(rows) < PAGE_ROWS:
                return
            after = rows[-1][0]

    def get(self, key: str) -> Row | None:
        rows = self._read(f"SELECT {ROW} FROM xfilter_subscriptions WHERE key = ? AND {LIVE}", [_storable(key)])
        return Row._make(rows[0]) if rows else None

    def page(self, owner: str | None, search: str, state: str | None, after: str, limit: int) -> tuple[list[Row], int]:
        """Subscriptions in the order of their keys, and how many there are on all pages."""
        conditions, values = [LIVE], []
        if owner is not None:
            owner = _storable(owner)
            # The character after "/" is "0".
            conditions.append("key > ? AND key < ?")
            values += [f"{owner}/", f"{owner}0"]
        search = _storable(search)
        if not search.isascii():
            # lower() knows only ASCII, in SQLite and in some of PostgreSQL's locales.
            conditions.append(f"({SEARCHED}) {self._database.regex_operator} ?")
            values.append(_in_any_case(search))
        elif search:
            conditions.append(f"lower({SEARCHED}) LIKE lower(?) ESCAPE '!'")
            values.append("%" + re.sub("[!%_]", r"!\g<0>", search) + "%")
        if state:
            conditions.append("state = ?")
            values.append(state)
        rows_wanted = f"FROM xfilter_subscriptions WHERE {' AND '.join(conditions)}"
        after = _storable(after)
        if search or state:
            # For a few hits, one pass in the table's own order is far quicker than a walk by key and then a count.
            hits = list(map(Row._make, self._read(f"SELECT {ROW} {rows_wanted} LIMIT {FEW_HITS + 1}", values)))
            if len(hits) <= FEW_HITS:
                return sorted((row for row in hits if row.key > after), key=attrgetter("key"))[:limit], len(hits)
        rows = self._read(f"SELECT {ROW} {rows_wanted} AND key > ? ORDER BY key LIMIT ?", [*values, after, limit])
        if search or state:
            total = self._read(f"SELECT count(*) {rows_wanted}", values)
        elif owner is None:
            total = self._read("SELECT sum(subscriptions) FROM xfilter_owners")
        else:
            total = self._read("SELECT sum(subscriptions) FROM xfilter_owners WHERE owner = ?", [owner])
        return list(map(Row._make, rows)), int(total[0][0] or 0)

    def _note(self, notices: Sequence[tuple[int, str, str, str | None]]) -> None:
        self._database.run_many("INSERT INTO xfilter_notices VALUES (?, ?, ?, ?, 0)", notices)

    def _read(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        return self._attempt(lambda: self._database.run(statement, values), "read")

    def _write(self, work: Callable[[], T]) -> T:
        def transaction() -> T:
            self._database.run(self._database.begin_writing)
            result = work()
            self._database.run("COMMIT")
            return result

        return self._attempt(transaction, "written")

    def _attempt(self, work: Callable[[], T], verb: str) -> T:
        database = self._database
        with self._lock:
            try:
                if database.is_connected():
                    try:
                        return work()
                    except database.failure:
                        # A connection that the server dropped while it was idle deserves a second try.
                        if database.is_connected():
                            raise
                database.connect()
                return work()
            except BaseException as error:
                # Closing also rolls back.
                database.close()
                if isinstance(error, database.failure):
                    reason = " ".join(str(error).split())
                    raise Unavailable(f"the store {database.name} cannot be {verb}: {reason}") from None
                raise


def _apply(edit: Edit, change: Change, quota: Quota) -> Written:
    key, request = change.key, change.request
    existed = key in edit.live
    if request is None:
        if existed:
            edit.remove(key)
        return Written(REMOVED, existed)
    options = options_of(request)
    if excess := edit.excess(key, len(request.xpath) + len(options), quota):
        return Written(Status.rejected(f"{change.owner} is at its limit of {excess}"), existed)
    edit.put(key, request.xpath, options, parse_duration(request.ttl) if request.ttl else None)
    return Written(ACTIVE, existed)


def _in_any_case(text: str) -> str:
    """A regular expression that Python and PostgreSQL read alike."""
    spellings = (sorted({letter, letter.lower(), letter.upper()}) for letter in text)
    return "".join(f"(?:{'|'.join(map(re.escape, each))})" for each in spellings)


def _storable(text: str) -> str:
    """Text to look for. What no row can hold, and no driver would send, is replaced."""
    return re.sub("[\0\ud800-\udfff]", "\ufffd", text)
