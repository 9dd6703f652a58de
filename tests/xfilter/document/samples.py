"""Seeded documents that use all that the vector reader accepts, and ways to damage them."""

import os
from random import Random

SEEDS = range(int(os.environ.get("XFILTER_SEEDS", "2")))

NAMES = ["a", "b", "item", "_x.y-1", "é", "名前", "xmlish", "n" * 15, "n" * 16, "n" * 31, "n" * 32, "n" * 70 + "z"]
WORDS = [
    "x",
    "plain words ",
    " ",
    "\n",
    "\r\n",
    "\r",
    "\t",
    "é",
    "€",
    "😀",
    "\ufffd",
    ">",
    "]x",
    "] ]",
    "/",
    "=",
    "w" * 70,
]
REFERENCES = ["&lt;", "&gt;", "&amp;", "&quot;", "&apos;", "&#10;", "&#13;", "&#x9;", "&#xE9;", "&#0000128512;"]
BLANKS = [" ", " ", " ", "\n", "\r\n", "\r", "\t", "  \n "]
PROLOGS = ["", "", '<?xml version="1.0"?>', "\ufeff<?xml version = '1.0'\nencoding='utf-8' standalone='no' ?>\n"]
DOCTYPES = ["", "", "", "<!DOCTYPE a>", '<!DOCTYPE p:a SYSTEM "a>b" >\n', "<!DOCTYPE a PUBLIC '-//X//Y'\n'a.dtd'>"]

# Inside a root that declares the prefixes p and q alike.
CONSTRUCTS = [
    *(text.encode() for text in ["é", "€", "😀", "\ud7ff\ue000\ufffd\U0010ffff", "<é é='é'/>", *REFERENCES]),
    *(b"\r\n", b"\r\r\n\n", b"]]", b"]>", b"]]&gt;", b"<![CDATA[]]>", b"x<![CDATA[<&]\r\n]]]><![CDATA[>]]>y"),
    *(b"<!---->", b"<!--<a>&-\r\n-->", b"<?p?>", b"<?p \n?x<&\r?>", b"<?xml-model x?>", b"<b/>", b"<b\n/>"),
    *(b"<b></b\n>", b"<b k='\"'  l=\"'>]]>\"\n></b>", b"<b k = 'a\r\n\t&#9;&amp;'/>", b"<p:b p:k='' k='' xml:id='i'/>"),
    *(b"<b xmlns='u'><b xmlns=''/><b/></b><b/>", b"<z:b z:k='' xmlns:z='&amp;'/>", b"<b q:k='' p:k='' xmlns:p='v'/>"),
    b"<b xmlns:xml='http://www.w3.org/XML/1998/namespace'/>",
    b"<b k=''/><b k=''/><bb/><b kk=''/><b\tk=''/><b k =''/><p:b/><p:b/><b xmlns:p='v'><p:b/><p:b/></b>",
    b"<%b></%b>" % (b"n" * 64, b"n" * 64),
]
BROKEN = [
    *(b"\x00", b"\x0b", b"\x1f", b"\x80", b"\xc3", b"\xc3\xa9\xa9", b"\xc1\xbf", b"\xe2\x82", b"\xe0\x9f\xbf"),
    *(b"\xed\xa0\x80", b"\xef\xbf\xbe", b"\xef\xbf\xbf", b"\xf0\x9f\x98", b"\xf0\x8f\xbf\xbf", b"\xf4\x90\x80\x80"),
    *(b"\xf5\x80\x80\x80", b"&", b"&lt", b"&lx;", b"&amp ", b"&quot", b"&#;", b"&#x;", b"&#X41;", b"&#0;", b"&#xD800;"),
    *(b"&#xFFFE;", b"&#x110000;", b"&#4294967361;", b"]]>", b"<![CDATA[]]>]]>", b"<![cdata[]]>", b"<!-- -- -->"),
    *(b"<!--->", b"<??>", b"<?xml ?>", b"<?XmL?>", b"<?p:q?>", b"<?p/?>", b"<!DOCTYPE a>", b"<>", b"< b/>", b"<1/>"),
    *(b"<b/ >", b"<b></bb>", b"<bb></b>", b"<b></ b>", b"<b k/>", b"<b k=1/>", b"<b k='<'/>", b"<b k='&'/>"),
    *(b"<b k=''l=''/>", b"<b k='' k=''/>", b"<b p:k='' q:k=''/>", b"<z:b/>", b"<b z:k=''/>", b"<p:/>", b"<p:b:c/>"),
    *(b"<b xmlns:z='u'/><z:b/>", b"<b xmlns:z='u'><z:b/></b><z:b/>", b"<b xmlns:z=''/>", b"<b xmlns='u' xmlns='u'/>"),
    *(b"<b xmlns:xml='u'/>", b"<b xmlns:xmlns='u'/>", b"<b xmlns='http://www.w3.org/2000/xmlns/'/>", b"<xmlns:b/>"),
    *(b"<b xmlns:z='http://www.w3.org/XML/1998/namespace'/>", b"<b xmlns:='u'/>", "<b\u00d7/>".encode(), b"</r><r>"),
]


