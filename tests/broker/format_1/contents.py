"""What the release stored in data.tar.xz and postgres.sql."""

from pathlib import Path

FOLDER = Path(__file__).parent
CENTURY = "36500d"
REQUESTS = {
    "shop/cheap": {"xpath": "//book[price < 30]/title"},
    "shop/café": {"xpath": "//b:title[. = 'Nœuds']", "namespaces": {"b": "urn:books"}, "feed": "books/+"},
    "shop/notice": {"xpath": "//book", "ignore_namespaces": True, "deliver": "notice", "ttl": CENTURY},
    "shop/whole": {"xpath": "//book[count(price) = 1]", "deliver": "document"},
    "desk/news": {"xpath": "//item/title", "feed": "news"},
}
"""Besides these, shop/gone was removed and shop/runaway was quarantined."""

SUBSCRIBER = "away"
"""An offline persistent session. The broker holds a match of away/live for it, and the start of away/replay."""
ARCHIVED = range(1000, 1700)
"""The documents of the feed `past`. The service was killed in the middle of their replay."""
QUEUED = range(1, 6)
"""The documents of the feed `live` that the broker had accepted, and the service had not handled."""

POLLED_URL = "http://harbour.invalid/feed"
POLL = ["--poll", f"news={POLLED_URL}"]
ENTRIES = ["Tide", "Fog"]


def through(site):
    """Polled entries are remembered by their URL, so a test's site, whose port varies, stands in as the proxy."""
    return {"http_proxy": site.url.removesuffix("/feed"), "no_proxy": ""}
