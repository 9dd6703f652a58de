"""Subscriptions as plain data, and the workloads made of them."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from loadgen.progress import track
from xfilter import Filter
from xfilter.xpath.parser import parse
from xfilter.xpath.render import render


class Subscription(NamedTuple):
    id: str
    xpath: str
    namespaces: Mapping[str, str] | None = None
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
        """XPath 1.0 and its prefixes, for other engines. Our own parser has a part in it only where it must."""
        namespaces = dict(self.namespaces or {})
        is_plain = self.xpath.startswith("/") and not any(mark in self.xpath for mark in ("*:", "|"))
        if is_plain and not self.ignore_namespaces and "" not in namespaces:
            return self.xpath, namespaces
        rendered = render(parse(self.xpath, namespaces=namespaces, ignore_namespaces=self.ignore_namespaces))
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
