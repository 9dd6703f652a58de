import gzip
import io
import itertools
import random
import tracemalloc

import pytest

from xfilter import DocumentError, Filter, LimitExceeded, Limits, records
from xfilter.splitting import ends
from xfilter.splitting.record import Batch
from xfilter.splitting.splitter import Splitter

TRICKY = [
    b"<a/>",
    b"<a b='/>' c=\"'>\"></a >",
    b"<a><a>\n<a/>\n</a></a>",
    b"<a><!-- </a> <?xml version='1.0'?> -> --></a>",
    b"<a><![CDATA[</a>]>]] >\n<a><?xml version='1.0'?>]]]></a>",
    b"<a><?pi </a> ? > ??></a>",
    b"<?xml version='1.0'?>\n<?xml-stylesheet href='a>b'?><!-- first --><b/>",
    b"<!DOCTYPE a SYSTEM 'a>[.dtd' [<!-- it's --><!ENTITY e '<a>]></a>'><!ATTLIST a b CDATA '>'>]>\n<a>&e;</a>",
    "<é:ü xmlns:é='urn:x'>日本</é:ü>".encode(),
    b"<!--><a/>--><ab><a/></ab>",
]


def split(data, **options):
    """Whole, byte by byte and in uneven pieces, which must all agree."""
    whole = list(records(data, **options))
    for size in (1, 7):
        assert list(records((data[at : at + size] for at in range(0, len(data), size)), **options)) == whole
    return whole


def places(data, size, **options):
    found = []
    for part in Splitter((data[at : at + size] for at in range(0, len(data), size)), **options):
        found += zip(part.lines, part.columns, strict=True) if isinstance(part, Batch) else [(part.line, part.column)]
    return found


def text_of(document):
    texts = Filter()
    texts.add("all", "/*")
    return texts.select(document)["all"][0].text


@pytest.mark.parametrize("between", [b"", b"\n", b"\r\n\t ", b"\0", b"\0\0\n", b"\n\xef\xbb\xbf"])
@pytest.mark.parametrize("skip_text", [False, True])
def test_sound_documents_are_cut_exactly(between, skip_text):
    documents = TRICKY * 3
    random.Random(1).shuffle(documents)
    assert split(between + between.join(documents) + between, skip_text=skip_text) == documents


def test_every_kind_of_source(tmp_path):
    data = b"<a>1</a><a>2</a>"
    (tmp_path / "a.gz").write_bytes(gzip.compress(data))
    for source in data, data.decode(), io.BytesIO(data), tmp_path / "a.gz", [data[:3], data[3:]]:
        assert list(records(source)) == [b"<a>1</a>", b"<a>2</a>"]
    assert list(records(b"")) == list(records(b" \n")) == []


def test_comments_that_no_root_follows_are_no_record():
    declared = b"<?xml version='1.0'?><a/>"
    assert split(b"<a/><!-- 1 -->" + declared + b"<!-- 2 --><?end?>") == [b"<a/>", declared]


@pytest.mark.parametrize("skip_text", [False, True])
def test_a_record_is_given_before_more_is_read(skip_text):
    sent = []

    def source():
        for piece in b"<a>1</a>", b"\n<b>", b"2</b>", b"<a/>":
            sent.append(piece)
            yield piece

    assert [len(sent) for _ in records(source(), skip_text=skip_text)] == [1, 3, 4]


@pytest.mark.parametrize(
    "noise",
    [
        b"[2026-03-02 08:00:01] INFO 3 < 5, a<b ",
        b"<34>1 2026-03-02T08:00:01Z host app - - - \xef\xbb\xbf",
        b"]]>]]>",
        b"\n##\n\n#102\n",
        b"\x1c\r\x0b",
        b"\0\0\0\x3c",
        b"\r\n--part\r\nContent-Type: text/xml\r\nContent-ID: <root.message@example.org>\r\n\r\n",
        b"\r\n--part\r\nContent-ID: <rootpart>\r\n\r\n",
        b"\n08:00 <info> request ",
        b"\n\tat Order.<init>(Order.java:3) List<String> Class<?> <http://example.org/a> </3\n",
        b"\nsaw <!-- <old/> --> and <!-- with no end ",
    ],
)
def test_text_between_documents_is_skipped(noise):
    documents = [b"<order>\n<n>1</n>\n</order>", b"<?xml version='1.0'?><note>2</note>", b"<msg>a <b>3</b></msg>"] * 2
    assert split(noise + noise.join(documents) + noise, skip_text=True) == documents


def test_text_is_refused_by_default_with_its_place():
    found = records(b"<a/>\n<a/> oops <a/>")
    assert [next(found), next(found)] == [b"<a/>", b"<a/>"]
    with pytest.raises(DocumentError, match="skip_text=True") as caught:
        next(found)
    assert (caught.value.line, caught.value.column) == (2, 6)


BROKEN = [
    b"<a><b>1</a>",
    b"<a><b>1</c></a>",
    b"<a>1</b>",
    b"<a>1 < 2</a>",
    b"<a><b>1",
    b"<a><b>1</b>",
    b"<a><b c='1",
    b"<a><b",
    b"<a></",
    b"<a><![CDATA[1",
    b"<a><!-- 1",
    b"<a b='1></a>",
]


