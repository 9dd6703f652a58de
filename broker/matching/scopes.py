"""Which subscriptions a feed concerns, so that the index wakes no others.

A scope is a feed filter together with the owner's rights to read. Filters are filed by their form, which is where
their wildcards stand: `news/+/storm` and `sport/+/goal` have one. A feed fits at most one filter of each form, so
finding its scopes takes a look-up for each form, however many filters there are.
"""

from collections import Counter
from collections.abc import Sequence

from xfilter.feeds import any_overlap

_REMEMBERED_FEEDS = 16384

Form = tuple[str, ...]
"""For each level, its wildcard or nothing."""


def scope_of(pattern: str, rights: Sequence[str] | None) -> str | None:
    """None for a subscription that sees everything. No filter holds a line end."""
    if rights is None or "#" in rights:
        return None if pattern == "#" else pattern
    return f"{pattern}\n" + "\n".join(rights)


class Scopes:
    def __init__(self) -> None:
        self._uses: dict[str, Counter[str]] = {}
        """By filter, then by scope."""
        self._forms: Counter[Form] = Counter()
        self._of_feed: dict[str, tuple[str, ...]] = {}

    def add(self, scope: str) -> None:
        pattern = scope.partition("\n")[0]
        if (uses := self._uses.get(pattern)) is None:
            uses = self._uses[pattern] = Counter()
            self._forms[_form_of(pattern)] += 1
        if scope not in uses:
            self._of_feed.clear()
        uses[scope] += 1

    def remove(self, scope: str) -> None:
        pattern = scope.partition("\n")[0]
        uses = self._uses[pattern]
        uses[scope] -= 1
        if not uses[scope]:
            del uses[scope]
            self._of_feed.clear()
        if not uses:
            del self._uses[pattern]
            self._forms -= Counter([_form_of(pattern)])

    def of_feed(self, feed: str) -> tuple[str, ...]:
        if (scopes := self._of_feed.get(feed)) is None:
            if len(self._of_feed) >= _REMEMBERED_FEEDS:
                self._of_feed.clear()
            levels = feed.split("/")
            found = (scope for form in self._forms for scope in self._uses.get(_filter_in(form, levels), ()))
            scopes = self._of_feed[feed] = tuple(scope for scope in found if _may_read(scope, feed))
        return scopes


def _form_of(pattern: str) -> Form:
    return tuple(level if level in ("+", "#") else "" for level in pattern.split("/"))


def _filter_in(form: Form, levels: list[str]) -> str:
    """The one filter of this form that a feed could fit, or nothing."""
    if form[-1] == "#":
        levels = [*levels[: len(form) - 1], "#"]
    if len(levels) != len(form):
        return ""
    return "/".join(wildcard or level for wildcard, level in zip(form, levels, strict=True))


def _may_read(scope: str, feed: str) -> bool:
    _, *rights = scope.split("\n")
    return not rights or any_overlap(filter(None, rights), feed)
