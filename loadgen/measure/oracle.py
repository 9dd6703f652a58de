"""lxml's answers, which every engine must give before its time counts."""

from collections.abc import Iterable, Mapping, Sequence
from random import Random

from lxml import etree

from loadgen.errors import WrongAnswer
from loadgen.progress import track
from loadgen.subscriptions import MOST_MATCHING, Subscription, Workload
from xfilter import Filter


class Oracle:
    def __init__(self) -> None:
        self._compiled: dict[str, etree.XPath] = {}

    def count(self, subscription: Subscription, root: etree._Element) -> int:
        """How many nodes it selects. An expression that is no node-set selects one when it is true."""
        if subscription.id not in self._compiled:
            self._compiled[subscription.id] = _counter(subscription)
        return int(self._compiled[subscription.id](root))

    def confirm(self, subscriptions: Iterable[Subscription], document: bytes, counts: Mapping[str, int]) -> None:
        root = etree.fromstring(document)
        for subscription in subscriptions:
            expect(subscription.xpath, counts.get(subscription.id, 0), self.count(subscription, root))


def _counter(subscription: Subscription) -> etree.XPath:
    xpath, namespaces = subscription.plain()
    counter = etree.XPath(f"count({xpath})", namespaces=namespaces)
    try:
        counter(etree.Element("probe"))
    except etree.XPathEvalError:
        return etree.XPath(f"boolean({xpath})", namespaces=namespaces)
    return counter


def expect(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise WrongAnswer(f"wrong answer for {what:.300}: {found!s:.200}, where lxml gives {expected!s:.200}")


def sample_of(subscriptions: Sequence[Subscription], size: int) -> list[Subscription]:
    return Random(0).sample(subscriptions, min(size, len(subscriptions)))


def check(subscribed: Filter, workload: Workload, documents: int | None = None, sample: int = 300) -> float:
    """Compare the first documents' answers with lxml's, and return the mean number of matches.

    lxml is asked about the subscriptions made to match, a sample of those reported, and a sample of all.
    """
    oracle = Oracle()
    by_id = {subscription.id: subscription for subscription in workload.subscriptions}
    always = sample_of(workload.subscriptions[: workload.matching], MOST_MATCHING)
    always += sample_of(workload.subscriptions, sample)
    chosen = workload.documents[:documents]
    matches = 0
    for document in track(chosen, "Checking against lxml"):
        counts = subscribed.count(document)
        if sorted(subscribed.match(document)) != sorted(counts) or not counts.keys() <= by_id.keys():
            raise WrongAnswer("match and count disagree on which subscriptions match, or name an unknown one")
        reported = sample_of([by_id[id] for id in counts], sample)
        oracle.confirm({each.id: each for each in (*always, *reported)}.values(), document, counts)
        matches += len(counts)
    return matches / len(chosen)
