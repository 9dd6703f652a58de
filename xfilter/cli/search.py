"""Run the subscriptions over each record of an input, and print what they select."""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from xfilter.cli.inputs import Input
from xfilter.cli.main import report, tell
from xfilter.cli.output import Printer, one_line
from xfilter.cli.warnings import Warnings
from xfilter.errors import DocumentError
from xfilter.matcher import Matcher
from xfilter.results import Match
from xfilter.splitting.record import Batch, Record


class Search:
    """An input or a record that cannot be read is reported, and does not stop the others."""

    def __init__(
        self,
        matcher: Matcher,
        printer: Printer,
        warnings: Warnings,
        *,
        holders: list[str],
        counted: Sequence[str] | None,
    ) -> None:
        """With `counted` it prints counts, and those ids' even if they are zero."""
        self._matcher = matcher
        self._printer = printer
        self._unmentioned_holders = holders
        self._counted = counted
        self._counts: Counter[str] | None = None
        self._warnings = warnings
        self._failing: set[str] = set()
        self.matched = False
        self.faults = 0

    def run(self, item: Input) -> None:
        self._counts, faults = None, self.faults
        try:
            for part in item.open().parts():
                if isinstance(part, Batch):
                    self._batch(item, part)
                elif isinstance(part, Record):
                    self._record(item, part)
                else:
                    self._report(item, part)
        except BrokenPipeError:
            raise
        except OSError as error:
            self._report(item, error)
        finally:
            item.mention_skipped()
        if self.faults == faults:
            self._add_counts({})
        self._print_counts(item)

    def _batch(self, item: Input, batch: Batch) -> None:
        warn = partial(self._warn, item)
        if self._counted is not None:
            counts, refusals = self._matcher.count_each(batch.documents, warn)
            self._add_counts(counts)
            for index, error in refusals:
                self._report(item, batch.record(index).located(error))
            return
        matches: list[Match] = []
        lines = batch.lines if self._printer.shows_lines else None
        for index, outcome in self._matcher.stream_each(batch.documents, lines, warn):
            if isinstance(outcome, list):
                matches += outcome
            else:
                self._print(item, matches)
                self._report(item, batch.record(index).located(outcome))
        self._print(item, matches)

    def _print(self, item: Input, matches: list[Match]) -> None:
        if matches:
            self.matched = True
            self._printer.nodes(item.name, matches)
            matches.clear()

    def _record(self, item: Input, record: Record) -> None:
        item.keep_head(record)
        is_whole, warn = isinstance(record.content, bytes), partial(self._warn, item)
        if record.is_alone or not is_whole:
            self._mention_holders(item)
        try:
            if self._counted is not None:
                self._add_counts(self._matcher.count(record.content, warn))
                return
            matches: Iterator[Match] | list[Match] = self._matcher.stream(record.content, warn)
            source, print_node, lines_before = item.name, self._printer.node, record.line - 1
            # One of many is answered whole or not at all.
            for id, node in list(matches) if is_whole and not record.is_alone else matches:
                self.matched = True
                print_node(source, id, node, lines_before)
        except DocumentError as error:
            self._report(item, record.located(error))

    def _add_counts(self, counts: dict[str, int]) -> None:
        if self._counts is None:
            self._counts = Counter()
        self._counts.update(counts)
        self.matched |= bool(counts)

    def _print_counts(self, item: Input) -> None:
        if self._counted is not None and self._counts is not None:
            for id, count in (dict.fromkeys(self._counted, 0) | dict(sorted(self._counts.items()))).items():
                self._printer.count(item.name, id, count)

    def _report(self, item: Input, error: Exception) -> None:
        self.faults += 1
        sys.stdout.flush()
        report(item.describe(error))

    def _warn(self, item: Input, id: str, cause: str) -> None:
        if id not in self._failing:
            self._failing.add(id)
            about = f"{item.label}: {one_line(id[:200])}"
            self._warnings.show([f"{cause.rstrip('.')}. Its later errors are not shown."], about)

    def _mention_holders(self, item: Input) -> None:
        if self._unmentioned_holders and item.may_be_large():
            ids, self._unmentioned_holders = self._unmentioned_holders, []
            tell(
                "note: the whole document is kept in memory for these subscriptions, which are answered at its end. "
                "`xfilter explain` says why.\n" + "\n".join(f"  {one_line(id)}" for id in ids)
            )
