"""A table that follows the store."""

from broker.matching.table import Table
from broker.settings import Settings
from broker.store import Store
from xfilter.errors import QueryError


class Follower:
    def __init__(self, settings: Settings) -> None:
        self.store = Store(settings.store_url)
        """A connection of its own, so that no write holds documents up."""
        self.table = Table(settings)
        self.revision = 0
        self.size = 0
        """The table's, for whoever must not wait while it is being changed."""
        self.settings = self._table_settings = settings
        """If the owners' rights in them change, the table is built anew at the next catching up."""

    def is_behind(self) -> bool:
        return self.store.position().revision != self.revision

    def catch_up(self, removed: list[str], unusable: dict[str, str]) -> None:
        """Apply the store's changes. Notes the keys removed, and the queries no longer accepted with the reasons."""
        position = self.store.position()
        settings = self.settings
        has_same_rights = _rights(settings) == _rights(self._table_settings)
        if position.revision == self.revision and has_same_rights:
            return
        # Unless tombstones went before they were read here, or the store was restored from a backup.
        can_follow = has_same_rights and position.purged <= self.revision <= position.revision
        table, revision = (self.table, self.revision) if can_follow else (Table(settings), 0)
        is_loading = revision == 0
        for row in self.store.changes(revision):
            if unusable:
                unusable.pop(row.key, None)
            if row.state != "active":
                table.discard(row.key)
                if row.state == "removed" and not is_loading:
                    removed.append(row.key)
            else:
                try:
                    table.put(row.key, row.xpath, row.options)
                except (QueryError, ValueError) as error:
                    table.discard(row.key)
                    unusable[row.key] = f"the stored query is no longer accepted: {error}"
            revision = row.revision
        self.table, self.revision = table, max(revision, position.revision)
        self.size, self._table_settings = len(table), settings


def _rights(settings: Settings) -> dict[str, list[str]]:
    return {name: owner.read for name, owner in settings.owners.items()}
