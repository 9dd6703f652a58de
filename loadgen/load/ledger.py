"""The accounts of a load test: what was sent, what is owed for it, and what came back. No I/O and no clock.

The subscriptions of the script are in force throughout, so each owes a match for every document that it selects from.
Churn adds and removes twins of them. A twin owes a match only where the service's promise leaves no doubt: the
document was sent after the twin was active, and the original's match had arrived before the twin's removal was asked
for. It must not match a document sent after its removal was confirmed.
"""

import math
from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from hashlib import sha256
from typing import NamedTuple

from loadgen.load.script import Script

_EXAMPLES = 5


class Arrival(NamedTuple):
    id: str
    document: str
    nodes: int | None
    """None where the message does not say."""
    checksum: int | None


class _Sent(NamedTuple):
    serial: int
    due: float
    at: float


@dataclass
class Twin:
    original: str
    active: float = math.inf
    leaving: bool = False
    removed: float = math.inf
    owed: set[int] = field(default_factory=set)
    received: set[int] = field(default_factory=set)


class Ledger:
    """Times are seconds from the start of the test."""

    def __init__(self, script: Script, *, removals_hold: bool = True) -> None:
        self.script = script
        self._removals_hold = removals_hold
        self.revived = 0
        """Matches after a removal, where that is no fault."""
        self.sent = self.answered = 0
        """Documents: those sent, and those up to the newest that has had a match."""
        self.matches = self.repeated = self.wrong = 0
        self.arrived = array("d")
        self.delays = array("f")
        """For each match: when it arrived, and how long after its document was due."""
        self.faults: list[str] = []
        self.twins: dict[str, Twin] = {}
        self._twins_of: dict[str, list[Twin]] = defaultdict(list)
        self._documents: dict[str, _Sent] = {}
        self._owed: dict[int, set[str]] = {}

    def send(self, due: float, now: float) -> bytes:
        """The next document, now on the books."""
        document = self.script.document(self.sent)
        self._documents[sha256(document).hexdigest()] = _Sent(self.sent, due, now)
        if answer := self.script.answer(self.sent):
            self._owed[self.sent] = set(answer)
        self.sent += 1
        return document

    def add_twin(self, id: str, original: str) -> Twin:
        twin = self.twins[id] = Twin(original)
        self._twins_of[original] = [*(other for other in self._twins_of[original] if not other.leaving), twin]
        return twin

    def receive(self, arrival: Arrival, now: float) -> None:
        sent, twin = self._documents.get(arrival.document), self.twins.get(arrival.id)
        if sent is None:
            return self._fault(f"{arrival.id} matched a document that was never sent")
        expected = self.script.answer(sent.serial).get(twin.original if twin else arrival.id)
        if expected is None:
            return self._fault(f"{arrival.id} matched document {sent.serial}, from which it selects nothing")
        if twin and sent.at > twin.removed:
            if not self._removals_hold:
                self.revived += 1
                return None
            return self._fault(f"{arrival.id} matched document {sent.serial}, which was sent after its removal")
        if not (self._settle_twin(twin, sent) if twin else self._settle(arrival.id, sent)):
            self.repeated += 1
            return None
        if arrival.nodes not in (None, expected.nodes) or arrival.checksum not in (None, expected.checksum):
            self._fault(f"{arrival.id} has other nodes of document {sent.serial} than the {expected.nodes} it selects")
        self.matches += 1
        self.answered = max(self.answered, sent.serial + 1)
        self.arrived.append(now)
        self.delays.append(now - sent.due)
        return None

    def _settle(self, id: str, sent: _Sent) -> bool:
        owed = self._owed.get(sent.serial)
        if owed is None or id not in owed:
            return False
        owed.remove(id)
        if not owed:
            del self._owed[sent.serial]
        for twin in self._twins_of.get(id, ()):
            if twin.active < sent.at and not twin.leaving and sent.serial not in twin.received:
                twin.owed.add(sent.serial)
        return True

    @staticmethod
    def _settle_twin(twin: Twin, sent: _Sent) -> bool:
        if sent.serial in twin.received:
            return False
        twin.received.add(sent.serial)
        twin.owed.discard(sent.serial)
        return True

    def _fault(self, text: str) -> None:
        self.wrong += 1
        if len(self.faults) < _EXAMPLES:
            self.faults.append(text)

    @property
    def is_settled(self) -> bool:
        return not self._owed and not any(twin.owed for twin in self.twins.values())

    @property
    def lost(self) -> int:
        """The matches still owed."""
        return sum(map(len, self._owed.values())) + sum(len(twin.owed) for twin in self.twins.values())


def percentile(ordered: list[float], share: float) -> float:
    """By nearest rank."""
    return ordered[max(0, math.ceil(share * len(ordered)) - 1)] if ordered else 0.0
