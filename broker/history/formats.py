"""Entries of the log as their readers get them: JSON items, and an Atom feed (RFC 4287)."""

import json
import re
import uuid
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from lxml import etree
from pydantic_core import to_json

from broker.protocol.fields import is_http_url
from broker.store.matchlog.queues import Entry

ATOM = "http://www.w3.org/2005/Atom"
TITLE_CHARACTERS = 120
CONTENT_CHARACTERS = 4000
# XML 1.1 documents can hold characters that the feed, in XML 1.0, cannot.
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def item(entry: Entry) -> bytes:
    """The match message with `id` and `time`."""
    return b'%b,"id":%d,"time":%b}' % (entry.message[:-1], entry.id, to_json(entry.time))


def page(items: Sequence[bytes], following: int | None) -> bytes:
    return b'{"items":[%b],"next":%b}' % (b",".join(items), to_json(following))


def atom_feed(key: str, created: float, url: str, newest_first: Sequence[Entry], limit: int) -> bytes:
    """Each node is an entry. All that came from documents is plain text, and a link is only ever http or https."""
    feed = etree.Element(f"{{{ATOM}}}feed", nsmap={None: ATOM})
    _add(feed, "id", _urn(key))
    _add(feed, "title", key)
    _add(feed, "updated", _date(max((entry.time for entry in newest_first), default=created)))
    _add(_add(feed, "author"), "name", key.partition("/")[0])
    _add(feed, "link", rel="self", href=url)
    feed.extend(list(islice((one for entry in newest_first for one in _atom_entries(entry)), limit)))
    etree.cleanup_namespaces(feed)
    return etree.tostring(feed, xml_declaration=True, encoding="utf-8", pretty_print=True)


def _atom_entries(entry: Entry) -> Iterator[etree._Element]:
    match = json.loads(entry.message)
    notice: dict[str, Any] = {"text": f"A document on {match['feed']} matched"}
    for number, node in enumerate(match.get("nodes") or [notice]):
        fields = {name: (value or "").strip() for name, value in node.get("fields", {}).items()}
        text = " ".join(node["text"][:CONTENT_CHARACTERS].split())
        element = etree.Element(f"{{{ATOM}}}entry", nsmap={None: ATOM})
        _add(element, "id", _urn(f"{entry.identity}/{number}"))
        _add(element, "title", fields.get("title") or text[:TITLE_CHARACTERS] or notice["text"])
        _add(element, "updated", _date(entry.time))
        _add(element, "category", term=match["feed"])
        if has_link := is_http_url(fields.get("link", "")):
            _add(element, "link", href=fields["link"])
        if summary := fields.get("summary"):
            _add(element, "summary", summary)
        if not has_link:
            # Atom requires one or the other.
            _add(element, "content", summary or text)
        yield element


def _add(parent: etree._Element, name: str, text: str = "", **attributes: str) -> etree._Element:
    legal = {attribute: _NOT_XML.sub("\ufffd", value) for attribute, value in attributes.items()}
    child = etree.SubElement(parent, f"{{{ATOM}}}{name}", legal)
    child.text = _NOT_XML.sub("\ufffd", text) or None
    return child


def _urn(name: str) -> str:
    return uuid.uuid5(uuid.NAMESPACE_URL, f"xfilter:{name}").urn


def _date(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")
