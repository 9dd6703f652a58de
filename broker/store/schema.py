"""The store's tables.

Each write gives a row the next number of one counter, its revision. So a worker catches up by reading the rows above
the last revision it saw. A removed subscription stays a while as a tombstone, for the workers that have yet to read
it; `purged` is the highest revision among the tombstones that are gone.
"""

from broker.errors import Refused
from broker.store.database import Database

FORMAT = 1
LIVE = "state IN ('active', 'quarantined')"
ROW = "revision, key, state, xpath, options, created, expires, error"


def prepare(database: Database) -> None:
    """Create the tables, or check that this release can read them. For use within a transaction."""
    database.run("CREATE TABLE IF NOT EXISTS xfilter_store (format INTEGER, revision BIGINT, purged BIGINT)")
    if found := database.run("SELECT format FROM xfilter_store"):
        if found[0][0] > FORMAT:
            raise Refused(
                f"the store {database.name} has format {found[0][0]}, and this xfilter reads up to {FORMAT}: "
                "upgrade xfilter"
            )
        return
    database.run("INSERT INTO xfilter_store VALUES (?, 0, 0)", [FORMAT])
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
