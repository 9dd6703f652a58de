"""When `match` finds nothing: is a namespace the cause?"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from xfilter.cli.inputs import HEAD_BYTES, Input
from xfilter.cli.subscriptions import Subscription
from xfilter.document.reader import Reader
from xfilter.document.tape import Tape
from xfilter.errors import DocumentError, XFilterError
from xfilter.limits import Limits

MOST_INPUTS = 3
MOST_SUBSCRIPTIONS = 5


class NamespaceHint(NamedTuple):
    reason: str
    bindings: dict[str, str]
    """To add to the command. If there are none, namespaces should be ignored."""
    verified: bool


def namespace_hint(
    inputs: Sequence[Input], subscriptions: Sequence[Subscription], lenient: bool
) -> NamespaceHint | None:
    """Looks only at the start of each input, so that the hint costs little beside a large file."""
    hints: list[NamespaceHint] = []
    for item in inputs:
        with suppress(XFilterError, OSError):
            tape = _start_of(item, lenient)
            has_namespaces = any(tape.uri(row) for row in range(len(tape)))
            suspects = (each for each in subscriptions if has_namespaces or each.namespaces)
            hints += filter(None, (_hint(tape, each) for each in suspects if not each.ignore_namespaces))
    return max(hints, key=lambda hint: hint.verified, default=None)


def _start_of(item: Input, lenient: bool) -> Tape:
    """As a document of its own, with the elements that are still open closed."""
    reader = Reader(lenient=lenient, limits=Limits(max_document_bytes=4 * HEAD_BYTES))
    head = item.head()[:HEAD_BYTES]
    with suppress(DocumentError):
        return reader.parse(head)
    head, tape = head[: head.rfind(b">") + 1], Tape()
    with suppress(DocumentError):
        for growth in reader.grow(head, tape=tape):
            if growth.fed > 4 * HEAD_BYTES:
                break
    row: int | None = tape.innermost
    while row:
        head += f"</{tape.name(row)}>".encode()
        row = tape.parent(row)
    return reader.parse(head)


def _hint(tape: Tape, subscription: Subscription) -> NamespaceHint | None:
    xpath, namespaces, version = subscription.xpath, subscription.namespaces, subscription.version
    # Imported late: a run that matches never needs it.
    from xfilter.diagnosis import diagnose

    found = diagnose(xpath, tape, namespaces=namespaces, version=version)
    if found.namespace is None:
        return None
    fix = found.fix
    # A line of a subscription file keeps its own bindings, whatever the command says.
    if fix and fix.xpath == xpath and not fix.ignore_namespaces:
        added = dict(fix.namespaces.items() - namespaces.items())
        if not subscription.origin or added.keys().isdisjoint(namespaces):
            return NamespaceHint(found.reason, added, verified=True)
    ignoring = diagnose(xpath, tape, namespaces=namespaces, ignore_namespaces=True, version=version)
    return NamespaceHint(found.reason, {}, ignoring.matched)
