"""The subscriptions and documents of the main benchmarks, for profiling too:

workload = feeds(Path("../shared/corpus/feeds"), 100_000)
subscribed = loaded(workload.subscriptions)
"""

from functools import lru_cache
from itertools import islice
from pathlib import Path

from lxml import etree

from loadgen.documents.bookstores import bookstores
from loadgen.documents.dtd import Grammar
from loadgen.documents.instances import instances
from loadgen.documents.orders import FIELDS, orders
from loadgen.progress import track
from loadgen.queries import templates
from loadgen.queries.mixed import Mixer
from loadgen.queries.paths import paths
from loadgen.queries.style import Style
from loadgen.queries.survey import Survey
from loadgen.subscriptions import MOST_MATCHING, Workload, numbered

_MOST_FOR_A_MATCH = 50
"""The feeds are of many kinds, so it takes dozens of subscriptions to give each document one more match."""


class _Feeds:
    """Every size of the workload is a prefix of one list, which is kept because it is slow to make."""

    def __init__(self, folder: Path, seed: int, matches: int, every: int) -> None:
        self.documents = [path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()][::every]
        mixer = Mixer(Survey(map(etree.fromstring, self.documents)), Style(), seed)
        self.subscriptions = list(mixer.matching(matches, max(MOST_MATCHING, _MOST_FOR_A_MATCH * matches)))
        self.matching = len(self.subscriptions)
        self._waiting = mixer.waiting()

    def first(self, count: int) -> Workload:
        missing = max(0, count - len(self.subscriptions))
        self.subscriptions.extend(track(islice(self._waiting, missing), "Drawing subscriptions", missing))
        return Workload(self.subscriptions[:count], self.documents, min(count, self.matching))


_feeds = lru_cache(maxsize=1)(_Feeds)


def feeds(folder: Path, count: int, seed: int = 1, matches: int = 20, every: int = 1) -> Workload:
    """Mixed subscriptions on every `every`th file. From 1,000 on, the same `matches` or so match each document."""
    return _feeds(folder, seed, matches, every).first(count)


def order_conjunctions(count: int, documents: int, seed: int = 1) -> Workload:
    return Workload(list(numbered(templates.conjunctions(count, seed))), list(orders(documents, seed)))


def routed_orders(count: int, documents: int, seed: int = 1) -> Workload:
    """From 16,000 subscriptions to 320,000, about one of them matches each order."""
    # One in 16,000 conjunctions of three fields matches an order, and one in 320,000 of four.
    wide = min(count, max(0, (320_000 - count) // 19))
    xpaths = [*templates.conjunctions(wide, seed), *templates.conjunctions(count - wide, seed + 1, fields=4)]
    return Workload(list(numbered(xpaths)), list(orders(documents, seed)))


def orders_by_field(documents: int, seed: int = 1) -> Workload:
    """A subscription for each value of three fields, so every order has three matches."""
    xpaths = [f"/order[{name} = '{value}']/@id" for name in ("region", "desk", "venue") for value in FIELDS[name]]
    return Workload(list(numbered(xpaths)), list(orders(documents, seed)))


def dtd_paths(
    dtd: Path, count: int, documents: int, seed: int = 1, vagueness: float = 0.2, tested: bool = False
) -> Workload:
    """`vagueness` is the chance of a `*` at each step, and of a `//`. With `tested`, each path has a predicate."""
    xpaths = paths(Grammar(dtd), count, seed, wildcards=vagueness, descendants=vagueness, tested=tested)
    subscriptions = list(numbered(track(xpaths, "Drawing paths", count)))
    return Workload(subscriptions, _instances(dtd, documents, seed))


@lru_cache(maxsize=1)
def _instances(dtd: Path, count: int, seed: int) -> list[bytes]:
    return list(track(instances(Grammar(dtd), count, seed), "Writing documents", count))


def bookstore_queries(count: int, stores: int, files: int = 1, seed: int = 1) -> Workload:
    documents = [b"".join(bookstores(stores, seed + number)) for number in range(files)]
    return Workload(list(numbered(templates.bookstore_queries(count, stores, seed))), documents)
