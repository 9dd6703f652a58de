"""A prefix for every namespace of a document, so that nobody has to bind one by hand."""

import re
from collections.abc import Iterable
from itertools import chain, count

from xfilter.document.tape import Tape
from xfilter.xpath.namespaces import XML_NAMESPACE

_NAME_CHARACTER = r"[\w.\xb7-\U0010ffff-]"
_PREFIX = re.compile(rf"(?<!{_NAME_CHARACTER})({_NAME_CHARACTER}+):(?!:)")

# For default namespaces, by a part of the URI. Any other is named after the element that declares it.
_CUSTOMARY = {
    "www.w3.org/2005/Atom": "atom",
    "www.w3.org/1999/xhtml": "html",
    "purl.org/rss/1.0": "rss",
    ":emergency:cap:": "cap",
    ":iso:20022:": "iso",
    "urn:hl7-org:v3": "hl7",
    "hl7.org/fhir": "fhir",
    ":specification:ubl:": "ubl",
    "/win/2004/08/events/": "win",
    "mtconnect.org": "mt",
}


def choose_prefixes(tape: Tape) -> dict[str, str]:
    """Prefix to URI. The document's own prefixes come first, and keep their names unless it binds one twice."""
    chosen = {"xml": XML_NAMESPACE}
    defaults: dict[str, str] = {}
    declared: dict[tuple[str, str], None] = {}
    for row in range(len(tape)):
        for prefix, uri in tape.in_scope(row) if tape.kind(row) == "element" else ():
            if prefix and prefix != "xml":
                declared[prefix, uri] = None
            elif not prefix and uri and uri not in defaults:
                defaults[uri] = _invent(uri, tape.local_name(row).lower())
    named = {uri for _, uri in declared}
    for wish, uri in [*declared, *((wish, uri) for uri, wish in defaults.items() if uri not in named)]:
        candidates = chain([wish], (f"{wish}{number}" for number in count(2)))
        chosen[next(prefix for prefix in candidates if prefix not in chosen)] = uri
    return chosen


def used_by(xpaths: Iterable[str], prefixes: dict[str, str]) -> dict[str, str]:
    """The bindings that these queries need. Any query may need the default namespace."""
    outside_literals = " ".join(re.sub(r"'[^']*'|\"[^\"]*\"", " ", xpath) for xpath in xpaths)
    # A name cannot start with a digit, a dot or a hyphen: `1-a:b` is a subtraction.
    written = {name.lstrip("0123456789.-") for name in _PREFIX.findall(outside_literals)}
    written.add("")
    return {prefix: uri for prefix, uri in prefixes.items() if prefix in written and prefix != "xml"}


def _invent(uri: str, element: str) -> str:
    customary = (prefix for part, prefix in _CUSTOMARY.items() if part in uri)
    return next(customary, element if element.isascii() and len(element) <= 8 else "ns")
