"""The vector reader gives the same tape as libxml2, or the same refusal, with every kernel and however it is fed."""

import shutil
import subprocess
from pathlib import Path
from random import Random

import pytest

from tests.xfilter.document.samples import BROKEN, CONSTRUCTS, SEEDS, damaged, documents
from tests.xfilter.document.ways import declared, pieces
from xfilter import DocumentError, Limits
from xfilter.document.reader import Reader
from xfilter.document.tape import Tape
from xfilter.document.vector.reader import VectorReader, kernels

PROJECT = Path(__file__).parents[3]
LIBXML2 = Reader(vector=False)
ROOT = b"<r xmlns:p='u' xmlns:q='u'>"


@pytest.fixture(params=kernels())
def reader(request):
    return Reader(vector=request.param)


def rows(tape):
    return [
        (tape.node(row), tape.uri(row), tape.parent(row), tape.end(row), tape.in_scope(row)) for row in range(len(tape))
    ]


def outcome(read):
    try:
        tape = read()
    except DocumentError as error:
        return type(error), str(error), error.line, error.column
    return tape.has_doctype, rows(tape)


def last_tape(steps):
    *_, last = steps
    return last.tape


def assert_same_whole(reader, data, tape):
    assert outcome(lambda: reader.parse(data, tape=tape)) == outcome(lambda: LIBXML2.parse(data)), data


def assert_same_in_chunks(reader, chunks, tape):
    ours = outcome(lambda: last_tape(reader.grow(chunks, tape=tape)))
    assert ours == outcome(lambda: last_tape(LIBXML2.grow(chunks))), chunks


def at_each_offset(construct):
    """Across the end of a 64-byte block, which is also that of a vector."""
    return [ROOT + b"." * (128 - len(ROOT) - shift) + construct + b"</r>" for shift in range(len(construct) + 1)]


@pytest.mark.parametrize("seed", SEEDS)
def test_generated_documents_give_the_same_tape(reader, seed):
    tape = Tape()
    for data in documents(40, seed):
        expected = outcome(lambda: LIBXML2.parse(data))  # noqa: B023
        assert outcome(lambda: reader.parse(data, tape=tape)) == expected  # noqa: B023
        assert tape.reader == "vector", data
        for size in (1, 7, 64):
            assert (last_tape(reader.grow(pieces(data, size), tape=tape)).has_doctype, rows(tape)) == expected
            assert tape.reader == "vector", data


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_documents_give_the_same_tape_or_refusal(reader, seed):
    random, tape = Random(seed), Tape()
    for original in documents(30, seed):
        for _ in range(4):
            data = damaged(original, random)
            assert_same_whole(reader, data, tape)
            assert_same_in_chunks(reader, list(pieces(data, random.choice([23, 200]))), tape)


def test_every_construct_across_a_block_boundary(reader):
    tape = Tape()
    for construct in CONSTRUCTS:
        for data in at_each_offset(construct):
            assert_same_whole(reader, data, tape)
            assert tape.reader == "vector", data


@pytest.mark.parametrize("kernel", kernels())
def test_every_fault_across_a_block_boundary(kernel):
    vector, tape = VectorReader(Limits(), kernel), Tape()
    for fault in BROKEN:
        with pytest.raises(DocumentError):
            LIBXML2.parse(at_each_offset(fault)[0])
        assert not any(vector.read(tape, data) for data in at_each_offset(fault)), fault


def test_every_construct_and_fault_across_the_end_of_a_chunk(reader):
    tape = Tape()
    for construct in CONSTRUCTS + BROKEN:
        data = ROOT + construct + b"</r>"
        for cut in range(len(ROOT), len(ROOT) + len(construct) + 3):
            assert_same_in_chunks(reader, [data[:cut], data[cut:]], tape)
            assert (tape.reader == "vector") == (construct in CONSTRUCTS), (data, cut)


def test_a_document_that_is_cut_short_anywhere(reader):
    data, tape = b'<?xml version="1.0"?><!DOCTYPE r SYSTEM "s">' + ROOT + b"".join(CONSTRUCTS) + b"</r><!---->", Tape()
    for cut in range(len(data)):
        assert_same_whole(reader, data[:cut], tape)


def test_the_corpus_is_read_by_the_vector_reader(corpus):
    for path in sorted(corpus.glob("feeds/*/*")):
        data = path.read_bytes()
        expected = LIBXML2.parse(data)
        lines = [expected.line(row) for row in range(len(expected))]
        for kernel in kernels():
            tape = Reader(vector=kernel).parse(data)
            assert (tape.reader, tape.node(0)) == ("vector", expected.node(0)), path
            assert [tape.line(row) for row in range(len(tape))] == lines, path


def test_the_corpus_with_one_byte_changed(corpus):
    random, tape, readers = Random(1), Tape(), [Reader(vector=kernel) for kernel in kernels()]
    for path in sorted(corpus.glob("feeds/*/*")):
        original = path.read_bytes()
        for _ in range(len(SEEDS) if len(original) < 20_000 else 0):
            data = damaged(original, random)
            expected = outcome(lambda: LIBXML2.parse(data))  # noqa: B023
            assert all(outcome(lambda: each.parse(data, tape=tape)) == expected for each in readers), data  # noqa: B023