@pytest.mark.parametrize("broken", BROKEN)
@pytest.mark.parametrize("position", range(4))
@pytest.mark.parametrize(("prefix", "declaration"), [(b"", b""), (b"", b"<?xml version='1.0'?>"), (b"08:00 got ", b"")])
def test_a_broken_record_takes_no_other_with_it(broken, position, prefix, declaration):
    documents = [b"<a><b>%d</b></a>" % number for number in range(3)]
    documents.insert(position, broken)
    data = b"".join(prefix + declaration + document + b"\n" for document in documents)
    assert [each.strip() for each in split(data, skip_text=bool(prefix))] == [declaration + each for each in documents]


@pytest.mark.parametrize(
    "documents",
    [
        [b"<a>0</a>", b"<a><b>1", b"<a>2</a>", b"<a>3</a>"],
        [b"<a>0</a>\n", b"<b><x>\n", b"<c>2</c>\n", b"<d/>"],
        [b"<a>0</b>", b"<c>1</c>"],
    ],
)
def test_recovery_without_line_ends_or_a_common_name(documents):
    assert split(b"".join(documents)) == [each.strip() for each in documents]


def test_a_broken_document_is_not_taken_for_many_records():
    data = b"<log>\n<item>1</item>\n</oops>\n<item>2</itme>\n<item>3</item>\n</log>"
    assert split(data) == [data]


def test_an_endless_log_gets_past_a_record_that_was_cut_short(monkeypatch):
    monkeypatch.setattr(ends, "LOOK_AHEAD", 1000)
    log = itertools.chain([b"<a>0</a>\n<a><b>\n"], itertools.repeat(b"<a>1</a>\n"))
    assert list(itertools.islice(records(log), 4)) == [b"<a>0</a>", b"<a><b>", b"<a>1</a>", b"<a>1</a>"]


def test_a_large_document_that_nests_its_root_is_not_guessed_at(monkeypatch):
    monkeypatch.setattr(ends, "LOOK_AHEAD", 100)
    document = b"<a>\n" + b"<a>1</a>\n" * 100 + b"</a>"
    assert split(document * 2) == [document] * 2


def test_memory_does_not_grow_with_the_log():
    tracemalloc.start()
    count = sum(1 for _ in records(itertools.repeat(b"08:00 <a>" + b"x" * 6000 + b"</a>\n", 2000), skip_text=True))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (count, peak < 500_000) == (2000, True)


def test_an_endless_record_meets_the_limit():
    log = itertools.chain([b"<a/>\n<b>"], itertools.repeat(b"<c/>" * 100))
    with pytest.raises(LimitExceeded, match=r"line 2.*max_document_bytes"):
        list(records(log, limits=Limits(max_document_bytes=5000)))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"])
def test_places_are_the_files_however_it_was_saved(codec, line_end):
    data = "<a>\n\u010a</a>\n\né <a/><a>\n</a>\n<a/>\n".replace("\n", line_end).encode(codec)
    for size in 1, 5, 1000:
        assert places(data, size, skip_text=True) == [(1, 1), (4, 3), (4, 7), (6, 1)]


@pytest.mark.parametrize(
    ("label", "text"),
    [("UTF-16", "é"), ("ISO-8859-15", "€"), ("Shift_JIS", "ゾ表"), ("ISO-2022-JP", "七次"), ("cp500", "é!")],
)
@pytest.mark.parametrize("each_declares", [False, True])
def test_each_record_can_be_read_alone_in_any_encoding(label, text, each_declares):
    declaration = f'<?xml version="1.0" encoding="{label}"?>'
    log = declaration + (declaration * each_declares).join([f"<a>{text}</a>\n"] * 4)
    assert list(map(text_of, split(log.encode(label)))) == [text] * 4
    assert list(map(text_of, records(log))) == [text] * 4


def test_files_in_different_encodings_may_be_joined():
    latin = "<?xml version='1.0' encoding='ISO-8859-1'?><a>é</a>"
    data = latin.encode("latin-1") + "<a>é</a>".encode() + latin.encode("utf-8-sig") + latin.encode("latin-1")
    assert list(map(text_of, split(data))) == ["é"] * 4


@pytest.mark.parametrize("skip_text", [False, True])
def test_any_rubbish_is_split_to_its_end(skip_text):
    bits = [*BROKEN, *TRICKY, b"<", b"</a>", b"<?xml ", b"<!", b"<?", b"\n", b"\0", b"x", b"<!DOCTYPE", b"\xef", b"<b>"]
    chance = random.Random(2)
    for _ in range(1500):
        data = b"".join(chance.choices(bits, k=chance.randint(1, 8)))
        size = chance.choice([1, 3, 1000])
        options = {"held_bytes": chance.choice([4, 1000]), "keeps_surroundings": chance.random() < 0.5}
        pieces = (data[at : at + size] for at in range(0, len(data), size))
        assert len(list(itertools.islice(Splitter(pieces, skip_text=skip_text, **options), 1000))) <= len(data)
