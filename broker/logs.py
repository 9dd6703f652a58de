"""One format for the log of every process of the service, on standard error."""

import logging


def start_logging(level: str = "warning") -> None:
    """Libraries stay at warnings: below that, some of them log URLs, which may hold secrets."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    # It warns of each lost connection, which the store then reports in its own words.
    logging.getLogger("psycopg").setLevel(logging.ERROR)
    logging.getLogger("broker").setLevel(level.upper())
