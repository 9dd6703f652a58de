import gzip
from html.entities import html5, name2codepoint

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from tests.xfilter.document.ways import grown, markup, whole
from xfilter import DocumentError
from xfilter.document.reader import Reader

DC = 'xmlns:dc="http://purl.org/dc/elements/1.1/"'


@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize(
    ("data", "expected", "noted"),
    [
        (b'\r\n \n<?xml version="1.0"?><a/>', "<a/>", ["blank-start"]),
        (b'\xef\xbb\xbf\xef\xbb\xbf<?xml version="1.0"?><a/>', "<a/>", []),
        (b'<a b="&eacute;">&nbsp;J&uuml;rgen &LT;&AMP;</a>', '<a b="é">\xa0Jürgen &lt;&amp;</a>', ["html-entity"]),
        (b'<!DOCTYPE a SYSTEM "a.dtd"><a>&uuml;</a>', "<a>ü</a>", ["html-entity"]),
        (b'<!DOCTYPE a [<!ENTITY nbsp "own">]><a>&nbsp;</a>', "<a>own</a>", []),
        (b'<!DOCTYPE a [<!ENTITY e "x<b/>y">]><a>1&e;&e;2</a>', "<a>1x<b/>yx<b/>y2</a>", []),
        (b"<!DOCTYPE a [<!ENTITY % p \"<!ENTITY e 'v'>\">%p;]><a>&e;</a>", "<a>v</a>", []),
        (b'<!DOCTYPE a [<!ATTLIST a k CDATA "v" j CDATA "w">]><a j="x"/>', '<a j="x" k="v"/>', []),
        (b"<a>1\r\n2\r3\r\r\n<![CDATA[4\r\n]]>&#13;</a>", "<a>1\n2\n3\n\n4\n&#13;</a>", []),
        (b"<a><![CDATA[&nbsp; & ]]]]><!-- & --><?p & ?></a>", "<a>&amp;nbsp; &amp; ]]<!-- & --><?p & ?></a>", []),
        (b'<a xmlns="not a uri"/>', '<a xmlns="not a uri"/>', []),
        (b'<a xml:id="x"><b xml:id="x"/></a>', '<a xml:id="x"><b xml:id="x"/></a>', []),
        (b"<a>x</a>\n\0\0\r\n\0", "<a>x</a>", ["trailing-nul"]),
        ("<a>é</a>\0".encode("utf-16"), "<a>é</a>", ["trailing-nul"]),
        ("<a>é</a>".encode("utf-16") + b"\0", "<a>é</a>", ["trailing-nul"]),
        (b'<!DOCTYPE a [<!ATTLIST a k CDATA "&uuml;">]><a/>', '<a k="ü"/>', ["html-entity"]),
        (b'<!DOCTYPE a [<!ATTLIST a k (x|y) "" j NMTOKENS #IMPLIED>]><a j=" 1  2"/>', '<a j="1 2" k=""/>', []),
        (gzip.compress(b"<a>x</a>", mtime=0), "<a>x</a>", []),
        (gzip.compress(b"<a>x", mtime=0) + gzip.compress(b"y</a>", mtime=0) + b"\0\0\r\n", "<a>xy</a>", []),
    ],
)
def test_what_has_one_reading_is_read(read, lenient, data, expected, noted):
    repairs = []
    assert (markup(read(data, repairs, lenient=lenient)), repairs) == (expected, noted)


