import bz2
import gzip
import io
import lzma
import random
import tracemalloc
import zipfile
from functools import partial

import pytest
import zstandard

from tests.xfilter.document.ways import grown, markup, pieces, whole
from xfilter import DocumentError, LimitExceeded, Limits
from xfilter.document.compression import members
from xfilter.document.reader import Reader


def zipped(files, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method, compresslevel=1) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def zipped_alone(data, method):
    return zipped({"document": data}, method)


STREAMS = {
    "gzip": gzip.compress,
    "bzip2": partial(bz2.compress, compresslevel=1),
    "xz": partial(lzma.compress, preset=0),
    "zstd": zstandard.ZstdCompressor(write_checksum=True).compress,
}
ZIPS = {
    f"zip {name}": partial(zipped_alone, method=getattr(zipfile, f"ZIP_{name}"))
    for name in ("DEFLATED", "BZIP2", "LZMA")
}
PACKERS = STREAMS | ZIPS


@pytest.mark.parametrize("name", PACKERS)
def test_each_format_is_known_by_its_content(read, name):
    assert markup(read(PACKERS[name]("<a>é</a>".encode()))) == "<a>é</a>"


@pytest.mark.parametrize("name", PACKERS)
def test_a_file_of_many_blocks_is_read_to_its_end(name, tmp_path):
    text = random.Random(1).randbytes(150_000).hex() + "0" * 400_000
    path = tmp_path / "no suffix"
    path.write_bytes(PACKERS[name](f"<a>{text}</a>".encode()))
    assert whole(path).text == grown(path.read_bytes(), size=1001).text == text


@pytest.mark.parametrize("name", STREAMS)
def test_streams_that_were_joined_are_one(read, name):
    assert read(STREAMS[name](b"<a>x") + STREAMS[name](b"y</a>") + b"\0\0\n").text == "xy"


def test_zstd_may_skip_frames_and_have_no_checksum(read):
    skipped = b"\x50\x2a\x4d\x18\x03\0\0\0abc"
    assert read(skipped + zstandard.compress(b"<a>x") + skipped + zstandard.compress(b"y</a>")).text == "xy"


def test_zstd_that_is_flushed_is_read_as_it_comes():
    packer = zstandard.ZstdCompressor().compressobj()
    parts = [b"<a>", b"<b/>", b"<b/>"]
    growths = Reader().grow(packer.compress(part) + packer.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK) for part in parts)
    assert [len(next(growths).tape) for _ in parts] == [2, 3, 4]


@pytest.mark.parametrize("name", PACKERS)
def test_a_bomb_is_refused_before_it_is_unpacked(name):
    bomb = PACKERS[name](b"<a>" + b"x" * 2**24)
    tracemalloc.start()
    try:
        with pytest.raises(LimitExceeded, match="max_document_bytes"):
            whole(bomb, max_document_bytes=2**19)
        # The zip's LZMA asks for a window of 8 MiB.
        assert tracemalloc.get_traced_memory()[1] < (12 if name == "zip LZMA" else 4) * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize("name", PACKERS)
def test_damage_is_named_and_never_read_as_something_else(name, lenient):
    text = "<a>some text, some more text</a>"
    packed = PACKERS[name](text.encode())
    for size in range(6, len(packed)):
        with pytest.raises(DocumentError, match=f"{name.split()[0]} .*cut short"):
            whole(packed[:size], lenient=lenient)
    for at in range(6, len(packed)):
        try:
            outcome = markup(whole(packed[:at] + bytes([packed[at] ^ 0x55]) + packed[at + 1 :], lenient=lenient))
        except DocumentError as error:
            outcome = str(error)
        assert outcome == text or name.split()[0] in outcome


MIXED = {
    "README.txt": "Write to <desk@example.org>.",
    "a.xml": "<a/>",
    "folder/": "",
    "folder/b.cap": "<b/>".encode("utf-16"),
    "__MACOSX/._a.xml": "\0\5",
    "c.xml.gz": gzip.compress(b"<c/>"),
    "index.html": "<html><br></html>",
    "d.log": "10:00 sent <d/>",
}


@pytest.mark.parametrize("form", [bytes, io.BytesIO, partial(pieces, size=1)])
def test_a_zip_gives_its_xml_members_in_order(form):
    found = {name: whole(content).tag for name, content in members(form(zipped(MIXED)))}
    assert list(found.items()) == [("a.xml", "a"), ("folder/b.cap", "b"), ("c.xml.gz", "c")]
    assert [member.name for member in members(form(zipped(MIXED)), with_logs=True)] == [*found, "d.log"]


def test_a_damaged_member_spares_the_others():
    packed = zipped({"a.xml": "<a>one</a>", "b.xml": "<b/>"}, zipfile.ZIP_STORED).replace(b"one", b"two")
    found = members(packed)
    with pytest.raises(DocumentError, match="zip member is damaged"):
        list(next(found).pieces)
    assert list(next(found).pieces) == [b"<b/>"]


@pytest.mark.parametrize(
    ("files", "cause"),
    [(MIXED, "zip archive of 3 documents.*xfilter.records"), ({}, "no XML"), ({"a.txt": "a"}, "no XML")],
)
def test_a_zip_that_is_given_as_a_document_must_hold_one(read, files, cause):
    with pytest.raises(DocumentError, match=cause):
        read(zipped(files))


def test_a_zip_is_held_within_the_limit_unless_it_is_a_file(tmp_path):
    (path := tmp_path / "a.zip").write_bytes(zipped({f"{number}.xml": "<a/>" for number in range(20)}))
    limits = Limits(max_document_bytes=100)
    assert len(list(members(path, limits))) == 20
    with pytest.raises(LimitExceeded, match="zip archive"):
        list(members(path.read_bytes(), limits))
