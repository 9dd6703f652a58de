import bz2
import gzip
import io
import json
import lzma
import zipfile
from contextlib import closing

import pytest
import zstandard

from xfilter.archive.store import Store

READINGS = "".join(f'<?xml version="1.0"?>\n<reading><kw>{kw}</kw></reading>\n' for kw in (3, 12, 40))
LOG = """\
[08:00:01] INFO request <order id="1">
  <qty>5</qty>
</order>
[08:00:02] WARN slow, 3 < 5 retries
[08:00:03] INFO request <order id="2">
  <qty>70</qty>
</order>
"""


def stored(shell):
    with closing(Store(shell.folder / "a.db")) as store:
        return [store.read(id).data for id in range(1, store.stats().documents + 1)]


@pytest.mark.parametrize("engine", ["auto", "joins", "stream", "tree"])
def test_each_record_is_a_document(shell, engine):
    assert shell(f"match --engine {engine} -q '/reading[kw > 10]/kw'", stdin=READINGS) == (0, "12\n40\n", "")


def test_a_query_that_needs_a_whole_document_gets_one_record_at_a_time(shell):
    assert shell("match --max-document-bytes 100 -q 'sum(//kw) + 1'", stdin=READINGS * 2) == (0, "4\n13\n41\n" * 2, "")


def test_counts_are_the_files_totals(shell):
    assert shell("match --count -q //kw -q //none", stdin=READINGS) == (0, "//kw\t3\n//none\t0\n", "")
    assert shell("match --count --records -q //kw", stdin="no XML\n")[:2] == (1, "0\n")


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_lines_are_the_files(shell, codec, line_end):
    shell.write("orders.log", gzip.compress((LOG * 2).replace("\n", line_end).encode(codec)))
    out = shell("match --records --format jsonl -q //qty orders.log").out
    assert [json.loads(line)["line"] for line in out.splitlines()] == [2, 6, 9, 13]


def test_it_says_how_much_it_skipped_and_without_the_flag_names_it(shell):
    note = "note: standard input: skipped 86 bytes of other text, and found 2 records.\n"
    assert shell("match --records -q '/order[qty > 10]/@id'", stdin=LOG) == (0, "2\n", note)
    for text in LOG, "<a/>\nINFO <a/>", "<a/>\nINFO <b/>", "<!-- log --> INFO <a/>":
        status, _, err = shell("match -q //qty", stdin=text)
        assert (status, len(err.splitlines())) == (2, 1)
        assert "--records" in err


def test_a_broken_record_is_reported_with_its_line_and_the_rest_are_read(shell):
    shell.write(
        "a.log", "<a><b>1</b></a>\n<a>\n<b>2</b><c></a>\n<a><b>3</b></a> <a>R&D</a>\n<a><b>4</b>\n<a><b>5</b></a>"
    )
    status, out, err = shell("match -q //b a.log")
    assert (status, out) == (2, "1\n3\n5\n")
    mismatch, ampersand, cut = err.splitlines()
    assert mismatch.startswith("error: a.log: line 3, column 16: </a> does not close <c>, which was opened on line 3.")
    assert mismatch.endswith("The record starts on line 2.")
    assert ampersand.startswith("error: a.log: line 4, column 23: a bare '&'")
    assert cut.startswith("error: a.log: line 5, column 12: the document is cut short: <a>, opened on line 5")
    assert shell("match --count -q //b a.log")[:2] == (2, "3\n")


def test_a_record_that_has_lost_its_start_is_reported(shell):
    status, out, err = shell("match --records -q /order/@id", stdin=LOG + "ty>9\n</order>\n" + LOG)
    assert (status, out) == (2, "1\n2\n1\n2\n")
    assert "line 9, column 1: a record ends here" in err


def test_a_root_around_records_that_have_declarations_is_named_as_the_fault(shell):
    status, out, err = shell("match -q //kw", stdin=f"<log>{READINGS}</log>")
    assert (status, out) == (2, "3\n12\n40\n")
    assert "records need no root around them" in err.splitlines()[0]


def test_a_record_past_the_limit_streams_or_is_refused_alone(shell):
    shell.write("a.log", "<a><b>1</b></a>\n<a>" + "<c>2</c>\n" * 40_000 + "<b>2</b></a>\n<a><b>3</b></a>")
    assert shell("match --max-document-bytes 150000 -q //b a.log") == (0, "1\n2\n3\n", "")
    status, out, err = shell("match --max-document-bytes 150000 -q 'sum(//b)' a.log")
    assert (status, out) == (2, "1\n3\n")
    assert "max_document_bytes" in err


