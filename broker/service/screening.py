"""Get out of a loop of crashes that one document causes.

Documents are read in the service's own process. One that kills it, as by taking all the memory, comes again at the
next start. So when the service has twice died soon after starting, its first documents are read beforehand in the
process for trials, and one that fails there is reported and passed over.
"""

import asyncio
import contextlib
import logging
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial

from broker.backoff import Backoff
from broker.core.destination import Confirm
from broker.core.source import Commit, Document
from broker.errors import Refused, Unavailable
from broker.isolation.trials import Trials
from broker.protocol.messages import Rejection
from broker.settings import Settings
from xfilter.document.reader import Reader
from xfilter.errors import DocumentError
from xfilter.limits import Limits

log = logging.getLogger(__name__)

EARLY_SECONDS = 60
DEATHS = 2
SCREENED_DOCUMENTS = 4096
"""More than can have been in hand at a death."""


def read_all(documents: list[tuple[bytes, bool]], limits: Limits) -> None:
    for data, lenient in documents:
        with contextlib.suppress(DocumentError):
            Reader(lenient=lenient, limits=limits).parse(data)


class Screening:
    def __init__(
        self,
        settings: Settings,
        trials: Trials,
        offer: Callable[[Sequence[Document], Commit], None],
        reject: Callable[[Rejection, Confirm], None],
    ) -> None:
        self._settings = settings
        self._trials = trials
        self._offer = offer
        self._reject = reject
        self._file = settings.data / "starts"
        """A byte for each start in a row that has not ended well."""
        self._left = 0
        self._waiting: deque[tuple[Sequence[Document], Commit]] = deque()
        self._arrived = asyncio.Event()

    def note_start(self) -> None:
        with contextlib.suppress(OSError), self._file.open("ab") as file:
            if file.tell() >= DEATHS:
                log.warning("the service has died soon after its last starts, so its first documents are read apart")
                self._left = SCREENED_DOCUMENTS
            file.write(b".")

    def note_survival(self) -> None:
        self._left = 0
        with contextlib.suppress(OSError):
            self._file.unlink()

    def offer(self, batch: Sequence[Document], commit: Commit) -> None:
        if self._left > 0 or self._waiting:
            self._left -= len(batch)
            self._waiting.append((batch, commit))
            self._arrived.set()
        else:
            self._offer(batch, commit)

    async def run(self) -> None:
        survival = asyncio.get_running_loop().call_later(EARLY_SECONDS, self.note_survival)
        backoff = Backoff()
        try:
            while True:
                await self._arrived.wait()
                batch, commit = self._waiting[0]
                try:
                    causes = await self._failures(batch)
                except Unavailable as error:
                    log.warning("documents wait to be read apart: %s", error)
                    await backoff.wait()
                    continue
                self._waiting.popleft()
                if not self._waiting:
                    self._arrived.clear()
                self._pass_on(batch, causes, commit)
        finally:
            survival.cancel()

    async def _failures(self, batch: Sequence[Document]) -> list[str | None]:
        documents = [(one.data, self._settings.is_lenient(one.feed)) for one in batch]
        try:
            await self._trials.run(read_all, documents, self._settings.limits.library())
        except Refused as error:
            return [str(error)] if len(batch) == 1 else [(await self._failures([one]))[0] for one in batch]
        return [None] * len(batch)

    def _pass_on(self, batch: Sequence[Document], causes: list[str | None], commit: Commit) -> None:
        for document, cause in zip(batch, causes, strict=True):
            if cause:
                error = DocumentError(f"the document was passed over: even with no query, {cause}")
                self._reject(Rejection.of(document.feed, document.data, error), partial(commit, [document]))
        self._offer([document for document, cause in zip(batch, causes, strict=True) if not cause], commit)
