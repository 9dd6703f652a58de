"""Where subscriptions are kept: one SQLite file, or PostgreSQL."""

from broker.store.records import Change
from broker.store.subscriptions import Store, open_store

__all__ = ["Change", "Store", "open_store"]