@pytest.mark.parametrize(
    ("data", "expected", "repair"),
    [
        (b"<a>AT&T & co &</a>", "<a>AT&amp;T &amp; co &amp;</a>", "bare-ampersand"),
        (b'<a b="?x=1&copy=2&amp;y"/>', '<a b="?x=1&amp;copy=2&amp;y"/>', "bare-ampersand"),
        ("<a>R&D—yes;</a>".encode(), "<a>R&amp;D—yes;</a>", "bare-ampersand"),
        (b"<a><![CDATA[&]]>&<!--&--></a>", "<a>&amp;&amp;<!--&--></a>", "bare-ampersand"),
        (b"<a>&nosuch;</a>", "<a>&amp;nosuch;</a>", "unknown-entity"),
        (b"<a>1&#0;2&#x110000;3&#xD800;4</a>", "<a>1\ufffd2\ufffd3\ufffd4</a>", "character-reference"),
        (b"<a>&#55357;&#xDE00;&#X41;</a>", "<a>😀A</a>", "character-reference"),
        (b"<a>&#xZ; &#; &#65</a>", "<a>&amp;#xZ; &amp;#; &amp;#65</a>", "character-reference"),
        (b"<a>1\x002\x0c3\xef\xbf\xbf4</a>", "<a>1\ufffd2 3\ufffd4</a>", "control-character"),
        (b'<a b="\x1b"/>', '<a b="\ufffd"/>', "control-character"),
        (b"<a><![CDATA[1\x0f2]]></a>", "<a>1\ufffd2</a>", "control-character"),
        (b"<a><dc:b><dc:c/></dc:b></a>", f"<a><dc:b {DC}><dc:c/></dc:b></a>", "undeclared-prefix"),
        (b'<a p:b="1"/>', '<a xmlns:p="urn:xfilter:undeclared:p" p:b="1"/>', "undeclared-prefix"),
        (b"<a>x</a>\n<br/><b>Warning</b>: & so on", "<a>x</a>", "trailing-rubbish"),
        (b"<a>x</a>\0!\0", "<a>x</a>", "trailing-rubbish"),
        (b"<a>x</a><!-- cut", "<a>x</a>", "trailing-rubbish"),
        (b'<a xmlns="{0A}"/>!', '<a xmlns="{0A}"/>', "trailing-rubbish"),
        (b"<a>x</a>!", "<a>x</a>", "trailing-rubbish"),
    ],
)
def test_what_needs_a_guess_needs_lenient_mode(read, data, expected, repair):
    with pytest.raises(DocumentError, match=r"^line \d.*--lenient"):
        read(data)
    repairs = []
    assert markup(read(data, repairs, lenient=True)) == expected
    assert repair in repairs
    assert len(repairs) == len(set(repairs))


def test_both_readers_know_htmls_entities():
    for names, reader in [(name2codepoint, "vector"), ([name[:-1] for name in html5 if name[-1] == ";"], "libxml2")]:
        references, repairs = "".join(f"&{name};" for name in names), []
        tape = Reader().parse(f'<a b="{references}">{references}</a>', repairs)
        text = "".join(html5[f"{name};"] for name in names)
        assert (tape.reader, tape.value(2), tape.value(3), repairs) == (reader, text, text, ["html-entity"])


def test_a_repair_is_noted_though_rubbish_follows(read):
    repairs = []
    read(b"<a>&nbsp;</a>!", repairs, lenient=True)
    assert repairs == ["html-entity", "trailing-rubbish"]


def test_every_use_of_an_undeclared_prefix_is_bound(read):
    root = read(b"<a>" + b"<p:b/>" * 300 + b"</a>", lenient=True)
    assert root.xpath("count(*[local-name() = 'b'])") == 300


def test_a_comment_in_the_dtd_is_no_node(read):
    assert read(b"<!DOCTYPE a [<!--x--><?p?>]><!--y--><a/>").xpath("count(//node())") == 2


TOKENS = [
    *["<b>", "</b>", "<b c='", "'/>", "<![CDATA[", "]]>", "]", "<!--", "-->", "-", "<?p ", "?>", "<p:q/>", " ", ">"],
    *["&", "&amp;", "&nbsp;", "&x;", ";", "&#", "&#1;", "&#55357;", "&#56832;", "x", "é", "😀", "\r", "\n", "\x01"],
]
documents = st.lists(st.sampled_from(TOKENS), max_size=8).map(lambda tokens: f"<a>{''.join(tokens)}</a>".encode())


def outcome(way, data, **options):
    try:
        return markup(way(data, **options))
    except DocumentError:
        return None


@settings(max_examples=600)
@given(documents, st.integers(1, 5))
def test_cuts_change_nothing_and_what_lxml_reads_is_read_alike(data, size):
    strict, lenient = outcome(whole, data), outcome(whole, data, lenient=True)
    assert outcome(grown, data, size=size) == strict
    assert outcome(grown, data, size=size, lenient=True) == lenient
    try:
        assert strict == lenient == markup(etree.fromstring(data))
    except etree.XMLSyntaxError:
        assert strict is None or b"&nbsp;" in data


@given(st.lists(st.sampled_from(["&", "&x", "#", "1", "a", ";", "é", " ", "=", "?"]), max_size=10).map("".join))
def test_no_repair_drops_text(text):
    if "&#" not in text:
        assert (whole(f"<a>{text}</a>".encode(), lenient=True).text or "") == text
