"""What is wrong with the arguments that come with a query. `binding.pxd` calls these only when it has a doubt."""

import re

from xfilter.errors import QueryError
from xfilter.xpath.namespaces import Namespaces

VERSIONS = ("1.0", "2.0")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def check_query(xpath: str, max_length: int) -> None:
    if not isinstance(xpath, str):
        raise TypeError(f"a query must be a str, not {type(xpath).__name__}")
    if len(xpath) > max_length:
        raise QueryError(f"the query has {len(xpath):,} characters, and max_query_length is {max_length:,}", max_length)
    try:
        xpath.encode()
    except UnicodeEncodeError as error:
        raise QueryError("the query holds bytes that are not valid text; write it in UTF-8", error.start) from None


def check_version(version: str | None) -> None:
    if version is not None and version not in VERSIONS:
        raise QueryError(f"the XPath version must be '1.0' or '2.0', not {version!r}")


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
        if not uri.isprintable() and _NOT_XML.search(uri):
            raise QueryError(f"the namespace URI of the prefix {prefix!r} holds a character that XML does not allow")
        if not prefix.isascii() and _NOT_XML.search(prefix):
            raise QueryError(f"the prefix {prefix!r} holds a character that XML does not allow")
