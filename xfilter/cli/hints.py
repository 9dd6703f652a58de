"""When `match` finds nothing: is a namespace the cause?"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from lxml import etree

from xfilter.cli.inputs import HEAD_BYTES, Input
from xfilter.cli.subscriptions import Subscription
from xfilter.document.reader import Reader
from xfilter.errors import DocumentError, XFilterError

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
            if (root := _start_of(item, lenient)) is not None:
                hints += filter(None, (_hint(root, subscription) for subscription in subscriptions))
    return max(hints, key=lambda hint: hint.verified, default=None)


def _start_of(item: Input, lenient: bool) -> etree._Element | None:
    root = None
    with suppress(DocumentError):  # the start of a document is cut short
        for growth in Reader(lenient=lenient).grow(item.head()):
            root = growth.root
            if growth.fed > HEAD_BYTES:
                break
    return root


def _hint(root: etree._Element, subscription: Subscription) -> NamespaceHint | None:
    xpath, namespaces, ignore_namespaces = subscription.xpath, subscription.namespaces, subscription.ignore_namespaces
    if ignore_namespaces or not (namespaces or root.xpath("boolean(//*[namespace-uri() or @*[namespace-uri()]])")):
        return None
    # Imported late: a run that matches never needs it.
    from xfilter.diagnosis import diagnose

    found = diagnose(xpath, root, namespaces=namespaces)
    if found.namespace is None:
        return None
    fix = found.fix
    # A line of a subscription file keeps its own bindings, whatever the command says.
    if fix and fix.xpath == xpath and not fix.ignore_namespaces:
        added = dict(fix.namespaces.items() - namespaces.items())
        if not subscription.origin or added.keys().isdisjoint(namespaces):
            return NamespaceHint(found.reason, added, verified=True)
    return NamespaceHint(found.reason, {}, diagnose(xpath, root, namespaces=namespaces, ignore_namespaces=True).matched)
