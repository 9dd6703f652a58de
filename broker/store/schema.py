"""The store's tables.

Each write gives a row the next number of one counter, its revision. So a worker catches up by reading the rows above
the last revision it saw. A removed subscription stays a while as a tombstone, for the workers that have yet to read
it; `purged` is the highest revision among the tombstones that are gone.
"""

from broker.errors import Refused
from broker.store.database import Database
from broker.store.matchlog import tables as match_log

FORMAT = 2
LIVE = "state IN ('active', 'quarantined')"
ROW = "revision, key, state, xpath, options, created, expires, error"


def prepare(database: Database) -> None:
    """Bring the tables, if there are any, to this release's format. For use within a transaction."""
    # Not IF NOT EXISTS, which needs the right to create even when the table is there.
    if not database.run(database.table_named, ["xfilter_store"]):
        database.run("CREATE TABLE xfilter_store (format INTEGER, revision BIGINT, purged BIGINT)")
    found = database.run("SELECT format FROM xfilter_store")
    stored_format = found[0][0] if found else 0
    if stored_format > FORMAT:
        raise Refused(
            f"the store {database.name} has format {stored_format}, and this xfilter reads up to {FORMAT}: "
            "upgrade xfilter"
        )
    if stored_format < FORMAT:
        for migrate in (_create_format_1, match_log.create)[stored_format:]:
            migrate(database)
        database.run("UPDATE xfilter_store SET format = ?", [FORMAT])


def _create_format_1(database: Database) -> None:
    database.run("INSERT INTO xfilter_store VALUES (1, 0, 0)")
    database.run(
        f"""CREATE TABLE xfilter_subscriptions (
            revision {database.revision_type} PRIMARY KEY,
            key {database.key_type} NOT NULL UNIQUE,
            state TEXT NOT NULL,
            xpath TEXT NOT NULL,
            options TEXT NOT NULL,
            created DOUBLE PRECISION NOT NULL,
            expires DOUBLE PRECISION,
            error TEXT
        )"""
    )
    database.run("CREATE INDEX xfilter_expiry ON xfilter_subscriptions (expires) WHERE expires IS NOT NULL")
    database.run("CREATE INDEX xfilter_tombstones ON xfilter_subscriptions (created) WHERE state = 'removed'")
    database.run(
        """CREATE TABLE xfilter_owners (
            owner TEXT PRIMARY KEY,
            subscriptions BIGINT NOT NULL,
            characters BIGINT NOT NULL
        )"""
    )
    # A status that no request asked for has no redelivery to bring it back after a crash, so it waits here.
    database.run(
        """CREATE TABLE xfilter_notices (
            revision BIGINT PRIMARY KEY,
            key TEXT NOT NULL,
            state TEXT NOT NULL,
            error TEXT,
            due DOUBLE PRECISION NOT NULL
        )"""
    )
    database.run("CREATE INDEX xfilter_notices_key ON xfilter_notices (key)")
    database.run(
        """CREATE TABLE xfilter_seats (
            worker_group TEXT NOT NULL,
            client_id TEXT NOT NULL,
            worker TEXT NOT NULL,
            state TEXT NOT NULL,
            PRIMARY KEY (worker_group, client_id)
        )"""
    )
