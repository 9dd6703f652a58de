"""Split an RSS or Atom document into one document for each entry, and tell entries apart.

An entry has two digests. Its `key` stands for its id, and survives an edit. Its `content` stands for what it says,
and survives a change of layout or of the feed's URL. It has been seen if either has. An entry with no id, or with an
id that another entry of the same response has too, is known by its content alone.

The ledger stores these digests: a change to how they are made needs a new format version.
"""

import hashlib
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import accumulate
from urllib.parse import urljoin
from uuid import uuid4

from lxml import etree

from broker.outbound import mail_date

_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'
_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
_XML_BASE = "{http://www.w3.org/XML/1998/namespace}base"
_ATOM = ("{http://www.w3.org/2005/Atom}", "{http://purl.org/atom/ns#}")
_RSS_1 = ("{http://purl.org/rss/1.0/}", "{http://my.netscape.com/rdf/simple/0.9/}")
_DATES = ("pubDate", "published", "date", "updated")
# These change while the entry stays the same.
_COUNTERS = {
    "{http://purl.org/rss/1.0/modules/slash/}comments",
    "{http://purl.org/rss/1.0/modules/slash/}hit_parade",
    "{http://purl.org/syndication/thread/1.0}total",
    "{http://search.yahoo.com/mrss/}community",
}


@dataclass(frozen=True, slots=True)
class Entry:
    key: bytes
    content: bytes
    date: float | None
    markup: bytes
    offset: int
    """Where it belongs in the frame."""
    link: str
    """Empty if it has none. It may be relative."""


@dataclass(frozen=True, slots=True)
class SplitFeed:
    frame: bytes
    """The feed's document with no entries."""
    entries: list[Entry]
    """Distinct, and oldest first."""

    def document(self, entry: Entry) -> bytes:
        """The feed's document with only `entry` left in it."""
        return self.frame[: entry.offset] + entry.markup + self.frame[entry.offset :]


def split_feed(root: etree._Element, source: bytes) -> SplitFeed | None:
    """None if `root` is not RSS or Atom. Ids count only within one `source`: two sites may both number from 1."""
    elements = _find_entries(root)
    if elements is None:
        return None
    pieces = _cut_around(root, elements)
    frame, markups = pieces[::2], pieces[1::2]
    distinct: dict[bytes, tuple[str, float | None, bytes, int, str]] = {}
    for element, markup, offset in zip(elements, markups, accumulate(map(len, frame)), strict=False):
        distinct.setdefault(_content(element), (_id(element), _date(element), markup, offset, _link(element)))
    uses = Counter(id_ for id_, *_ in distinct.values())
    entries = [
        Entry(digest(source + id_.encode()) if id_ and uses[id_] == 1 else content, content, date, markup, offset, link)
        for content, (id_, date, markup, offset, link) in distinct.items()
    ]
    # Feeds put the newest on top by custom, but dates are the better guide where every entry has one.
    entries.reverse()
    if all(entry.date is not None for entry in entries):
        entries.sort(key=lambda entry: entry.date or 0.0)
    return SplitFeed(b"".join(frame), entries)


def digest(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=16).digest()


def _find_entries(root: etree._Element) -> list[etree._Element] | None:
    """In document order."""
    own, local = _split_tag(root)
    if local == "rss":
        holders = [root, *root.iterchildren(f"{own}channel")]
        return [item for item in root.iter(f"{own}item") if item.getparent() in holders]
    # Some Atom feeds forget their namespace. Other documents called `feed` have no entries.
    if local == "feed" and (own in _ATOM or root.find("entry") is not None):
        return root.findall(f"{own}entry")
    if root.tag == f"{_RDF}RDF":
        for rss in _RSS_1:
            if root.find(f"{rss}channel") is not None:
                return root.findall(f"{rss}item")
    return None


def _split_tag(element: etree._Element) -> tuple[str, str]:
    """`{uri}` and the local name. etree.QName fails on a URI with braces, such as a GUID."""
    opening, _, local = str(element.tag).rpartition("}")
    return f"{{{opening[1:]}}}", local


def _cut_around(root: etree._Element, entries: list[etree._Element]) -> list[bytes]:
    """The document's text, as frame, entry, frame, ... frame. It leaves marks in the tree.

    Cutting the text keeps every prefix as it was written. lxml rewrites them in an element that is moved.
    """
    mark = uuid4().hex
    for entry in entries:
        entry.addprevious(etree.Comment(mark))
        entry.addnext(etree.Comment(mark))
    # Not the DOCTYPE: its entities and defaults have been applied.
    text = _DECLARATION + b"".join(etree.tostring(node, encoding="utf-8") for node in root.xpath("/node()"))
    return text.split(f"<!--{mark}-->".encode())


def _id(entry: etree._Element) -> str:
    """Empty if it has none. A link alone will not do: many feeds give the same one to every entry."""
    own, local = _split_tag(entry)
    stated = entry.findtext(f"{own}{'id' if local == 'entry' else 'guid'}") or entry.get(f"{_RDF}about")
    if stated and stated.strip():
        return stated.strip()
    implied = [(entry.findtext(f"{own}{field}") or "").strip() for field in ("link", "title", "pubDate")]
    return "\0".join(implied) if all(implied) else ""


def _link(entry: etree._Element) -> str:
    """A link that is typed as CAP or as other XML, or else the entry's own."""
    ranked: list[tuple[bool, bool, int, str, etree._Element]] = []
    for link in entry.iterchildren("{*}link", "{*}enclosure"):
        target = (link.get("href") or link.get("url") or link.text or "").strip()
        kind, relation = link.get("type", "").partition(";")[0].strip().lower(), link.get("rel", "alternate")
        is_xml = kind.endswith("xml") and "html" not in kind and relation in ("alternate", "enclosure", "related")
        is_own = relation == "alternate" and _split_tag(link)[1] == "link"
        if target and (is_xml or is_own):
            ranked.append((not (is_xml and "cap" in kind), not is_xml, len(ranked), target, link))
    if not ranked:
        return ""
    *_, target, link = min(ranked)
    with suppress(ValueError):
        for element in [link, *link.iterancestors()]:
            target = urljoin(element.get(_XML_BASE, ""), target)
    return target


def _content(entry: etree._Element) -> bytes:
    """A digest that ignores prefixes, comments, spacing, the order of attributes, and counters."""
    parts = [
        (node.tag, sorted(node.items()), "".join([node.text or "", *(child.tail or "" for child in node)]).split())
        for field in entry.iterchildren(etree.Element)
        if field.tag not in _COUNTERS
        for node in field.iter(etree.Element)
    ]
    return digest(ascii((sorted(entry.items()), (entry.text or "").split(), parts)).encode())


def _date(entry: etree._Element) -> float | None:
    text = next((text.strip() for name in _DATES if (text := entry.findtext(f"{{*}}{name}"))), "")
    try:
        date = datetime.fromisoformat(text)
    except ValueError:
        return mail_date(text)
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
