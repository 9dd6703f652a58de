"""What parsing in runs, each behind a replay, could get wrong."""

import threading

import pytest
from lxml import etree

from tests.xfilter.document.ways import grown, markup, pieces, whole
from xfilter import DocumentError, LimitExceeded
from xfilter.document.fallback import reading
from xfilter.document.reader import Reader

NESTED = """<!--c--><r xmlns="urn:d" xmlns:p="urn:&amp;p"
 a="1"><p:b>é<c xmlns="" xmlns:p="urn:q">&NonBreakingSpace;<p:d p:k="v"/>
<e/></c>y<![CDATA[<]]></p:b><p:f/><?i?><g/></r>
<!--z-->""".encode()


def nodes(tape):
    return [(tape.node(row), tape.uri(row), tape.end(row)) for row in range(len(tape))]


def test_it_takes_over_at_any_byte():
    expected = nodes(Reader().parse(NESTED.replace(b"&NonBreakingSpace;", b"&#160;")))
    for at in range(len(NESTED)):
        for vector in (True, False):
            *_, last = Reader(vector=vector).grow([NESTED[:at], NESTED[at:]])
            assert (last.tape.reader, nodes(last.tape)) == ("libxml2", expected)


@pytest.mark.parametrize("vector", [True, False])
def test_a_fault_is_placed_exactly_after_the_tape_was_cut(vector):
    data = b"<a>" + b"\n" * 70_000 + b"<b>" + "<c>é</c>".encode() * 50 + b"</a>"
    with pytest.raises(DocumentError) as caught:
        for tape, *_ in Reader(vector=vector).grow([data[:70_000], *pieces(data[70_000:], 7)]):
            tape.keep_only([])
    assert str(caught.value) == "line 70001, column 408: </a> does not close <b>, which was opened on line 70001."


def test_an_entitys_nodes_have_the_line_of_the_reference():
    tape = Reader().parse(b"<!DOCTYPE a [<!ENTITY e '<b>\n<c/></b>'>]><a>&e;\n&e;\n<d/></a>")
    assert [tape.line(row) for row in range(len(tape)) if tape.kind(row) == "element"] == [2, 2, 2, 3, 3, 4]


def test_a_fault_is_found_after_any_number_of_harmless_errors():
    with pytest.raises(DocumentError, match=r"^line 2.*Empty XML namespace"):
        whole(b"<a>%b\n<c xmlns:p=''/></a>" % (b"<b xmlns='no uri'/>" * 500), vector=False)


def test_expansion_is_judged_on_the_whole_document_however_it_is_cut():
    start = b"<!DOCTYPE a [<!ENTITY e '%b'>]><a>" % (b"x" * 10_000)
    earned = start + b"<b/>" + b" " * 600_000 + b"<b c='%b'/></a>" % (b"&e;" * 200)
    assert len(grown(earned, size=50_000)[1].get("c")) == 2_000_000
    with pytest.raises(LimitExceeded, match="far beyond"):
        grown(start + b"<b>&e;</b>" * 200 + b"</a>", size=100)


def test_htmls_entities_are_no_bomb():
    assert whole(b"<a>%b</a>" % (b"&pi;" * 70_000), vector=False).text == "π" * 70_000


def test_a_run_replays_only_what_it_needs(monkeypatch):
    parsed = []
    monkeypatch.setattr(
        reading, "parse", lambda text, *, expand, real=reading.parse: parsed.append(text) or real(text, expand=expand)
    )
    subset = b"".join(b"<!ENTITY e%d 'x'><!ATTLIST n%d k CDATA 'v'>" % (number, number) for number in range(1000))
    root = grown([b"<!DOCTYPE a [%b]>" % subset + b"<a>" * 500, b"<n7>&e7;</n7>", b"</a>" * 500])
    assert markup(root.find(".//n7")) == '<n7 k="v">x</n7>'
    assert [len(text) < 150 for text in parsed if b"<n7>" in text] == [True]


def test_names_do_not_pile_up_in_the_callers_thread():
    reader, before = Reader(vector=False), etree.memory_debugger.dict_size()
    for batch in range(50):
        reader.parse(b"<a>%b</a>" % b"".join(b"<n%d-%d/>" % (batch, number) for number in range(1000)))
    assert etree.memory_debugger.dict_size() - before < 20_000


def test_a_process_that_can_start_no_thread_still_reads(monkeypatch):
    def refuse(_thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert len(whole(b"<a>%b</a>" % (b"x" * 2**21), vector=False).text) == 2**21


def test_a_tree_has_the_repairs_and_what_surrounds_the_root():
    repairs = []
    root = Reader(lenient=True).tree(b"<?style?><a xmlns:p='?a&amp;b'><dc:t>R&D&nbsp;</dc:t></a>", repairs)
    assert (root.getprevious().target, root.nsmap) == ("style", {"p": "?a&b"})
    assert root.findtext("{http://purl.org/dc/elements/1.1/}t") == "R&D\xa0"
    assert sorted(repairs) == ["bare-ampersand", "html-entity", "undeclared-prefix"]
