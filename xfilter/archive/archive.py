"""The archive's public face."""

import os
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Self

from xfilter.archive.confirmation import matching_ids
from xfilter.archive.moments import Moment, epoch_seconds
from xfilter.archive.records import Incoming
from xfilter.archive.store import Store
from xfilter.document.sources import Document, document_bytes
from xfilter.limits import Limits


class Archive:
    """Documents in one SQLite file, searchable by XPath. The file is created if it is not there.

    `lenient` and `limits` apply as they do to a `Filter`. Safe to share between threads, and several processes may
    open one file. Trouble with the file raises `XFilterError`.
    """

    def __init__(self, path: str | os.PathLike[str], *, lenient: bool = False, limits: Limits = Limits()) -> None:
        self._lenient = bool(lenient)
        self._limits = limits
        self._store = Store(Path(path), limits=limits)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._store.close()

    def add(self, document: Document, *, feed: str = "") -> int:
        """Store a document and give its id. On return it survives a killed process, and every search sees it.

        Raises `DocumentError` for a document that cannot be read, and then stores nothing.
        """
        if not isinstance(feed, str):
            raise TypeError(f"feed must be a str, not {type(feed).__name__}")
        return self._store.add(Incoming(document_bytes(document, self._limits), feed, time.time(), self._lenient))

    def get(self, id: int) -> bytes:
        """The bytes that were added. Raises `KeyError` for an id that is unknown or has expired."""
        return self._store.read(id).data

    def search(
        self,
        xpath: str,
        *,
        namespaces: Mapping[str, str] | None = None,
        ignore_namespaces: bool = False,
        version: str | None = None,
        feed: str | None = None,
        since: Moment | None = None,
    ) -> Iterator[int]:
        """The ids of the matching documents, lazily and oldest first. Raises `QueryError` at once.

        `feed` is a name or an MQTT topic filter. `since` is a `datetime`, epoch seconds, or a time ago: a `timedelta`
        or a duration such as `"1h"`. Documents added after the call are left out.
        """
        start = None if since is None else epoch_seconds(since)
        return matching_ids(
            self._store,
            xpath,
            namespaces=namespaces,
            ignore_namespaces=ignore_namespaces,
            version=version,
            feed=feed,
            since=start,
        )

    def expire(self, before: Moment) -> int:
        """Remove the documents added before this time, given as `since` is, and say how many. The space is reused."""
        return self._store.expire(epoch_seconds(before))
