import gc
import gzip
import io
import re
import subprocess
import sys
import zlib

import pytest

from tests.xfilter.document.ways import pieces
from xfilter import DocumentError, Filter
from xfilter.document.growing import GrowingDocument
from xfilter.document.reader import Reader

LOG = '<a><b c="é > ü">Grüße &amp; &nbsp;€</b><!-- x --><b/><?p q?>\r\n<b><![CDATA[y]]></b></a>'


either_reader = pytest.mark.parametrize("vector", [True, False])


def rows(tape, *kinds):
    return [row for row in range(len(tape)) if tape.kind(row) in kinds]


@either_reader
@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize(
    ("declaration", "codec"),
    [
        ("", "utf-8"),
        ("", "utf-16-le"),
        ("\ufeff", "utf-32-be"),
        ('\n<?xml version="1.0" encoding="cp1252"?>', "cp1252"),
    ],
)
def test_a_node_is_on_the_tape_as_soon_as_its_last_byte_is_read(vector, lenient, declaration, codec):
    text = declaration + LOG
    due = [len(text[: node.end()].encode(codec)) for node in re.finditer(r'<a>|ü">|-->|<b/>|q\?>|<b>', text)]
    read = 0

    def source():
        nonlocal read
        for piece in pieces(text.encode(codec), 1):
            read += 1
            yield piece

    arrived = []
    for tape, *_ in Reader(lenient=lenient, vector=vector).grow(source()):
        nodes = len(rows(tape, "element", "comment", "processing-instruction"))
        arrived += [read] * (nodes - len(arrived))
    assert arrived == due


@pytest.mark.parametrize("lenient", [False, True])
def test_a_stream_yields_each_node_with_the_chunk_that_closes_it(lenient):
    subscriptions = Filter(lenient=lenient)
    subscriptions.add("b", "//b")
    data, read = LOG.encode(), []
    source = (read.append(piece) or piece for piece in pieces(data, 1))
    assert [len(read) for _ in subscriptions.stream(source)] == [tag.end() for tag in re.finditer(b"</b>|<b/>", data)]


def test_gzip_that_is_flushed_is_read_as_it_comes():
    packer = zlib.compressobj(wbits=31)
    source = (packer.compress(part) + packer.flush(zlib.Z_SYNC_FLUSH) for part in [b"<a>", b"<b/>", b"<b/>"])
    growths = Reader().grow(source)
    assert [len(rows(next(growths).tape, "element")) for _ in range(3)] == [1, 2, 3]


@either_reader
@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize(
    "fault", [b"</c>", b"<b c='1' ", b"<b c='1' d><b/>", b"<p:b/><b/>", b"\xff<b/>", b"&x;<b/>", b""]
)
def test_a_broken_stream_first_yields_exactly_what_came_before(vector, size, fault):
    with pytest.raises(DocumentError) as caught:
        for growth in Reader(vector=vector).grow(pieces(b"<a><b>1</b>\n<b>2</b>" + fault, size)):
            seen = growth.tape
    assert [seen.node(row).xml for row in range(2, len(seen))] == ["<b>1</b>", "1", "\n", "<b>2</b>", "2"]
    assert caught.value.line == 2


def test_a_bare_ampersand_is_reported_without_waiting_for_a_semicolon():
    source = iter([b"<a>this & that", b"<b/>"])
    with pytest.raises(DocumentError, match="bare '&'"):
        list(Reader().grow(source))
    assert list(source) == [b"<b/>"]


@either_reader
def test_cutting_the_tape_leaves_an_unfinished_text_whole(vector):
    growths = Reader(vector=vector).grow([b"<a><b/>first&NonBreakingSpace;" + b"x" * 1000, b"y" * 1000 + b"</a>"])
    tape = next(growths).tape
    tape.keep_only([])
    list(growths)
    assert tape.value(1) == "first\xa0" + "x" * 1000 + "y" * 1000


def test_fed_counts_unpacked_and_expanded_bytes():
    data = b"<!DOCTYPE a [<!ENTITY e '%b'>]><a>&e;&e;&e;</a>" % (b"x" * 1000)
    *_, last = Reader().grow(gzip.compress(data))
    assert len(data) + 3000 <= last.fed < len(data) + 3200


def test_ids_are_found_in_a_grown_tree():
    *_, last = Reader().grow(pieces(b"<!DOCTYPE a [<!ATTLIST b k ID #IMPLIED>]><a><b k='x'/><c xml:id='y'/></a>", 5))
    assert [last.tape.name(last.tape.element_with_id(id)) for id in "xy"] == ["b", "c"]


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n", b"\r"])
def test_lines_are_true_past_65535(line_end):
    data = b"<a>" + line_end * 70_000 + b"<b c='1'/>" + line_end + b"<!--x--></a>"
    subscriptions = Filter()
    subscriptions.add("all", "//b | //@c | //comment()")
    assert [node.line for node in subscriptions.select(data)["all"]] == [70_001, 70_001, 70_002]
    assert sorted(node.line for _, node in subscriptions.stream(io.BytesIO(data))) == [70_001, 70_001, 70_002]


def test_a_refused_stream_is_freed_without_the_collector():
    gc.collect()
    gc.disable()
    try:
        for data in [b"<a><b></a>", b"<a>", b"<a/>x<", b"<a>&x;"]:
            try:
                list(Reader().grow(data))
            except DocumentError:
                continue
        assert not [item for item in gc.get_objects() if isinstance(item, GrowingDocument)]
    finally:
        gc.enable()


ENDLESS = """
import sys, psutil
from xfilter.document.reader import Reader

record, reader, sizes = sys.argv[1].encode(), Reader(vector=False), []
def batches():
    for batch in range(150):
        yield [record.replace(b"#", b"%d" % number) for number in range(batch * 1000, batch * 1000 + 1000)]
        sizes.append(psutil.Process().memory_info().rss)
def stream():
    yield b"<!DOCTYPE a [<!ATTLIST b to IDREF #IMPLIED>]><a>"
    yield from map(b"".join, batches())
    yield b"</a>"
if sys.argv[2] == "grow":
    for tape, *_ in reader.grow(stream()):
        tape.keep_only([])
else:
    for batch in batches():
        reader.parse(b"<a>%b</a>" % b"".join(batch))
print(max(sizes[100:]) - max(sizes[:50]))
"""


@pytest.mark.parametrize(
    ("record", "way", "allowed_megabytes"),
    [
        ("<b xml:id='id#' to='id#'><p:c xmlns:p='urn:p' xmlns:q='urn:q'/></b>", "grow", 1),
        ("<name# attribute#='' xmlns:p='urn:p' xmlns:q='urn:q'/>", "parse", 4),
    ],
)
def test_the_parser_keeps_nothing_of_records_that_have_passed(record, way, allowed_megabytes):
    """Ids, references, prefixes and names would each add 3 MB or more. The names of whole documents come and go."""
    run = subprocess.run([sys.executable, "-c", ENDLESS, record, way], capture_output=True, text=True, check=True)
    assert int(run.stdout) < allowed_megabytes * 2**20
