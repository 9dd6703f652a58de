import gzip
import itertools
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.xfilter.document.ways import grown, whole
from xfilter import DocumentError, LimitExceeded, Limits
from xfilter.document.reader import Reader


def nested(depth):
    return b"<a>" * depth + b"</a>" * depth


@pytest.mark.parametrize(("limit", "deepest"), [(1, 1), (300, 300), (2048, 2048), (10**6, 2048)])
def test_depth_is_limited_exactly(read, limit, deepest):
    assert read(nested(deepest), max_depth=limit).xpath("count(//a)") == deepest
    with pytest.raises(LimitExceeded, match="max_depth"):
        read(nested(deepest + 1), max_depth=limit)


def test_elements_from_an_entity_count_towards_the_depth(read):
    data = b"<!DOCTYPE a [<!ENTITY e '<b><b/></b>'>]><a>&e;<a>&e;</a></a>"
    assert read(data, max_depth=4).xpath("count(//b)") == 4
    with pytest.raises(LimitExceeded, match="max_depth"):
        read(data, max_depth=3)


@pytest.mark.parametrize("form", [bytes, bytearray, bytes.decode, gzip.compress, lambda data: iter([data])])
def test_size_is_limited_exactly(form):
    data = "<a>é</a>".encode() + b" " * 91
    assert whole(form(data), max_document_bytes=100).text == "é"
    with pytest.raises(LimitExceeded, match="max_document_bytes"):
        whole(form(data), max_document_bytes=99)


def test_a_gzip_bomb_is_refused_before_it_is_unpacked():
    bomb = gzip.compress(b"<a>") + gzip.compress(b"x" * 2**24) * 64
    tracemalloc.start()
    try:
        with pytest.raises(LimitExceeded):
            whole(bomb, max_document_bytes=2**20)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


LAUGHS = b"<!ENTITY e0 'ha'>" + b"".join(b"<!ENTITY e%d '%b'>" % (n + 1, b"&e%d;" % n * 10) for n in range(10))


@pytest.mark.parametrize("way", [whole, grown])
@pytest.mark.parametrize(
    ("subset", "root"),
    [
        (LAUGHS, b"<a>&e10;</a>"),
        (LAUGHS, b"<a b='&e10;'/>"),
        (b"<!ENTITY e '%b'>" % (b"x" * 50_000), b"<a>%b</a>" % (b"&e;" * 50_000)),
        (b"<!ATTLIST b c CDATA '%b'>" % (b"x" * 50_000), b"<a>%b</a>" % (b"<b/>" * 50_000)),
    ],
    ids=["nested", "in an attribute", "repeated", "attribute default"],
)
def test_expansion_bombs_are_refused(way, subset, root):
    with pytest.raises(LimitExceeded, match="expand"):
        way(b"<!DOCTYPE a [%b]>%b" % (subset, root))


@pytest.mark.parametrize("way", [whole, grown])
def test_expansion_counts_towards_the_size(way):
    data = b"<!DOCTYPE a [<!ENTITY e '%b'>]><a>%b</a>" % (b"x" * 1000, b"&e;" * 100)
    assert len(way(data).text) == 100_000
    with pytest.raises(LimitExceeded, match="max_document_bytes"):
        way(data, max_document_bytes=50_000)


def test_entities_nest_to_a_fixed_depth():
    def chain(length):
        links = b"".join(b"<!ENTITY e%d '&e%d;'>" % (n + 1, n) for n in range(1, length))
        return b"<!DOCTYPE a [<!ENTITY e1 'x'>%b]><a>&e%d;</a>" % (links, length)

    assert whole(chain(39)).text == "x"
    with pytest.raises(LimitExceeded, match="nested too deeply"):
        whole(chain(40))


def test_a_long_text_or_attribute_is_within_the_limits():
    long = "x" * 11_000_000
    for way in (whole, grown):
        root = way(f'<a b="{long}">{long}</a>'.encode())
        assert root.text == root.get("b") == long


@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize(
    "template",
    [
        "<!DOCTYPE a [<!ENTITY e SYSTEM '{}'>]><a>&e;</a>",
        "<!DOCTYPE a [<!ENTITY e SYSTEM '{}'>]><a b='&e;'/>",
        "<!DOCTYPE a [<!ENTITY e PUBLIC 'p' '{}'><!ENTITY f '&e;'>]><a>&f;</a>",
        "<!DOCTYPE a [<!ENTITY % e SYSTEM '{}'>%e;]><a/>",
    ],
)
def test_a_reference_to_an_external_entity_is_refused(read, lenient, template, tmp_path):
    (tmp_path / "private.txt").write_text("<!-- private -->")
    with pytest.raises(DocumentError, match="external entity"):
        read(template.format((tmp_path / "private.txt").as_uri()).encode(), lenient=lenient)


def test_an_external_dtd_is_not_read(read, tmp_path):
    (tmp_path / "a.dtd").write_text("<!ATTLIST a b CDATA 'from the DTD'> and this would be an error")
    uri = (tmp_path / "a.dtd").as_uri()
    assert read(f"<!DOCTYPE a SYSTEM '{uri}' [<!ENTITY unused SYSTEM '{uri}'>]><a/>".encode()).attrib == {}


@pytest.mark.parametrize(
    ("start", "more", "cause"),
    [
        (b"", b" \n" * 500, "outside the root"),
        (b"", b"<!-- again -->" * 100, "outside the root"),
        (b"<a/>", b"<?again?>" * 100, "outside the root"),
        (b"<a><!--", b"x" * 1000, "that starts here"),
        (b"<a><![CDATA[", b"x" * 1000, "that starts here"),
        (b"<a><b c='", b"x" * 1000, "that starts here"),
    ],
    ids=["blanks", "prolog", "epilog", "comment", "CDATA", "tag"],
)
def test_what_a_consumer_cannot_prune_is_limited(start, more, cause):
    with pytest.raises(LimitExceeded, match=cause):
        grown(itertools.chain([start], itertools.repeat(more, 1000)), max_document_bytes=100_000)


def test_ever_new_names_are_limited():
    records = (b"".join(b"<n%d/>" % n for n in range(start, start + 1000)) for start in range(0, 200_000, 1000))
    with pytest.raises(LimitExceeded, match="distinct names"):
        for tape, *_ in Reader(limits=Limits(max_document_bytes=2**20)).grow(itertools.chain([b"<a>"], records)):
            tape.keep_only([])


def test_a_reader_is_as_good_as_new_after_any_document_and_in_any_thread():
    reader = Reader(limits=Limits(max_depth=5))

    def read_good_after_bad(number):
        with pytest.raises(DocumentError):
            reader.parse([b"<a xmlns:p='u'><p:b>", b"<p:b/>", nested(6)][number % 3])
        return reader.tree(b"<a xmlns:p='u%d'><p:b/></a>" % number)

    with ThreadPoolExecutor(4) as pool:
        roots = list(pool.map(read_good_after_bad, range(300)))
    assert [root[0].tag for root in roots] == [f"{{u{number}}}b" for number in range(300)]
