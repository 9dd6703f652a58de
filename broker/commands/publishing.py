"""`xfilter publish`: cut inputs into documents, and send them in order with many in flight.

Reading stays on the main thread, where Ctrl-C can interrupt a pipe. The client runs on another.
"""

import asyncio
import threading
from collections import deque
from collections.abc import Coroutine, Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple, Self, TypeVar

from broker.client.client import Client
from broker.errors import Refused, Unavailable
from xfilter.cli.inputs import Input
from xfilter.cli.main import report, tell
from xfilter.errors import DocumentError
from xfilter.matcher import Matcher

_MOST_IN_FLIGHT = 256
_MOST_BYTES_IN_FLIGHT = 8 * 2**20

T = TypeVar("T")


class Outgoing(NamedTuple):
    data: bytes
    line: int | None
    """None if it is all of its input."""


def whole_documents(item: Input, checker: Matcher) -> Iterator[Outgoing | DocumentError]:
    """A record is checked here, where its line is known. A lone document is the service's to judge, by its feed."""
    for found in item.open().documents():
        if isinstance(found, DocumentError):
            yield found
            continue
        record = found.record
        try:
            if not record.is_alone:
                checker.match(found.data)
            elif record.is_everything and record.has_text_around:
                checker.route(found.data, lenient=True)
        except DocumentError as error:
            yield found.located(error)
        else:
            yield Outgoing(found.data, None if record.is_alone else record.line)


def selected_elements(item: Input, splitter: Matcher) -> Iterator[Outgoing | DocumentError]:
    def fail(_: str, cause: str) -> None:
        raise DocumentError(f"--split cannot be evaluated: {cause}")

    if splitter.holders() and item.may_be_large():
        tell(
            "note: this query cannot be streamed, so the whole document is kept in memory. `xfilter explain` says why."
        )
    for record in item.open().records():
        if isinstance(record, DocumentError):
            yield record
            continue
        try:
            for _, node in splitter.stream(record.content, fail):
                if node.kind != "element":
                    raise Refused(f"--split must select elements, and it selects a node of the kind {node.kind}.")
                yield Outgoing(node.xml.encode(), (node.line or 1) + record.line - 1)
        except DocumentError as error:
            yield record.located(error)


class Publisher:
    """A document that cannot be read, or that the broker refuses, is reported and does not stop the others."""

    def __init__(self, client: Client, feed: str) -> None:
        self._client, self._feed = client, feed
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._in_flight: deque[tuple[Future[str], int, str]] = deque()
        self._bytes_in_flight = 0
        self.published = self.faults = 0

    def __enter__(self) -> Self:
        self._thread.start()
        try:
            self._start(self._client.__aenter__()).result()
        except BaseException:
            self._stop_thread()
            raise
        return self

    def __exit__(self, exception_type: type[BaseException] | None, *rest: object) -> None:
        try:
            while self._in_flight and exception_type is not Unavailable:
                self._settle_oldest()
        finally:
            for confirmation, _, _ in self._in_flight:
                confirmation.cancel()
            self._start(self._client.__aexit__(exception_type)).result()
            self._stop_thread()

    def publish(self, item: Input, documents: Iterator[Outgoing | DocumentError]) -> None:
        try:
            for document in documents:
                if isinstance(document, DocumentError):
                    self._report(item.describe(document))
                else:
                    self._send(document.data, f"{item.label}: line {document.line}" if document.line else item.label)
        except OSError as error:
            self._report(item.describe(error))
        item.mention_skipped()

    def _send(self, data: bytes, place: str) -> None:
        while self._in_flight and (self._in_flight[0][0].done() or self._is_full()):
            self._settle_oldest()
        self._in_flight.append((self._start(self._client.publish(self._feed, data)), len(data), place))
        self._bytes_in_flight += len(data)

    def _is_full(self) -> bool:
        return len(self._in_flight) >= _MOST_IN_FLIGHT or self._bytes_in_flight >= _MOST_BYTES_IN_FLIGHT

    def _settle_oldest(self) -> None:
        confirmation, size, place = self._in_flight.popleft()
        self._bytes_in_flight -= size
        try:
            confirmation.result()
        except Unavailable as error:
            raise Unavailable(f"{place}: {error}. Documents published before it: {self.published:,}.") from None
        except Refused as error:
            self._report(f"{place}: {error}")
        else:
            self.published += 1

    def _report(self, error: BaseException | str) -> None:
        self.faults += 1
        report(error)

    def _start(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def _stop_thread(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