def documents(count, seed):
    random = Random(seed)
    return [document(random) for _ in range(count)]


def document(random):
    before, between, after = ("".join(_aside(random) for _ in range(random.randrange(3))) for _ in range(3))
    prolog = random.choice(PROLOGS) + before + random.choice(DOCTYPES) + between
    return (prolog + _element(random, [], 4) + after).encode()


def damaged(data, random):
    """With one byte changed, added or removed."""
    at = random.randrange(len(data))
    byte = random.choice([bytes([random.randrange(256)]), bytes([random.choice(b"<>/&;\"'=:]-?! \r")]), b""])
    return data[:at] + byte + data[at + (not byte or random.random() < 0.7) :]


def _some(random, choices):
    return "".join(random.choices(choices, k=random.randrange(4)))


def _aside(random):
    words = _some(random, [*WORDS, "<", "&", "- "])
    return random.choice([f"<!--{words}-->", f"<?{random.choice(NAMES)} {words}?>", random.choice(BLANKS)])


def _blank(random):
    return random.choice(BLANKS) if random.random() < 0.1 else ""


def _element(random, prefixes, depth):
    declared = [prefix for prefix in ("", "p", "q") if random.random() < 0.15]
    prefixes = [*prefixes, *(f"{prefix}:" for prefix in declared if prefix)]
    name = random.choice(["", "", *prefixes]) + random.choice(NAMES)
    pairs = [(f"xmlns:{p}", random.choice("uv")) if p else ("xmlns", random.choice(["", "u", "v"])) for p in declared]
    for local in random.sample(NAMES, random.choice([0, 0, 1, 3])):
        pairs.append((random.choice(["", "", "xml:", *prefixes]) + local, _some(random, WORDS + REFERENCES)))
    random.shuffle(pairs)
    tag = f"<{name}"
    for key, value in pairs:
        quote = random.choice("\"'")
        tag += f"{random.choice(BLANKS)}{key}{_blank(random)}={_blank(random)}{quote}{value}{quote}"
    if not depth or random.random() < 0.1:
        return f"{tag}{_blank(random)}/>"
    content = "".join(_content(random, prefixes, depth) for _ in range(random.randrange(6)))
    return f"{tag}{_blank(random)}>{content}</{name}{_blank(random)}>"


def _content(random, prefixes, depth):
    draw = random.random()
    if draw < 0.5:
        return _element(random, prefixes, depth - 1)
    if draw < 0.8:
        return _some(random, WORDS + REFERENCES)
    return _aside(random) if draw < 0.9 else f"<![CDATA[{_some(random, [*WORDS, '<b>', '&'])}]]>"
