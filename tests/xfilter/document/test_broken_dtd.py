import pytest

from tests.xfilter.document.ways import markup
from xfilter import DocumentError

FAULTS = [
    b"<!ATTLIST b c CDATA #REQUIRED\n<!ELEMENT d EMPTY>",
    b"<!ELEMENT a (b>\n",
    b"<!ELEMENT d EMPTY>>\n",
    b"<!ENTITY unused 'a quote is missing>\n",
    b"%undeclared;\n",
    b"<!ATTLIST b c CDATA 'given anyway' ?>\n",
]


@pytest.mark.parametrize("fault", FAULTS)
def test_lenient_mode_passes_over_it_and_strict_mode_says_so(read, fault):
    data, repairs = b"<!DOCTYPE a [%b]>\n<a><b c='1'>&uuml;</b></a>" % fault, []
    with pytest.raises(DocumentError, match=r"the DOCTYPE is broken.*--lenient"):
        read(data)
    assert markup(read(data, repairs, lenient=True)) == '<a><b c="1">ü</b></a>'
    assert "broken-dtd" in repairs


def test_later_lines_stay_true(read):
    with pytest.raises(DocumentError, match=r"^line 4.*opened on line 3"):
        read(b"<!DOCTYPE a [%b]>\n<a>\n</b>" % FAULTS[0], lenient=True)


@pytest.mark.parametrize(
    ("declaration", "need"),
    [
        (b"<!ENTITY e 'v'>", "the entity '&e;'"),
        (b"<!ENTITY copy 'not the one of HTML'>", "the entity '&copy;'"),
        (b"<!ATTLIST a unit (kg|lb) 'kg'>", "the default of the attribute 'unit'"),
    ],
)
def test_a_document_that_needs_it_is_refused(read, declaration, need):
    with pytest.raises(DocumentError, match=f"DOCTYPE is broken, and the document needs it for {need}"):
        read(b"<!DOCTYPE a [%b%b]><a>&e;&copy;</a>" % (FAULTS[1], declaration), lenient=True)
