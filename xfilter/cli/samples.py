"""Which of an input's records `explain` should follow a query through."""

from dataclasses import dataclass, field

from xfilter.cli.inputs import Input
from xfilter.cli.main import report
from xfilter.errors import DocumentError
from xfilter.matcher import Matcher
from xfilter.splitting.sequence import Whole

_MOST_MISSES = 25
_MOST_BYTES = 2**20


@dataclass
class Samples:
    records: int = 0
    matching: int = 0
    faults: int = 0
    chosen: list[tuple[str, Whole]] = field(default_factory=list)
    """The first record that matches, or else the first few, each with its input's label."""

    @classmethod
    def of(cls, item: Input, matcher: Matcher) -> "Samples":
        """Reports the records that cannot be read."""
        samples = cls()
        for found in item.open().documents():
            fault = found if isinstance(found, DocumentError) else samples._take(item.label, found, matcher)
            if fault:
                samples.faults += 1
                report(item.describe(fault))
        item.mention_skipped()
        return samples

    def _take(self, label: str, document: Whole, matcher: Matcher) -> DocumentError | None:
        try:
            matches = bool(matcher.match(document.data))
        except DocumentError as error:
            return document.located(error)
        self.records += 1
        if matches and not self.matching:
            self.chosen = [(label, document)]
        elif not self.matching and self._has_room():
            self.chosen.append((label, document))
        self.matching += matches
        return None

    def _has_room(self) -> bool:
        return len(self.chosen) < _MOST_MISSES and sum(len(each.data) for _, each in self.chosen) < _MOST_BYTES
