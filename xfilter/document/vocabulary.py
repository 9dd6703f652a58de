"""Names that publishers use without declaring them."""

from urllib.parse import quote

from lxml import etree

USUAL_NAMESPACES = {
    "atom": "http://www.w3.org/2005/Atom",
    "content": "http://purl.org/rss/1.0/modules/content/",
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcterms": "http://purl.org/dc/terms/",
    "georss": "http://www.georss.org/georss",
    "itunes": "http://www.itunes.com/dtds/podcast-1.0.dtd",
    "media": "http://search.yahoo.com/mrss/",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "slash": "http://purl.org/rss/1.0/modules/slash/",
    "sy": "http://purl.org/rss/1.0/modules/syndication/",
    "wfw": "http://wellformedweb.org/CommentAPI/",
    "xlink": "http://www.w3.org/1999/xlink",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
}


def guess_namespace(prefix: str) -> str:
    return USUAL_NAMESPACES.get(prefix) or f"urn:xfilter:undeclared:{quote(prefix)}"


def is_name(name: bytes) -> bool:
    """Whether it is one, given that its ASCII characters would do."""
    try:
        return name.isascii() or bool(etree.QName(name.decode()))
    except ValueError:
        return False


def html_entity(name: str) -> str | None:
    # Imported late: the table is large, and few documents need it.
    from html.entities import html5

    return html5.get(f"{name};")
