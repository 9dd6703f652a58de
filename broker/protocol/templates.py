"""The operator's templates, of MQTT topics and of webhooks' bodies. What users wrote stays text in both."""

import json
import re
from collections.abc import Mapping
from urllib.parse import quote

from broker.errors import Refused
from broker.protocol.topics import ILLEGAL_IN_TOPIC, MAX_FEED_BYTES

# No brace of JSON is followed by a letter, so a body needs no escapes.
_PLACEHOLDER = re.compile(r"\{([^\W\d][\w.-]*)\}")
_TOPIC_PARTS = ("feed", "owner", "name")
_MATCH_PARTS = (*_TOPIC_PARTS, "subscription", "document", "count", "text")
# NATS also ends a topic at white space, and has wildcards of its own.
_UNSAFE_IN_TOPIC = re.compile(rf"{ILLEGAL_IN_TOPIC.pattern}|\s|(?<![^/])[*>](?![^/])")


class TopicTemplate:
    """Such as `alerts/{feed}/{name}`. Only a feed can fill more than one level."""

    def __init__(self, text: str) -> None:
        self._text = text
        for part in _PLACEHOLDER.findall(text):
            if part not in _TOPIC_PARTS:
                raise Refused(f"a topic cannot hold {{{part}}}: write {{feed}}, {{owner}} or {{name}}")
        fixed = _PLACEHOLDER.sub("x", text)
        if found := _UNSAFE_IN_TOPIC.search(fixed) or re.search(r"^\$|[{}]", fixed):
            raise Refused(f"the topic {text!r} cannot contain {found[0]!r}")
        if "" in fixed.split("/") or len(fixed.encode()) > MAX_FEED_BYTES:
            raise Refused(f"{text[:80]!r} is not a topic: write one such as alerts/{{feed}}/{{name}}")

    def render(self, feed: str, key: str) -> str:
        owner, _, name = key.partition("/")
        feed = feed.encode(errors="replace")[:MAX_FEED_BYTES].decode(errors="ignore")
        topic = self._text.format(feed=feed, owner=owner, name=name)
        return _UNSAFE_IN_TOPIC.sub(lambda found: quote(found[0]), topic)

    def may_fit(self, pattern: str) -> bool:
        """Whether some feed and names could give a topic that fits the filter. In doubt, they could."""
        ours, theirs = self._text.split("/"), pattern.split("/")
        for level, other in zip(ours, theirs, strict=False):
            start, has_feed, _ = level.partition("{feed}")
            fixed_parts = _PLACEHOLDER.split(start + has_feed)[::2]
            if other not in ("+", "#") and not re.fullmatch(".*".join(map(re.escape, fixed_parts)), other):
                return False
            if other == "#" or has_feed:
                return True
        return len(ours) <= len(theirs) and theirs[len(ours) :] in ([], ["#"])

    def filter_for(self, owner: str) -> str | None:
        """A filter for the owner's topics, or None if a placeholder is part of a level, which no filter can say."""
        levels: list[str] = []
        for level in self._text.split("/"):
            if level == "{feed}":
                return "/".join([*levels, "#"])
            if level != "{name}" and ("{name}" in level or "{feed}" in level):
                return None
            levels.append(level.format(owner=owner, name="+"))
        return "/".join(levels)


class BodyTemplate:
    """JSON with placeholders in its strings, such as `{"text": "{title} {link}"}`."""

    def __init__(self, text: str) -> None:
        self._text = text
        names = set(_PLACEHOLDER.findall(text))
        self.fields = sorted(names.difference(_MATCH_PARTS))
        """Those that a subscription must have."""
        self.takes_a_node = bool(self.fields) or "text" in names
        try:
            # An x is valid only inside a string, and not after a backslash.
            json.loads(_PLACEHOLDER.sub("x", text))
        except ValueError as error:
            raise Refused(
                f'it must be JSON with placeholders inside its strings, such as {{"text": "{{title}}"}}: {error}'
            ) from None

    def render(self, message: bytes) -> bytes:
        """A field outranks a part of the match that has the same name. What is missing is empty."""
        match = json.loads(message)
        node = (match.get("nodes") or [{}])[0]
        owner, _, name = match["subscription"].partition("/")
        values: Mapping[str, object] = {
            **{part: match[part] for part in ("feed", "subscription", "document", "count")},
            **{"owner": owner, "name": name, "text": node.get("text")},
            **node.get("fields", {}),
        }

        def fill(found: re.Match[str]) -> str:
            value = values.get(found[1])
            return json.dumps("" if value is None else str(value), ensure_ascii=False)[1:-1]

        return _PLACEHOLDER.sub(fill, self._text).encode()
