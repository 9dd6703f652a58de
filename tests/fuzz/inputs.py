"""Queries and documents, damaged a little, so that many get past the first check."""

import gzip
import re

from tests.xfilter.generators import DOWN, EVERY_AXIS, VERTICAL, Queries, document

QUERY_PIECES = (
    *"[]()/@*|,.:'\"$=<>!+- \n\0{}é’😀", "//", "..", "::", "*:", "n:", "xml:", " and ", " or ", " div ", " mod ",
    "1e", "0",
    "1e999", "99999999999", "not(", "last()", "position()", "text()", "node()", "id(", "true()", "namespace::", "''",
    "attribute::", "following::", "processing-instruction('p')", "string()", "count(", "{n0}", "\udc80", "\uffff",
)  # fmt: skip
DOCUMENT_PIECES = (
    *(bytes([byte]) for byte in b"<>&;/=\"' \r\n\t:\0\x01\x80\xc3\xe9\xff"), b"<a>", b"</a>", b"<b/>", b"<p:a/>", b"-",
    b"<![CDATA[x]]>", b"<![CDATA[", b"]]>", b"<!--", b"-->", b"<?", b"?>", b"&e;", b"&m;", b"&nbsp;", b"&who;", b"&#0;",
    b"&#x1F600;", b"&amp;", b' xmlns="urn:n"', b' xmlns=""', b' xml:id="x"', b' p:x="1"', b"\xef\xbb\xbf", b"\r\n",
)  # fmt: skip
PROLOGS = (
    b"", b"", b'<?xml version="1.0"?>', b'\n<?xml version="1.0" encoding="ISO-8859-1"?>', b"\xef\xbb\xbf",
    b"<?p?><!DOCTYPE a [<!ENTITY e 'x'><!ENTITY m '1<b x=\"&e;\">&e;</b><!--x-->'><!--d-->]>",
    b"<!DOCTYPE a [<!ATTLIST a y CDATA '2' x ID #IMPLIED><!ENTITY % p '<!ENTITY e \"\">'>%p;<!ENTITY m '&m;'>]>",
)  # fmt: skip


def queries(random, streamable=False):
    """A generator for some fragment of XPath."""
    return Queries(
        random,
        axes=random.choice((DOWN, VERTICAL) if streamable else (DOWN, VERTICAL, EVERY_AXIS, EVERY_AXIS)),
        negation=random.random() < 0.7,
        positions=random.choice(("none", "forward") if streamable else ("none", "forward", "all", "all")),
        functions=not streamable and random.random() < 0.4,
        extras=random.random() < 0.6,
    )


def any_document(random):
    return document(random, random.choice((3, 10, 30, 30, 60))) + random.choice((b"", b"", b"<!--x--><?p?>"))


def large_document(random):
    """Wide and deep, with many parts."""
    parts, depth = [b"<a>"], 1
    for _ in range(random.choice((20, 100, 300))):
        rise = random.randint(-min(2, depth - 1), 2 if depth < 40 else 0)
        parts += [b"<a>" * rise + b"</a>" * -rise, any_document(random)]
        depth += rise
    return b"".join(parts) + b"</a>" * depth


def damaged(random, parts, pieces):
    parts = list(parts)
    for _ in range(random.choice((1, 1, 1, 2, 5))):
        at, other = random.randint(0, len(parts)), random.randint(0, len(parts))
        inserted = random.choice(([], [random.choice(pieces)], [random.choice(pieces)], parts[other : other + 4]))
        parts[at : at + random.choice((0, 0, 1, 1, 3))] = inserted
    return parts


def damaged_query(random, xpath):
    return "".join(damaged(random, re.findall(r"[\w-]+|::|//|.", xpath), QUERY_PIECES))


def damaged_document(random):
    prolog, body = random.choice(PROLOGS), any_document(random)
    if b"ENTITY" in prolog:
        body = body.replace(b">x", b">&e;").replace(b">1", b">&m;")
    data = b"".join(damaged(random, re.findall(rb"<[^<>]*>|\w+|.", prolog + body, re.S), DOCUMENT_PIECES))
    form = random.randrange(10)
    if form == 0:
        data = data.decode(errors="replace").encode("utf-16")
    elif form == 1:
        data = gzip.compress(data, mtime=0)
    if random.random() < 0.3:
        data = b"".join(damaged(random, (bytes([byte]) for byte in data), DOCUMENT_PIECES))
    return data


def cut(random, data):
    start, longest = 0, random.choice((1, 3, 20, 200))
    while start < len(data):
        yield data[start : (start := start + random.randint(1, longest))]