def test_a_document_keeps_the_comments_around_it(shell):
    document = "<?xml version='1.0'?><!--1--><a/><!--2-->\n"
    assert shell("match -q '/comment()'", stdin=document).out == "1\n2\n"
    assert shell("match -q '/comment()'", stdin=document * 3).out == "1\n2\n" * 3


@pytest.mark.parametrize("rubbish", ["oops", "<br />\n<b>Warning</b>: no such file", "<script>a<b</script>"])
def test_rubbish_after_one_document_is_no_record(shell, rubbish):
    assert shell("match --lenient -q /*", stdin=f"<a>1</a>{rubbish}") == (0, "1\n", "")
    assert shell("match -q /*", stdin=f"<a>1</a>{rubbish}").status == 2


def test_records_before_damage_to_compressed_data_are_answered(shell):
    packed = gzip.compress(b"<a>1</a>\n<a>2</a>\n<a>345678</a>", compresslevel=0)
    status, out, err = shell("match -q /a", stdin=packed[:-14])
    assert (status, out, len(err.splitlines())) == (2, "1\n2\n", 1)
    assert "cut short" in err


def test_the_namespace_hint_sees_a_logs_first_record(shell):
    shell.write("a.log", "08:00 <a xmlns='urn:a'>1</a>\n" * 2)
    assert shell(shell("match --records -q /a a.log").err.splitlines()[-1])[:2] == (0, "1\n1\n")


def test_explain_takes_the_record_that_matches_or_comes_nearest(shell):
    shell.write("a.log", "08:00 <ping/>\n" + LOG)
    out = shell("explain --records '/order[qty > 10]' a.log").out
    assert "Records read: 3. Matching: 1. This is the one at line 6 of a.log." in out
    out = shell("explain --records /order/qtty a.log").out
    assert shell(out.splitlines()[-1])[:2] == (0, "5\n70\n")
    assert shell("explain //kw -", stdin=READINGS + "<reading>").status == 2


def test_the_archive_stores_each_record(shell):
    status, out, err = shell("archive add --records a.db -", stdin=LOG + "[08:00:04] <order>R&D</order>")
    assert (status, out) == (2, "1\t-\n2\t-\n")
    assert "line 8" in err
    assert err.endswith("2 added, 1 refused\n")
    assert stored(shell)[1] == b'<order id="2">\n  <qty>70</qty>\n</order>'


@pytest.mark.parametrize("name", ["-", "one.xml"])
@pytest.mark.parametrize(
    "data", [b"\n<a/>\n<!-- end -->\n", "<a/>\n".encode("utf-16"), gzip.compress(b"<a/>", mtime=0)]
)
def test_the_archive_stores_a_single_document_as_it_is(shell, name, data):
    shell.write("one.xml", data)
    assert shell(f"archive add a.db {name}", stdin=data).status == 0
    assert stored(shell) == [data]


def zipped(**members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return packed.getvalue()


@pytest.mark.parametrize("name", ["-", "all.zip"])
def test_each_member_of_a_zip_is_read_and_a_broken_one_is_named(shell, name):
    data = zipped(a_xml="<kw>1</kw>", notes_txt="no XML", b_xml="<kw>\n</b>", c_xml=READINGS, d_log="at 8 <kw>5</kw>")
    shell.write("all.zip", data)
    status, out, err = shell(f"match -q //kw --format jsonl {name}", stdin=data)
    found = [(each["source"], each["line"]) for each in map(json.loads, out.splitlines())]
    assert (status, found) == (2, [(f"{name}:a.xml", 1), *((f"{name}:c.xml", line) for line in (2, 4, 6))])
    assert ":b.xml: line 2" in err
    assert shell(f"match --records --count -q //kw {name}", stdin=data).out == "5\n"
    assert shell(f"archive add a.db {name}", stdin=data).err.endswith("4 added, 1 refused\n")
    assert stored(shell)[0] == b"<kw>1</kw>"


@pytest.mark.parametrize("compress", [bz2.compress, lzma.compress, zstandard.compress])
def test_compressed_logs(shell, compress):
    assert shell("match --records -q //qty", stdin=compress(LOG.encode("utf-16")))[:2] == (0, "5\n70\n")


@pytest.mark.parametrize(("options", "out"), [("", "2030-01-01\n" * 2), ("--count", "2\n")])
def test_an_error_in_evaluation_is_told_once_and_spares_other_records(shell, options, out):
    log = "<a>2030-01-01</a>\n<a>soon</a>\n<a>later</a>\n<a>2030-01-01</a>\n<a>never</a>"
    outcome = shell(f"match {options} -q \"/a[xs:date(.) > xs:date('2020-01-01')]\"", stdin=log)
    assert outcome[:2] == (0, out)
    assert (outcome.err.count("warning"), "xs:date" in outcome.err) == (1, True)
