"""The corners of XPath's grammar, and the document node as the context."""

import pytest

from tests.xfilter.oracle import Oracle, assert_agrees, engines_for, filter_of
from xfilter.xpath.parser import parse

DOCUMENT = b"""<div or="1" xml:lang="en">
<div>6</div><mod>4</mod><and>1</and><or>0</or><text>t</text><node>n</node><child>c</child><last>l</last>
<a-b>2</a-b><a.b>3</a.b><a>5</a><b>1</b><e>7</e><?p one?><?q two?><!--remark-->
<q t="it's">say "hi"</q><brace>{n0} {#0}</brace><\xe6\x96\x87\xe6\x9b\xb8>w</\xe6\x96\x87\xe6\x9b\xb8>
</div>"""

CORNERS = [
    "/div/div div /div/mod", "/div[div div div = 1]", "/div[div mod mod = 2]", "/div[and and or]", "/div[or or or]",
    "/div[* * * = 36]", "/*[*]/*", "//@or", "//text", "//text/text()", "//node/node()", "/div/child::child", "//last",
    "/div[a-b = 2]", "/div[a - b = 4]", "/div[a -b = 4]", "/div[a.b = 3.]", "/div[b > .5]", "/div[e = 0.7e1]",
    "/div[--a = 5]", "/div[- - -a = -5]", "/div[a = --5]", "/div[1 + 2 * 3 = e]", "/div[10 - 2 - 3 = a]",
    "/div[3 > 2 > 1]", "/div[1 = 2 = 0]", "/div[a = 5 or b = 2 and e = 0]", "/div[1 < 2 = 2 < 3]", "/div[-a | b = -5]",
    " / div / child :: a [ . = 5 ] ", "/div/a\n[\t.\r\n=5]", "//@ or", "/div[not (nothing)]", "//text ( )",
    "/div[a=5or b=2]", "//processing-instruction()", "//processing-instruction('q')", "//comment()",
    "//q[@t = \"it's\"]", "//q[. = 'say \"hi\"']", "//brace[. = '{n0} {#0}']", "//brace[. = '{n0} {#0}' and 1 + 1]",
    "//文書", "//@xml:lang", "//a[lang('en')]", "/", "/.", "/..", "//.", "//..", "/ | //a", "(/)/div", "(//a)",
    "((//a | //b))[2]", "(//a)[1][1]/..", "//a/.././b", "//a[/]", "//a['']", "//a['x']", "//a[0]", "/div/*['2']",
    "/div/*[position() = '2']", "/div/*[(2)]", "/div/*[-1]", "/div/*[last() + 0]", "/div/*[last() - 1 - 1]",
]  # fmt: skip


@pytest.mark.parametrize("xpath", CORNERS)
def test_corners(xpath):
    for engine in engines_for(xpath):
        assert_agrees(filter_of([xpath], engine=engine), [Oracle(xpath)], DOCUMENT)


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("a", "child::a"),
        ("@a", "attribute::a"),
        (".", "self::node()"),
        ("..", "parent::node()"),
        ("//a", "/descendant-or-self::node()/child::a"),
        ("a or b and c", "a or (b and c)"),
        ("a = b < c", "a = (b < c)"),
        ("a = b != c", "(a = b) != c"),
        ("-a | b", "-(a | b)"),
    ],
)
def test_abbreviations_and_precedence(short, long):
    assert parse(short) == parse(long)


@pytest.mark.parametrize(
    ("xpath", "expected"),
    [
        ("rss/channel", [("element", "x")]),
        ("channel", []),
        ("*", [("element", "x")]),
        (".", [("document", "x")]),
        ("..", []),
        ("@version", []),
        ("self::rss", []),
        ("descendant::rss", [("element", "x")]),
        ("comment()", [("comment", "before")]),
        ("(rss | channel)/@version", [("attribute", "2")]),
        ("rss[channel]", [("element", "x")]),
        ("rss/@version = 2", [("value", "true")]),
        ("not(channel)", [("value", "true")]),
        ("count(rss)", [("value", "1")]),
        ("count(channel)", []),
        ("name()", []),
        ("string()", [("value", "x")]),
        ("string-length()", [("value", "1")]),
        ("position() + last()", [("value", "2")]),
        ("lang('en')", []),
        ("id(rss/channel)", [("element", "x")]),
        ("'text'", [("value", "text")]),
        ("''", []),
        ("0 div 0", []),
        ("true()", [("value", "true")]),
        ("false()", []),
    ],
)
def test_the_context_is_the_document_node(xpath, expected):
    document = '<!--before--><rss version="2" xml:lang="en"><channel xml:id="x">x</channel></rss>'
    for engine in engines_for(xpath):
        nodes = filter_of([xpath], engine=engine).select(document).get(xpath, [])
        assert [(node.kind, node.text) for node in nodes] == expected, engine
