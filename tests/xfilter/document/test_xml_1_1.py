import pytest
from lxml import etree

from tests.xfilter.document.ways import pieces
from xfilter import DocumentError
from xfilter.document.reader import Reader

START = b'<?xml version="1.1"?>'


@pytest.fixture(params=["whole", "byte by byte", "lenient"])
def read(request):
    reader = Reader(lenient=request.param == "lenient")
    if request.param == "byte by byte":
        return lambda data, repairs=None: list(reader.grow(pieces(data, 1), repairs))[-1].tape
    return reader.parse


def test_every_control_character_is_read_from_its_reference(read):
    codes, repairs = [*range(1, 32), *range(0x7F, 0xA0)], []
    decimal, hexadecimal = (b"".join(form % code for code in codes) for form in (b"&#%d;", b"&#x%03X;"))
    tape = read(START + b'<a b="%b">%b</a>' % (decimal, hexadecimal), repairs)
    assert [tape.value(2), tape.value(3), repairs] == ["".join(map(chr, codes))] * 2 + [[]]


def test_markup_stays_well_formed_and_has_no_controls(read):
    markup = read(START + b'<a b="&#7;">&#x1B;[2J</a>').node(1).xml
    assert markup.isprintable()
    assert etree.fromstring(markup).text == "\ufffd[2J"


def test_a_reference_works_in_an_entity_and_is_text_in_a_section(read):
    tape = read(START + b'<!DOCTYPE a [<!ENTITY e "&#1;">]><a>&e;<![CDATA[&#2;]]><!--&#3;--></a>')
    assert [tape.value(2), tape.value(3)] == ["\x01&#2;", "&#3;"]


def test_it_has_two_more_line_ends(read):
    tape = read(START + "<a>1\x852\r\x853\u20284\r\u20285€<b/></a>".encode())
    assert (tape.value(2), tape.line(3)) == ("1\n2\n3\n4\n\n5€", 6)


@pytest.mark.parametrize("data", [START + b"<a>&#0;</a>", START + b"<a>\x01</a>", b"<?xml version='1.0'?><a>&#1;</a>"])
def test_what_its_version_forbids_is_still_refused(data):
    with pytest.raises(DocumentError, match="forbids"):
        Reader().parse(data)
