"""Which database a URL names."""

from pathlib import Path

from broker.errors import Refused
from broker.store.database import Database, Sqlite


def database_at(url: str) -> Database:
    if url.startswith("sqlite:///") and url != "sqlite:///":
        return Sqlite(Path(url.removeprefix("sqlite:///")))
    if not url.startswith(("postgresql://", "postgres://")):
        raise Refused(
            "--store must be postgresql://USER@HOST/DATABASE, sqlite:///relative/path or sqlite:////absolute/path"
        )
    try:
        from broker.store.postgres import Postgres
    except ImportError:
        raise Refused("a PostgreSQL store needs psycopg: install xfilter with its [postgres] extra") from None
    return Postgres(url)
