"""The library's public face."""

from collections.abc import Iterator, Mapping

from xfilter.document.sources import Source
from xfilter.limits import Limits
from xfilter.matcher import Matcher
from xfilter.results import Match, Node, Plan


class Filter:
    """A live set of XPath subscriptions. Safe to share between threads.

    `engine` is `auto`, `joins`, `stream` or `tree`. A named engine runs every query itself, and `add` refuses a
    query outside its fragment. `lenient` also accepts documents whose repair needs a guess.

    A document is `bytes`, a `str` of XML, a `Path`, a binary file, or an iterable of `bytes` cut anywhere.
    """

    def __init__(self, *, engine: str = "auto", lenient: bool = False, limits: Limits = Limits()) -> None:
        self._matcher = Matcher(engine=engine, lenient=lenient, limits=limits)

    def __len__(self) -> int:
        return len(self._matcher)

    def __contains__(self, id: object) -> bool:
        return id in self._matcher

    def add(
        self,
        id: str,
        xpath: str,
        *,
        namespaces: Mapping[str, str] | None = None,
        ignore_namespaces: bool = False,
        version: str | None = None,
        fields: Mapping[str, str] | None = None,
    ) -> None:
        """Subscribe, replacing any subscription of that id. Raises `QueryError`, and then changes nothing.

        `version` is `1.0` or `2.0`; by default 1.0 if the query is valid as such. `fields` maps names to XPaths that
        are evaluated from each selected node, and fill its `Node.fields`.
        """
        self._matcher.add(
            id, xpath, namespaces=namespaces, ignore_namespaces=ignore_namespaces, version=version, fields=fields
        )

    def remove(self, id: str) -> None:
        """Unsubscribe. Raises `KeyError` for an unknown id."""
        self._matcher.remove(id)

    def match(self, document: Source) -> list[str]:
        """Each matching id once, in no promised order."""
        return self._matcher.match(document)

    def select(self, document: Source) -> dict[str, list[Node]]:
        """The nodes of each matching subscription, distinct and in document order."""
        return self._matcher.select(document)

    def count(self, document: Source) -> dict[str, int]:
        """The lengths that `select` would give, without building nodes."""
        return self._matcher.count(document)

    def stream(self, source: Source) -> Iterator[Match]:
        """Each selected node, as soon as it is certain and complete.

        A subscription added once the stream has begun applies from the next document. One removed stops at once.
        """
        return self._matcher.stream(source)

    def explain(self, id: str) -> Plan:
        """What wakes this subscription, what evaluates it, and why. Raises `KeyError` for an unknown id."""
        return self._matcher.explain(id)
