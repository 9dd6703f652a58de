"""One transaction's changes to subscriptions, with the revision counter and the owners' totals kept in step."""

from collections.abc import Iterable

from broker.store.database import Database, select_in
from broker.store.matchlog import history
from broker.store.records import NO_OPTIONS, Quota, Row
from broker.store.schema import LIVE, ROW


class Edit:
    def __init__(self, database: Database, keys: Iterable[str], now: float) -> None:
        """Only the subscriptions named by `keys` can be changed."""
        self._database = database
        self._now = now
        self._revision: int = database.run("SELECT revision FROM xfilter_store")[0][0]
        self._changed: dict[str, Row] = {}
        self._ended_histories: set[str] = set()
        keys = list(dict.fromkeys(keys))
        found = select_in(database, f"SELECT {ROW} FROM xfilter_subscriptions WHERE {LIVE} AND key", keys)
        self.live = {row.key: row for row in map(Row._make, found)}
        owners = list({_owner(key) for key in keys})
        self._totals = dict.fromkeys(owners, Quota(0, 0))
        for owner, *total in select_in(database, "SELECT * FROM xfilter_owners WHERE owner", owners):
            self._totals[owner] = Quota(*total)

    def excess(self, key: str, characters: int, quota: Quota) -> str | None:
        """Why the owner has no room for this subscription. One that is over its quota may still shrink."""
        total, old = self._totals[_owner(key)], self.live.get(key)
        if old is None and total.subscriptions >= quota.subscriptions:
            return f"{quota.subscriptions:,} subscriptions (limits.max_subscriptions_per_owner)"
        growth = characters - _size(old)
        if growth > 0 and total.characters + growth > quota.characters:
            return f"{quota.characters:,} characters of requests (limits.max_characters_per_owner)"
        return None

    def put(self, key: str, xpath: str, options: str, ttl: float | None) -> None:
        expires = None if ttl is None else self._now + ttl
        self._set(Row(self._revision + 1, key, "active", xpath, options, self._now, expires, None))

    def quarantine(self, key: str, reason: str) -> int:
        return self._set(self.live[key]._replace(revision=self._revision + 1, state="quarantined", error=reason))

    def remove(self, key: str) -> int:
        return self._set(Row(self._revision + 1, key, "removed", "", NO_OPTIONS, self._now, None, None))

    def save(self) -> None:
        if not self._changed:
            return
        columns = ", ".join(f"{column} = excluded.{column}" for column in ROW.split(", ") if column != "key")
        self._database.run_many(
            "INSERT INTO xfilter_subscriptions VALUES (?, ?, ?, ?, ?, ?, ?, ?) "
            f"ON CONFLICT (key) DO UPDATE SET {columns}",
            self._changed.values(),
        )
        self._database.run_many(
            "INSERT INTO xfilter_owners VALUES (?, ?, ?) ON CONFLICT (owner) "
            "DO UPDATE SET subscriptions = excluded.subscriptions, characters = excluded.characters",
            [(owner, *total) for owner, total in self._totals.items()],
        )
        emptied = [(owner,) for owner, total in self._totals.items() if not total.subscriptions]
        self._database.run_many("DELETE FROM xfilter_owners WHERE owner = ?", emptied)
        self._database.run("UPDATE xfilter_store SET revision = ?", [self._revision])
        history.erase(self._database, self._ended_histories)

    def _set(self, row: Row) -> int:
        old = self.live.pop(row.key, None)
        if row.state != "removed":
            self.live[row.key] = row
        new, owner = self.live.get(row.key), _owner(row.key)
        subscriptions, characters = self._totals[owner]
        subscriptions += (new is not None) - (old is not None)
        self._totals[owner] = Quota(subscriptions, characters + _size(new) - _size(old))
        if old and old.has_history and not row.has_history:
            self._ended_histories.add(row.key)
        self._changed[row.key] = row
        self._revision = row.revision
        return row.revision


def _owner(key: str) -> str:
    return key.partition("/")[0]


def _size(row: Row | None) -> int:
    return 0 if row is None else len(row.xpath) + len(row.options)
