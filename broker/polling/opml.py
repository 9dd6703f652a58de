"""The URLs of an OPML list, as feed readers export them."""

import re

from broker.errors import Refused
from broker.protocol.fields import is_http_url
from broker.settings.polling import PolledFeed, PolledList
from xfilter.errors import DocumentError
from xfilter.filter import Filter

_QUERIES = {
    "root": "name(/*)",
    "urls": "//outline[not(ancestor-or-self::outline/@isComment = 'true')]/@*[name() = 'xmlUrl' or name() = 'xmlurl']",
}
_FEED_SCHEME = re.compile(r"^feed:(?=https?://)|^feed(?=://)", re.IGNORECASE)


def read_list(listed: PolledList) -> list[PolledFeed]:
    """Raises `Refused` for any fault, so that a list is taken whole or not at all."""
    # Exports often leave the & of a URL bare.
    outline = Filter(lenient=True)
    for name, xpath in _QUERIES.items():
        outline.add(name, xpath, ignore_namespaces=True)
    try:
        found = outline.select(listed.file)
    except (DocumentError, OSError) as error:
        raise Refused(f"the OPML list {listed.file} cannot be read: {getattr(error, 'strerror', error)}") from None
    if (root := found["root"][0].text).lower() != "opml":
        raise Refused(f"{listed.file} is not an OPML list: its root is <{root}>, not <opml>")
    options = listed.model_dump(exclude={"file"})
    feeds = []
    for node in (node for node in found.get("urls", ()) if node.text.strip()):
        url = _FEED_SCHEME.sub(lambda scheme: "" if scheme[0].endswith(":") else "http", node.text.strip())
        if not is_http_url(url):
            raise Refused(f"the OPML list {listed.file}, line {node.line}: xmlUrl must be an http:// or https:// URL")
        feeds.append(PolledFeed.model_validate({**options, "url": url}))
    if not feeds:
        raise Refused(f"the OPML list {listed.file} has no <outline> with an xmlUrl")
    return feeds
