import gzip
import re
from html.entities import codepoint2name, html5

import pytest
from lxml import etree

from tests.xfilter.document.ways import grown, markup, whole
from xfilter import DocumentError, Filter

ENTRIES = "//*[local-name()='item' or local-name()='entry']"
QUERIES = ["/*", "/*/*[last()]/@*", "/*/*[1]/*[last()]", "/*/*[last()]/*[last()][contains(., ' ')]", "/*/comment()"]


@pytest.mark.parametrize("size", [None, 13])
@pytest.mark.parametrize(
    ("name", "cause", "entries", "text"),
    [
        ("AmazonWebServicesBlog.xml", None, 10, ""),
        ("TechCrunch.xml", None, 20, ""),
        ("youtube_atom.xml", None, 15, ""),
        ("atom_example_4.xml", None, 1, ""),
        ("itunes-keywords-array.rss", None, 1, ""),
        ("rss_2.0_dbengines.xml", None, 1, "\xa0"),
        ("saxerror.xml", "line 15.*bare '&'", 3, r"\?\w+=\w+&\w"),
        ("AtomSpecialCharacters.xml", "line 43.*control character", 1, ""),
        ("PaulDixExplainsNothingWFW.xml", "line 45.*prefix 'wfw'", 5, ""),
        ("miniflux-no_encoding_ISO-8859-1.xml", "line 12.*encoding", 10, "diffère"),
        ("uolNoticias.rss", "line 5.*encoding", 15, "Notícias"),
    ],
)
def test_untidy_feeds(corpus, size, name, cause, entries, text):
    data = (corpus / "untidy" / name).read_bytes()

    def read(lenient):
        return whole(data, lenient=lenient) if size is None else grown(data, size=size, lenient=lenient)

    root = read(lenient=True)
    assert len(root.xpath(ENTRIES)) == entries
    assert re.search(text, root.xpath("string()"))
    if cause is None:
        assert markup(read(lenient=False)) == markup(root)
    else:
        with pytest.raises(DocumentError, match=f"{cause}.*--lenient"):
            read(lenient=False)


@pytest.mark.parametrize("name", ["miniflux-no_encoding_ISO-8859-1.xml", "uolNoticias.rss"])
def test_undeclared_latin_1_keeps_every_accent(corpus, name):
    data = (corpus / "untidy" / name).read_bytes()
    assert markup(whole(data, lenient=True)) == markup(etree.fromstring(data.decode("cp1252")))


@pytest.mark.parametrize("lenient", [False, True])
def test_a_feed_that_is_cut_short_is_always_refused(corpus, read, lenient):
    with pytest.raises(DocumentError, match=r"line 19.*cut short"):
        read((corpus / "untidy" / "rss_2.0_invalid_1.xml").read_bytes(), lenient=lenient)


def test_dblp_reads_without_its_dtd(corpus):
    for path in (corpus / "classic" / "dblp").glob("*.xml"):
        assert "ü" in whole(path).xpath("string()")


def resaved(root):
    """The document in each ordinary form. All have a declaration and the same lines, but `blank start` has two more."""
    body = markup(root)
    outside_comments = r"(<!--.*?-->|<\?.*?\?>)|[^\0-\x7f]"

    def saved(label, codec):
        return f'<?xml version="1.0" encoding="{label}"?>\n{body}'.encode(codec, "xmlcharrefreplace")

    def named(found):
        name = None if found[1] else codepoint2name.get(ord(found[0]))
        return f"&{name};" if name and html5[f"{name};"] == found[0] else found[0]

    plain = saved("UTF-8", "utf-8")
    yield "plain", plain
    yield "byte-order mark", saved("UTF-8", "utf-8-sig")
    yield "UTF-16", saved("UTF-16", "utf-16")
    yield "UTF-16 without a mark", saved("UTF-16", "utf-16-be")
    yield "UTF-32", saved("UTF-32", "utf-32")
    yield "UTF-8 declared as UTF-16", saved("utf-16", "utf-8")
    yield "CRLF", plain.replace(b"\n", b"\r\n")
    yield "CR", plain.replace(b"\n", b"\r")
    yield "blank start", b"\r\n \n" + plain
    yield "gzip", gzip.compress(plain, 1)
    yield "HTML entities", re.sub(outside_comments, named, plain.decode(), flags=re.S).encode()
    # A character reference means nothing in a comment.
    if all(comment.text.isascii() for comment in root.iter(etree.Comment)):
        legacy = {"ISO-8859-1": "latin-1", "windows-1252": "cp1252", "EUC-KR": "cp949", "TIS-620": "cp874"}
        yield from ((label, saved(label, codec)) for label, codec in legacy.items())
    yield "GB2312", b'<?xml version="1.0" encoding="GB2312"?>\n' + body.encode("gb18030")


def test_every_feed_gives_the_same_answers_in_each_ordinary_form(corpus):
    subscriptions = Filter()
    for query in QUERIES:
        subscriptions.add(query, query)

    def answers(data, extra_lines=0):
        selected = subscriptions.select(data).items()
        return {id: [(node.text, node.line and node.line - extra_lines) for node in nodes] for id, nodes in selected}

    paths = sorted(corpus.glob("feeds/*/*"))
    assert len(paths) > 100
    for path in paths:
        # Written and read again, as a tree from a tape is, so that an empty CDATA section leaves no trace.
        original = etree.fromstring(markup(etree.fromstring(path.read_bytes())))
        assert markup(whole(path)) == markup(grown(path, lenient=True)) == markup(original), path.name
        forms = dict(resaved(original))
        expected, expected_answers = etree.tostring(etree.fromstring(forms["plain"])), answers(forms["plain"])
        for form, data in forms.items():
            assert answers(data, 2 if form == "blank start" else 0) == expected_answers, (path.name, form)
            assert etree.tostring(grown(data, size=4099)) == expected, (path.name, form)
