"""A whole search: the index's answer, with an ordinary engine confirming whatever the index leaves uncertain."""

from collections.abc import Iterator, Mapping
from functools import cache

from xfilter.archive.store import STORED_LIMITS, Store
from xfilter.filter import Filter


def matching_ids(
    store: Store,
    xpath: str,
    *,
    namespaces: Mapping[str, str] | None = None,
    ignore_namespaces: bool = False,
    version: str | None = None,
    feed: str | None = None,
    since: float | None = None,
) -> Iterator[int]:
    bindings = dict(namespaces or {})
    pages = store.candidates(
        xpath, namespaces=bindings, ignore_namespaces=ignore_namespaces, version=version, feed=feed, since=since
    )

    @cache
    def engine(lenient: bool) -> Filter:
        subscribed = Filter(lenient=lenient, limits=STORED_LIMITS)
        subscribed.add("search", xpath, namespaces=bindings, ignore_namespaces=ignore_namespaces, version=version)
        return subscribed

    def confirms(id: int) -> bool:
        try:
            stored = store.read(id)
        except KeyError:
            return False  # It has expired since it was found.
        return bool(engine(stored.lenient).match(stored.data))

    return (id for page in pages for id in page.ids if page.certain or confirms(id))