def test_the_characters_of_names_are_those_of_libxml2():
    edges = [0xB7, 0xC0, 0xD7, 0xF7, 0x300, 0x370, 0x37E, 0x2000, 0x200C, 0x203F, 0x2070, 0x2190, 0x2C00, 0x2FF0]
    edges += [0x3000, 0xD7FD, 0xF900, 0xFDD0, 0xFDF0, 0xFFFE, 0x10000, 0xF0000]
    vector, tape = VectorReader(Limits()), Tape()
    for code in [*range(33, 128), *(edge + step for edge in edges for step in (-1, 0, 1, 2))]:
        for data in (f"<{chr(code)}a/>".encode(), f"<a{chr(code)}a/>".encode()):
            is_accepted = len(outcome(lambda: LIBXML2.parse(data))) == 2  # noqa: B023
            assert vector.read(tape, data) == is_accepted, data


@pytest.mark.parametrize(
    "data",
    [
        declared("ISO-8859-1", b"<\xe9 k='\xa0'>caf\xe9\xff</\xe9>"),
        declared("windows-1252", b"<a>\xe9</a>"),
        declared("US-ASCII", b"<a>x</a>"),
        b"\xef\xbb\xbf" + declared("ISO-8859-1", "<a>é</a>".encode()),
        *(f"{mark}<a>é€😀\r\n</a>".encode(codec) for mark in ("", "\ufeff") for codec in ("utf-16-le", "utf-16-be")),
    ],
)
def test_encodings_that_need_no_codec(data):
    tape = Tape()
    assert VectorReader(Limits()).read(tape, data)
    assert rows(tape) == rows(LIBXML2.parse(data))


@pytest.mark.parametrize(
    "data",
    [
        declared("ISO-8859-1", b"<a>\x80</a>"),
        declared("US-ASCII", b"<a>\xc3\xa9</a>"),
        *(f"<a>{text}</a>".encode("utf-16", "surrogatepass") for text in ("\ud83d", "\ude00\ud83d")),
        "<a/>".encode("utf-16") + b" ",
        "<a/>".encode("utf-32"),
        b'<?xml version="1.1"?><a/>',
        b"<!DOCTYPE a []><a/>",
        b"<a>&hearts;&check;</a>",
    ],
)
def test_what_it_leaves_to_others(data):
    assert not VectorReader(Limits()).read(Tape(), data)


def test_libxml2_takes_over_in_the_middle_of_a_stream_that_has_been_cut():
    chunks = [b"<r xmlns:p='u'>\n<old/>\n<p:a k='&amp;'>\nx", b"&NonBreakingSpace;y\n<p:b/></p:a></r>"]
    steps = Reader().grow(chunks)
    tape = next(steps).tape
    assert tape.reader == "vector"
    tape.keep_only([])
    assert last_tape(steps).reader == "libxml2"
    assert tape.node(1).xml == '<r xmlns:p="u"><p:a k="&amp;">\nx\xa0y\n<p:b/></p:a></r>'
    assert [tape.line(row) for row in range(len(tape))] == [1, 1, 3, 3, 3, 5]


def test_a_long_text_does_not_end_the_vector_readers_stream():
    tape = last_tape(Reader().grow(pieces(b"<a>" + b"x" * 3_000_000 + b"<b/></a>", 1000)))
    assert (tape.reader, len(tape.value(1))) == ("vector", 3_000_000)


def test_a_token_that_would_be_read_again_too_often_goes_to_libxml2():
    tape = last_tape(Reader().grow(pieces(b"<a><!--" + b">" * 300_000 + b"--></a>", 1000)))
    assert (tape.reader, len(tape.value(2))) == ("libxml2", 300_000)


def test_more_names_than_the_cache_holds(reader):
    names = [f"similar-{number}-elements" for number in range(6000)] + [f"n{number}" for number in range(6000)]
    tape = reader.parse("<r>{}</r>".format("".join(f"<{name}/>" for name in names * 2)))
    assert [tape.name(row) for row in range(2, len(tape))] == names * 2


def test_the_neon_kernel_agrees_with_the_portable_one(tmp_path):
    compiler, emulator = shutil.which("aarch64-linux-gnu-g++"), shutil.which("qemu-aarch64")
    if not (compiler and emulator):
        pytest.skip("needs g++-aarch64-linux-gnu and qemu-user")
    patterns = [
        "xfilter/document/*.cpp",
        "xfilter/document/vector/*.cpp",
        "xfilter/native/hash.cpp",
        "tests/fuzz/reader/replay.cpp",
    ]
    # As one file, so that the library's headers are read once.
    source = "".join(f'#include "{path}"\n' for pattern in patterns for path in sorted(PROJECT.glob(pattern)))
    build = [compiler, "-std=c++20", "-O1", "-static", "-I", PROJECT, "-o", tmp_path / "replay", "-x", "c++", "-"]
    subprocess.run(build, input=source.encode(), check=True)

    random, inputs = Random(1), documents(40, 1)
    inputs += [damaged(data, random) for data in inputs * 4]
    inputs += [data for construct in CONSTRUCTS + BROKEN for data in at_each_offset(construct)[:6]]
    framed = b"".join(b"%d %b" % (len(data), data) for data in inputs)
    printed = subprocess.run([emulator, tmp_path / "replay"], input=framed, stdout=subprocess.PIPE, check=True).stdout
    portable, tape = VectorReader(Limits(), "portable"), Tape()
    assert printed.decode() == "neon portable " + "".join(str(int(portable.read(tape, data))) for data in inputs)
