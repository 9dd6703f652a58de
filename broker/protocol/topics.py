"""The topic table, and the rules that keep users' names from changing a topic's meaning."""

import re
from dataclasses import dataclass
from functools import lru_cache

from broker.errors import Refused

DEFAULT_PREFIX = "xfilter"
MAX_NAME_BYTES = 256
MAX_FEED_BYTES = 1024

# MQTT lets a broker close the connection on control characters and non-characters, and Mosquitto does.
_NON_CHARACTERS = "".join(chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF))
ILLEGAL_IN_TOPIC = re.compile(f"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef{_NON_CHARACTERS}+#]")
_NATS_WILDCARDS = ("*", ">")


def check_level(text: str, what: str = "name") -> None:
    """Refuse what cannot be one level of a topic on any broker."""
    if not text:
        raise Refused(f"the {what} is empty")
    if found := ILLEGAL_IN_TOPIC.search(text) or re.search("/", text):
        raise Refused(f"the {what} {text[:80]!r} cannot contain {found[0]!r}")
    if len(text.encode()) > MAX_NAME_BYTES:
        raise Refused(f"the {what} {text[:40]!r}... is longer than {MAX_NAME_BYTES} bytes")


def check_name(text: str, what: str = "name") -> None:
    """Refuse an owner or a name that some broker, the embedded one included, would not carry."""
    check_level(text, what)
    if re.search(r"\s", text):
        raise Refused(f"the {what} {text!r} cannot contain white space")
    if text in _NATS_WILDCARDS:
        raise Refused(f"the {what} cannot be {text!r}")


def check_feed(feed: str) -> None:
    if len(feed.encode(errors="replace")) > MAX_FEED_BYTES:
        raise Refused(f"the feed's name is longer than {MAX_FEED_BYTES:,} bytes")
    if "" in feed.split("/"):
        raise Refused(f"the feed {feed!r} has an empty level: write a name such as news or news/eu")
    if found := re.search("[+#]", feed):
        raise Refused(f"the feed {feed!r} cannot contain {found[0]!r}: wildcards belong in a subscription's filter")
    for level in feed.split("/"):
        check_name(level, "feed's level" if "/" in feed else "feed")


@lru_cache(maxsize=1024)
def check_filter(pattern: str) -> None:
    levels = pattern.split("/")
    wildcards_left_out = [level for level in levels[:-1] if level != "+"]
    if levels[-1] not in ("+", "#"):
        wildcards_left_out.append(levels[-1])
    if not pattern or ILLEGAL_IN_TOPIC.search("".join(wildcards_left_out)) or len(pattern.encode()) > MAX_FEED_BYTES:
        raise Refused(
            f"{pattern[:80]!r} is not a topic filter: + stands for one whole level and a final # for the rest, "
            "as in news/+/storms or news/#"
        )


@dataclass(frozen=True, slots=True)
class Topics:
    """A subscription's `key` is `<owner>/<name>`. An owner alone, or no key at all, addresses a listing."""

    prefix: str = DEFAULT_PREFIX

    def documents(self, feed: str) -> str:
        return f"{self.prefix}/in/{feed}"

    def requests(self, key: str) -> str:
        return f"{self.prefix}/subscriptions/{key}" if key else f"{self.prefix}/subscriptions"

    def status(self, key: str) -> str:
        return f"{self.prefix}/status/{key}" if key else f"{self.prefix}/status"

    def matches(self, key: str) -> str:
        return f"{self.prefix}/matches/{key}"

    def rejected(self, feed: str) -> str:
        # A stock client can publish to a topic so long that no longer one exists.
        clipped = feed.encode()[:MAX_FEED_BYTES].decode(errors="ignore")
        return f"{self.prefix}/rejected/{clipped}" if feed else f"{self.prefix}/rejected"

    def probe(self, client_id: str) -> str:
        return f"{self.prefix}/probe/{client_id}"

    def feed_of(self, topic: str) -> str:
        """Outside `in/`, the whole topic is the feed."""
        return "" if topic == f"{self.prefix}/in" else topic.removeprefix(self.documents(""))

    def key_of(self, topic: str) -> str:
        """The part of a request, status or match topic that follows its kind."""
        return topic[len(self.prefix) + 1 :].partition("/")[2]
