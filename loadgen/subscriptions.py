"""Subscriptions as plain data, and the workloads made of them."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from loadgen.progress import track
from xfilter import Filter
from xfilter.xpath import syntax
from xfilter.xpath.parser import parse
from xfilter.xpath.render import render

MOST_MATCHING = 1000
"""So many subscriptions that were made to match are all checked against lxml; of more, a sample is."""


class Subscription(NamedTuple):
    id: str
    xpath: str
    namespaces: dict[str, str] | None = None
    ignore_namespaces: bool = False

    def request(self) -> dict[str, Any]:
        """The arguments of `Filter.add`, which are also the keys of a request to the service."""
        return {key: value for key, value in self._asdict().items() if value and key != "id"}

    def json_line(self) -> str:
        """The form that `xfilter match -s` reads."""
        return json.dumps({"id": self.id, **self.request()}, ensure_ascii=False)

    def add_to(self, subscribed: Filter) -> None:
        subscribed.add(self.id, self.xpath, namespaces=self.namespaces, ignore_namespaces=self.ignore_namespaces)

    def plain(self) -> tuple[str, dict[str, str]]:
        """XPath 1.0 and its prefixes, for other engines. It is rewritten only where it must be."""
        namespaces = dict(self.namespaces or {})
        query = parse(self.xpath, namespaces=namespaces, ignore_namespaces=self.ignore_namespaces)
        has_extensions = self.ignore_namespaces or "" in namespaces or "*:" in self.xpath
        # lxml starts from the root element, and recurses once for each operand of a long list.
        if isinstance(query, syntax.Path) and query.absolute and not has_extensions and len(self.xpath) < 2000:
            return self.xpath, namespaces
        rendered = render(query)
        return rendered.text, dict(rendered.namespaces)


@dataclass(frozen=True)
class Workload:
    subscriptions: Sequence[Subscription]
    documents: Sequence[bytes]
    matching: int = 0
    """So many of the first subscriptions were made to match, and the rest to wait. 0 where they are all alike."""


def numbered(xpaths: Iterable[str]) -> Iterator[Subscription]:
    return (Subscription(f"s{number}", xpath) for number, xpath in enumerate(xpaths))


def loaded(subscriptions: Iterable[Subscription], engine: str = "auto") -> Filter:
    subscribed = Filter(engine=engine)
    for subscription in track(subscriptions, "Adding subscriptions"):
        subscription.add_to(subscribed)
    return subscribed
