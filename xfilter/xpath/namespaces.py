"""Prefix bindings: checking the user's, and resolving a name test against them."""

import re
from collections.abc import Mapping

from xfilter.errors import QueryError

XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace"

NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Namespaces = Mapping[str, str]


def check_namespaces(namespaces: Namespaces) -> None:
    if not hasattr(namespaces, "items"):
        raise TypeError(f"namespaces must map prefixes to URIs, and cannot be a {type(namespaces).__name__}")
    for prefix, uri in namespaces.items():
        if not isinstance(prefix, str) or not isinstance(uri, str):
            raise QueryError(
                f"namespaces maps text to text, not {prefix!r} to {uri!r}. The default namespace has the prefix ''."
            )
        if prefix and not uri:
            raise QueryError(f"the prefix {prefix!r} is bound to an empty namespace URI")
        if not uri.isprintable() and NOT_XML.search(uri):
            raise QueryError(f"the namespace URI of the prefix {prefix!r} holds a character that XML does not allow")


def bound_uri(prefix: str, namespaces: Namespaces) -> str | None:
    """The URI of a prefix, or None. The empty prefix gives the default namespace of elements."""
    if prefix == "xml":
        return XML_NAMESPACE
    return namespaces.get(prefix, None if prefix else "")
