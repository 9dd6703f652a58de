import gzip

import pytest
from lxml import etree

from loadgen.documents.dtd import Grammar
from loadgen.documents.instances import instances
from loadgen.documents.kinds import KINDS, generate
from loadgen.documents.samples import read_samples
from loadgen.errors import WorkloadError

LIBRARY_DTD = """
<!ELEMENT library (shelf+, note?)>
<!ATTLIST library version CDATA #FIXED "1 &amp; 2">
<!ELEMENT shelf (label, (book | shelf)*)>
<!ATTLIST shelf id ID #REQUIRED kind (wood | steel) "wood" near IDREF #IMPLIED>
<!ELEMENT book (#PCDATA | em)*>
<!ELEMENT em (#PCDATA)>
<!ELEMENT label EMPTY>
<!ELEMENT note (#PCDATA)>
"""


def documents(kind, seed, size=300_000, count=2):
    return [b"".join(chunks) for chunks in generate(kind, count, size, 12, seed)]


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "dtd"])
def test_documents_are_seeded_distinct_and_of_about_the_size(kind):
    first = documents(kind, 1)
    assert first == documents(kind, 1)
    assert len({*first, *documents(kind, 2)}) == 4
    for document in first:
        etree.fromstring(document)
        assert 0.5 < len(document) / (2000 if kind == "orders" else 300_000) < 1.5


def test_recursive_trees_reach_their_depth_and_no_more():
    root = etree.fromstring(documents("recursive", 1, 20_000, 1)[0])
    assert max(int(element.xpath("count(ancestor-or-self::*)")) for element in root.iter()) == 12


def test_the_random_data_set_has_the_proportions_of_the_papers_table_8():
    root = etree.fromstring(documents("random", 1, 720_000, 1)[0])
    shares = {name: root.xpath(f"count(//{name}) div count(//r)") for name in "sabcd"}
    assert shares == pytest.approx({"s": 0.6, "a": 2, "b": 1.2, "c": 0.6, "d": 0.1}, rel=0.1)
    assert root.xpath("count(//e)") == root.xpath("count(//a[b/x]/e)") == 1


def assert_valid_instances(grammar):
    made = list(instances(grammar, 10, 1, size=5000))
    assert made == list(instances(grammar, 10, 1, size=5000))
    for document in made:
        grammar.dtd.assertValid(etree.fromstring(document))
    assert 3500 < sum(map(len, made)) / len(made) < 6500


def test_instances_of_a_recursive_dtd_are_valid(tmp_path):
    (tmp_path / "library.dtd").write_text(LIBRARY_DTD)
    assert_valid_instances(Grammar(tmp_path / "library.dtd"))


def test_instances_of_nitf_are_valid(corpus):
    assert_valid_instances(Grammar(corpus / "classic/nitf/nitf.dtd"))


@pytest.mark.parametrize(
    ("text", "root", "reason"),
    [
        ("not a DTD", None, "not a DTD"),
        ("<!-- nothing -->", None, "declares no element"),
        ("<!ELEMENT a EMPTY>", "b", "no element 'b'"),
        ("<!ELEMENT a (a)>", None, "no finite document"),
    ],
)
def test_an_unusable_dtd_is_refused_with_the_reason(tmp_path, text, root, reason):
    (tmp_path / "bad.dtd").write_text(text)
    with pytest.raises(WorkloadError, match=reason):
        Grammar(tmp_path / "bad.dtd", root)


def test_samples_keep_their_bytes_unless_lxml_would_read_them_differently(tmp_path):
    (tmp_path / "a.xml").write_bytes(b"<?xml version='1.0'?>\n<a  b='1'/>")
    (tmp_path / "b.xml.gz").write_bytes(gzip.compress(b"<b/>"))
    (tmp_path / "c.xml").write_bytes(b"<!DOCTYPE c [<!ATTLIST c d CDATA 'e'>]><c/>")
    (tmp_path / ".hidden").write_bytes(b"no XML")
    assert read_samples([tmp_path]) == [b"<?xml version='1.0'?>\n<a  b='1'/>", b"<b/>", b'<c d="e"/>']


def test_an_untidy_sample_is_mended(tmp_path):
    (tmp_path / "a.xml").write_bytes(b"<a>R&D</a>")
    assert read_samples([tmp_path]) == [b"<a>R&amp;D</a>"]


def test_an_unreadable_sample_is_named(tmp_path):
    with pytest.raises(WorkloadError, match="no sample"):
        read_samples([tmp_path])
    (tmp_path / "cut.xml").write_bytes(b"<a><b>")
    with pytest.raises(WorkloadError, match=r"cut\.xml"):
        read_samples([tmp_path])
