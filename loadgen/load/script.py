"""What a load test sends, and what must come back."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from loadgen.errors import WorkloadError
from loadgen.measure.oracle import check
from loadgen.progress import track
from loadgen.subscriptions import Subscription, Workload, loaded
from xfilter import Node

_CHECKED_DOCUMENTS = 100
_BITS_AS_BLANKS = str.maketrans("01", " \n")
# How a document in a wide encoding can start. The longer marks come first, since they begin like the shorter.
_WIDE_STARTS = [
    *((mark.encode(name), name) for name in ("utf-32-le", "utf-32-be") for mark in "\ufeff<"),
    *((mark.encode(name), name) for name in ("utf-16-le", "utf-16-be") for mark in "\ufeff<"),
]


class Answer(NamedTuple):
    nodes: int
    checksum: int

    @classmethod
    def of(cls, nodes: Sequence[Node]) -> "Answer":
        return cls(len(nodes), checksum(nodes))


def checksum(nodes: Iterable[Node]) -> int:
    return hash(tuple([node.text for node in nodes]))


@dataclass(frozen=True)
class Script:
    subscriptions: Sequence[Subscription]
    documents: Sequence[bytes]
    answers: Sequence[dict[str, Answer]]
    """For each document, by subscription id."""
    matching: float = 0.0
    """The library's seconds of CPU for a document."""

    @classmethod
    def of(cls, workload: Workload) -> "Script":
        """The library gives every answer, and lxml confirms a sample of them."""
        subscribed = loaded(workload.subscriptions)
        check(subscribed, workload, documents=_CHECKED_DOCUMENTS)
        answers = [
            {id: Answer.of(nodes) for id, nodes in subscribed.select(document).items()}
            for document in track(workload.documents, "Working out the answers")
        ]
        if not any(answers):
            raise WorkloadError("no subscription matches any document, so nothing would come back to be measured")
        timed, start = workload.documents[:_CHECKED_DOCUMENTS], time.process_time()
        for document in timed:
            subscribed.select(document)
        return cls(workload.subscriptions, workload.documents, answers, (time.process_time() - start) / len(timed))

    def document(self, serial: int) -> bytes:
        """The documents in turn. Blanks after the root spell the serial, so each has a hash of its own."""
        document = self.documents[serial % len(self.documents)]
        encoding = next((name for start, name in _WIDE_STARTS if document.startswith(start)), "ascii")
        return document + f"\t{serial:b}".translate(_BITS_AS_BLANKS).encode(encoding)

    def answer(self, serial: int) -> dict[str, Answer]:
        return self.answers[serial % len(self.answers)]

    def longest_silence(self) -> int:
        """The most documents in a row that match nothing."""
        return max(map(len, "".join("x" if answer else "." for answer in [*self.answers] * 2).split("x")))
