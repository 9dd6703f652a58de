"""What the tape says of a document, against lxml, and what stays when it is cut."""

from random import Random

import pytest
from lxml import etree

from tests.xfilter.document.samples import SEEDS, documents
from xfilter import Node
from xfilter.document.reader import Reader
from xfilter.document.tape import Tape


@pytest.fixture(params=[True, False], ids=["vector", "libxml2"])
def reader(request):
    return Reader(vector=request.param)


def of_kind(tape, kind):
    return [row for row in range(len(tape)) if tape.kind(row) == kind]


def summary(root):
    return [
        (str(node.tag), dict(node.attrib), node.text or "", node is root or node.tail or "") for node in root.iter()
    ]


@pytest.mark.parametrize("seed", SEEDS)
def test_rows_are_lxmls_nodes(reader, seed):
    for data in documents(30, seed):
        # libxml2 does not count a lone CR as a line.
        tape, root = reader.parse(data), etree.fromstring(data.replace(b"\r\n", b"\n").replace(b"\r", b"\n"))
        assert [tape.value(row) for row in of_kind(tape, "text")] == root.xpath("//text()")
        assert [tape.value(row) for row in of_kind(tape, "attribute")] == root.xpath("//@*")
        assert [tape.value(row) for row in of_kind(tape, "comment")] == [c.text for c in root.xpath("//comment()")]
        for row, element in zip(of_kind(tape, "element"), root.iter("*"), strict=True):
            node = tape.node(row)
            assert (node.name, tape.uri(row)) == (element.xpath("name()"), element.xpath("namespace-uri()"))
            assert (node.text, node.line) == (element.xpath("string()"), element.sourceline)
            assert tape.in_scope(row) == [(prefix or "", uri) for prefix, uri in element.xpath("namespace::*")]
            assert summary(etree.fromstring(node.xml)) == summary(element)


def test_markup_is_spelled_one_way(reader):
    tape = reader.parse(
        b"<r xmlns='d' xmlns:p='u'><a\nk = '\"&#10;>' xmlns:p='v'><![CDATA[<]]>&#13;<b></b><?p  x?></a></r>"
    )
    assert tape.node(2) == Node(
        "element", "a", "<\r", '<a xmlns:p="v" xmlns="d" k="&quot;&#10;&gt;">&lt;&#13;<b/><?p x?></a>', 2
    )
    assert tape.node(3) == Node("attribute", "k", '"\n>', 'k="&quot;&#10;&gt;"', 2)


def test_values_of_a_deep_nest_in_any_order(reader):
    tape = reader.parse(b"<a>&lt;" * 2000 + b"</a>y" * 1999 + b"</a>")
    depths = Random(1).sample(range(2000), 2000)
    assert all(tape.value(1 + 2 * depth) == "<" * (2000 - depth) + "y" * (1999 - depth) for depth in depths)


def test_the_first_element_with_an_id_has_it(reader):
    tape = reader.parse(b"<r><a xml:id='&#105;'/><b xml:id='i' id='j'/><c xml:id=''/></r>")
    assert [tape.element_with_id(id) for id in ("i", "j", "")] == [2, None, None]


def test_cutting_keeps_open_elements_and_the_given_rows_with_their_ancestors(reader):
    steps = reader.grow(
        [b"<r k='1'><x xmlns:z='z'/>\n<a xmlns='d' l='2'><x/><b>&lt;<c/></b></a><x/><o>te", b"xt</o></r>"]
    )
    tape = next(steps).tape
    (b,) = tape.keep_only(row for row in range(len(tape)) if tape.name(row) == "b")
    assert tape.node(b) == Node("element", "b", "<", '<b xmlns="d">&lt;<c/></b>', 2)
    list(steps)
    assert tape.node(0).xml == '<r k="1"><a xmlns="d" l="2"><b>&lt;<c/></b></a><o>text</o></r>'


def test_a_stream_that_is_cut_holds_nothing_of_its_past(reader):
    record = b"<p:a xmlns:p='u' xml:id='i'>text</p:a>\n"
    held = set()
    for tape, _, _ in reader.grow([b"<r>", *[record * 10] * 50, b"</r>"]):
        tape.keep_only([])
        held.add((len(tape), tape.held_bytes, tape.name_bytes))
    assert len(held) <= 3


def test_names_are_dropped_between_documents_once_there_are_too_many():
    reader, tape = Reader(), Tape()
    for round in range(3):
        names = [f"n{round}-{number}-{'x' * 900}" for number in range(5000)]
        reader.parse("<r>{}</r>".format("".join(f"<{name}/>" for name in names)), tape=tape)
        assert (tape.name(2), tape.name(len(tape) - 1)) == (names[0], names[-1])
        assert tape.name_bytes < 5 * 2**20


def test_markup_stays_xml_1_0_where_the_value_has_a_control_character(reader):
    node = reader.parse(b'<?xml version="1.1"?><a k="&#2;">&#1;</a>').node(1)
    assert (node.text, node.xml) == ("\x01", '<a k="\ufffd">\ufffd</a>')
