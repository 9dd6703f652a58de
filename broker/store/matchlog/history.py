"""Reading an owner's history, its feeds' links, and erasing both with their subscription.

A long history cannot be deleted in the transaction that removes its subscription without holding up every writer. So
an erasure is noted there, hides the entries at once, and is carried out later, a page at a time.
"""

import secrets
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from broker.store.database import Database
from broker.store.matchlog import queues
from broker.store.matchlog.queues import HISTORY, PAGE_ROWS, Entry, Limit, Queue, QueueEdit
from broker.store.matchlog.writing import last_ids

PAGE_BYTES = 8 * 2**20
_ERASED = (
    "coalesce((SELECT last_id FROM xfilter_erasures AS erasure "
    "WHERE erasure.owner = xfilter_log.owner AND erasure.name = xfilter_log.name), 0)"
)


class Scope(NamedTuple):
    owner: str
    name: str | None = None
    """None for all of the owner's subscriptions."""

    def kept(self, now: float) -> tuple[str, list[object]]:
        """The condition that its entries meet, and its values."""
        # As a sum, so that the database does not take the index of expiry for this.
        condition = f"queue = ? AND owner = ? AND expires + 0 > ? AND id > {_ERASED}"
        if self.name is None:
            return condition, [HISTORY, self.owner, now]
        return f"{condition} AND name = ?", [HISTORY, self.owner, now, self.name]


class Continuation(NamedTuple):
    after: int
    entries: list[Entry]
    position: int
    """The id to continue from."""
    has_more: bool
    has_gap: bool
    """Whether entries may have been dropped before they were read."""


class News(NamedTuple):
    """What an owner's history has gained between two ids."""

    after: int
    last_id: int
    names: set[str] | None
    """Of the subscriptions that have gained entries. None if some were dropped, so that it could be any."""


def news(database: Database, known_ids: Mapping[str, int]) -> dict[str, News]:
    """For each owner that has gone past the id that is known of it."""
    found = {}
    for owner, last_id in last_ids(database, known_ids).items():
        if last_id > (after := known_ids[owner]):
            names = database.run(
                "SELECT name FROM xfilter_log WHERE queue = ? AND owner = ? AND id > ? ORDER BY id LIMIT ?",
                [HISTORY, owner, after, PAGE_ROWS],
            )
            are_all = len(names) < PAGE_ROWS and _highest_dropped(database, owner) <= after
            found[owner] = News(after, last_id, {name for (name,) in names} if are_all else None)
    return found


def _highest_dropped(database: Database, owner: str) -> int:
    queue = Queue(HISTORY, owner)
    return queues.totals_of(database, [queue])[queue].highest_dropped


def page(
    database: Database, scope: Scope, after: int | None, limit: int, now: float, *, newest_first: bool = False
) -> tuple[list[Entry], bool]:
    """The entries that follow `after` in the order asked for, and whether there are more."""
    condition, values = scope.kept(now)
    if after is not None:
        condition += " AND id < ?" if newest_first else " AND id > ?"
        values.append(after)
    return queues.read(database, condition, values, Limit(PAGE_BYTES, limit), newest_first=newest_first)


def continue_from(database: Database, scope: Scope, position: int, limit: int, now: float) -> Continuation:
    # Read first: whatever commits after this has a higher id.
    last_id = last_ids(database, [scope.owner])[scope.owner]
    entries, has_more = page(database, scope, position, limit, now)
    has_gap = False
    if position < _highest_dropped(database, scope.owner):
        # A subscription loses its oldest first, so one that still has an earlier entry has lost no later one.
        has_gap = scope.name is None or not page(database, scope, position + 1, 1, now, newest_first=True)[0]
    reached = entries[-1].id if entries else position
    return Continuation(position, entries, reached if has_more else max(reached, last_id), has_more, has_gap)


def link(database: Database, scope: Scope) -> str | None:
    found = database.run("SELECT secret FROM xfilter_links WHERE owner = ? AND name = ?", scope)
    return found[0][0] if found else None


def renew_link(database: Database, scope: Scope) -> str:
    secret = secrets.token_urlsafe(24)
    database.insert("xfilter_links", [(*scope, secret)], "(owner, name) DO UPDATE SET secret = excluded.secret")
    return secret


def revoke_link(database: Database, scope: Scope) -> None:
    database.run("DELETE FROM xfilter_links WHERE owner = ? AND name = ?", scope)


def erase(database: Database, keys: Iterable[str]) -> None:
    """For subscriptions that are removed, or no longer ask for history."""
    scopes = [Scope(*key.split("/", 1)) for key in keys]
    ids = last_ids(database, {scope.owner for scope in scopes})
    erasures = [(*scope, ids[scope.owner]) for scope in scopes]
    database.insert("xfilter_erasures", erasures, "(owner, name) DO UPDATE SET last_id = excluded.last_id")
    if scopes:
        database.run_many("DELETE FROM xfilter_links WHERE owner = ? AND name = ?", scopes)


def has_erasures(database: Database) -> bool:
    return bool(database.run("SELECT 1 FROM xfilter_erasures LIMIT 1"))


def carry_out_erasures(database: Database, now: float) -> None:
    """About a page of them."""
    edit = QueueEdit(database, now)
    room = PAGE_ROWS
    for owner, name, last_id in database.run("SELECT * FROM xfilter_erasures LIMIT 100"):
        queue = Queue(HISTORY, owner)
        sizes = edit.sizes(queue, "name = ? AND id <= ?", [name, last_id], room)
        edit.remove(queue, sizes)
        room -= len(sizes)
        if not room:
            break
        database.run("DELETE FROM xfilter_erasures WHERE owner = ? AND name = ?", [owner, name])
    edit.save()
