"""Every kind of `Node`, spelled alike by every engine."""

import gc
import pickle

import pytest
from lxml import etree

from tests.xfilter.oracle import ENGINES, engines_for, filter_of
from xfilter import Node

DOCUMENT = """<!DOCTYPE r [<!ENTITY who "J&#252;rgen">]><!--before-->
<r xmlns:p="urn:p">
<p:a
 p:k="1 &lt; &quot;2&quot;&#10;">&who; &amp; <![CDATA[<x>]]><b/>tail&#13;<!-- c --><?go now?><?stop?></p:a>after</r>"""
CONTENT = "Jürgen &amp; &lt;x&gt;<b/>tail&#13;<!-- c --><?go now?><?stop?>"
ATTRIBUTE = 'p:k="1 &lt; &quot;2&quot;&#10;"'
MARKUP = f'<!--before--><r xmlns:p="urn:p">\n<p:a {ATTRIBUTE}>{CONTENT}</p:a>after</r>'


@pytest.mark.parametrize(
    ("xpath", "expected"),
    [
        ("/", [Node("document", "", "\nJürgen & <x>tail\rafter", MARKUP, 1)]),
        (
            "/r/*",
            [Node("element", "p:a", "Jürgen & <x>tail\r", f'<p:a xmlns:p="urn:p" {ATTRIBUTE}>{CONTENT}</p:a>', 4)],
        ),
        ("//b", [Node("element", "b", "", '<b xmlns:p="urn:p"/>', 4)]),
        ("//@*", [Node("attribute", "p:k", '1 < "2"\n', ATTRIBUTE, 4)]),
        (
            "/r/*/text()",
            [Node("text", "", "Jürgen & <x>", "Jürgen &amp; &lt;x&gt;", 4), Node("text", "", "tail\r", "tail&#13;", 4)],
        ),
        ("/r/text()[2]", [Node("text", "", "after", "after", 2)]),
        (
            "//comment()",
            [Node("comment", "", "before", "<!--before-->", 1), Node("comment", "", " c ", "<!-- c -->", 4)],
        ),
        (
            "//processing-instruction()",
            [
                Node("processing-instruction", "go", "now", "<?go now?>", 4),
                Node("processing-instruction", "stop", "", "<?stop?>", 4),
            ],
        ),
        ("//b/namespace::p", [Node("namespace", "p", "urn:p", 'xmlns:p="urn:p"', None)]),
        ("//b and not(//c)", [Node("value", "", "true", "true", None)]),
        ("count(//*) div 2", [Node("value", "", "1.5", "1.5", None)]),
        ("substring-after(/r/*, '& ')", [Node("value", "", "<x>tail\r", "&lt;x&gt;tail&#13;", None)]),
    ],
)
def test_every_kind(xpath, expected):
    for engine in engines_for(xpath):
        subscriptions = filter_of([xpath], engine=engine)
        assert subscriptions.select(DOCUMENT) == {xpath: expected}, engine
        assert [node for _, node in subscriptions.stream([DOCUMENT.encode()])] == expected, engine
        assert subscriptions.count(DOCUMENT) == {xpath: len(expected)}, engine


@pytest.mark.parametrize("engine", ENGINES)
def test_an_element_parses_on_its_own(engine):
    document = """<r xmlns="urn:d" xmlns:p="urn:p" xmlns:q="urn:q?a&amp;b">
<a type="p:name" xml:lang="en"><p:b xmlns:p="urn:other" q:k="&#9;'"><c xmlns=""><d/>]]&gt;</c></p:b></a>tail</r>"""
    nodes = filter_of(["//*"], engine=engine).select(document)["//*"]
    for node, original in zip(nodes, etree.fromstring(document).iter(), strict=True):
        copy = etree.fromstring(node.xml)
        assert [(each.tag, each.items(), each.text) for each in copy.iter()] == [
            (each.tag, each.items(), each.text) for each in original.iter()
        ]
        assert copy.nsmap.get("p") == original.nsmap["p"]


@pytest.mark.parametrize("engine", ENGINES)
def test_lines_past_what_libxml2_keeps(engine):
    document = "<r>" + "\n" * 70_000 + "<a k='1'\n>\n\n<b/></a></r>"
    nodes = filter_of(["/r/a | //@k | //b"], engine=engine).select(document)["/r/a | //@k | //b"]
    assert [node.line for node in nodes] == [70_002, 70_002, 70_004]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("size", [None, 1, 100_000])
def test_a_node_from_an_entity_has_the_line_of_the_reference(engine, size):
    subset = b"<!DOCTYPE r [<!ENTITY e '<!--e--><?e?>'><!ENTITY f 'x<f>&e;</f>y'><!ENTITY t 't'>]>"
    gap = 70_000 if size != 1 else 7
    document = subset + b"<r>&e;\n&f;\n<a k='&t;'>&f;</a>%b&f;&t;\n<b/></r>" % (b"\n" * gap)
    source = document if size is None else (document[at : at + size] for at in range(0, len(document), size))
    queries = ["//*/*", "//comment()", "//processing-instruction()"]
    found = filter_of(queries, engine=engine).select(source)
    last = 3 + gap
    assert [[node.line for node in found[each]] for each in queries] == [
        [2, 3, 3, last, last + 1],
        [1, 2, 3, last],
        [1, 2, 3, last],
    ]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_node_is_plain_immutable_data(engine):
    [node] = filter_of(["//@*"], engine=engine).select(DOCUMENT)["//@*"]
    gc.collect()
    assert {pickle.loads(pickle.dumps(node))} == {node}
    assert [type(field) for field in (node.kind, node.name, node.text, node.xml, node.line)] == [str] * 4 + [int]
    with pytest.raises(AttributeError):
        node.text = ""
