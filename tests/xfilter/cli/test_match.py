import gzip
import json

import pytest

from tests.xfilter.cli.shell import ATOM, FEED, NEWS


@pytest.mark.parametrize("engine", ["auto", "joins", "stream", "tree"])
def test_each_node_is_a_line_of_text(shell, engine):
    assert shell(f"match --engine {engine} -q //title news.xml") == (0, "Storm warning\nCafé prices\n", "")


def test_no_match_is_status_one(shell):
    assert shell("match -q //nothing news.xml") == (1, "", "")


@pytest.mark.parametrize("name", ["", "-"])
@pytest.mark.parametrize("data", [NEWS.encode(), gzip.compress(NEWS.encode(), mtime=0)], ids=["plain", "gzip"])
def test_standard_input(shell, name, data):
    assert shell(f"match -q //@id {name}", stdin=data) == (0, "1\n2\n", "")


def test_files_and_queries_are_named_when_there_are_several(shell):
    shell.write("more.xml.gz", gzip.compress(b"<price>7</price>"))
    assert shell("match -q //price news.xml more.xml.gz").out == "news.xml\t12\nnews.xml\t40\nmore.xml.gz\t7\n"
    assert sorted(shell("match -q /price -q '/*' more.xml.gz").out.splitlines()) == ["/*\t7", "/price\t7"]


def test_xml_and_jsonl(shell):
    assert shell("match -q '//item[1]/title' --format xml news.xml").out == "<title>Storm warning</title>\n"
    assert json.loads(shell("match -q '//item[2]/title' --format jsonl news.xml").out) == {
        "subscription": "//item[2]/title",
        "source": "news.xml",
        "kind": "element",
        "name": "title",
        "text": "Café\n    prices",
        "xml": "<title>Café\n    prices</title>",
        "line": 3,
    }


def test_a_json_line_is_one_line_to_any_reader(shell):
    (line,) = shell("match -q /a --format jsonl", stdin="<a>1\u20282\x853</a>").out.splitlines()
    assert json.loads(line)["text"] == "1\u20282\x853"


def test_count(shell):
    assert shell("match --count -q //item news.xml") == (0, "2\n", "")
    assert shell("match --count -q //none news.xml") == (1, "0\n", "")
    assert shell("match --count -q //none -q //item news.xml").out == "//none\t0\n//item\t2\n"
    line = json.loads(shell("match --count --format jsonl -q //item", stdin=NEWS).out)
    assert line == {"subscription": "//item", "source": "-", "count": 2}


@pytest.mark.parametrize(
    "options", [f"-n a={ATOM} -q //a:title", f"-n ={ATOM} -q //title", "--ignore-namespaces -q //title"]
)
def test_namespaces(shell, options):
    assert shell(f"match {options} feed.xml") == (0, "One\n", "")


def test_a_bad_file_is_reported_and_the_rest_are_read(shell):
    shell.write("bad.xml", "<a>\n</b>")
    status, out, err = shell("match -q //@id bad.xml missing.xml . news.xml")
    assert (status, out) == (2, "news.xml\t1\nnews.xml\t2\n")
    assert err.splitlines() == [
        "error: bad.xml: line 2, column 5: </b> does not close <a>, which was opened on line 1.",
        "error: missing.xml: No such file or directory",
        "error: .: Is a directory",
    ]


def test_matches_before_a_break_are_printed(shell):
    status, out, err = shell("match -q //b", stdin="<a><b>1</b>\n<b>AT&T</b></a>")
    assert (status, out) == (2, "1\n")
    assert err.startswith("error: standard input: line 2")
    assert shell("match --lenient -q //b", stdin="<a><b>1</b>\n<b>AT&T</b></a>") == (0, "1\nAT&T\n", "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("news.xml", "give a query with -q"),
        ("-q '//item[' news.xml", "ends too early"),
        ("-q //item[title=“x”] news.xml", "straight quotes"),
        ("-q //a:item news.xml", "Bind it with -n a=URI"),
        ("-q //a -n urn:a news.xml", "write -n =URI"),
        ("-q //a -n xmlns=urn:a news.xml", "write -n =URI"),
        ("-q 'count(//a)' --engine stream news.xml", "stream"),
        ("-s missing.txt news.xml", "missing.txt: No such file"),
        ("-s -", "cannot hold both"),
    ],
)
def test_a_mistake_is_status_two_with_a_message(shell, arguments, message):
    status, out, err = shell(f"match {arguments}")
    assert (status, out) == (2, "")
    assert err.startswith("error: ")
    assert message in err


def test_it_names_the_subscription_that_keeps_a_stream_in_memory(shell):
    status, _, err = shell("match -q //title -q 'count(//item) > 1'", stdin=NEWS)
    assert status == 0
    assert "kept in memory" in err
    assert err.splitlines()[1:] == ["  count(//item) > 1"]


def test_only_a_subscription_that_keeps_the_document_meets_the_size_limit(shell):
    shell.write("log.xml", "<log>" + "<item>1</item>" * 100_000 + "<end>x</end></log>")
    assert shell("match --max-document-bytes 500000 -q //end log.xml") == (0, "x\n", "")
    assert shell("match --max-document-bytes 500000 --count -q //item log.xml") == (0, "100000\n", "")
    status, _, err = shell("match --max-document-bytes 500000 -q 'sum(//item)' log.xml")
    assert status == 2
    assert "sum(//item)" in err
    assert "max_document_bytes" in err


@pytest.mark.parametrize(
    ("arguments", "found"),
    [
        ("-q \"//entry[title != 'x']/title\" feed.xml", "One\n"),
        ("-q //title", "One\n"),
        ("-q '//entry[size > 2]/title' --format xml news.xml feed.xml", ">One</title>\n"),
        ("-n a=urn:old -q //a:title --count feed.xml", "1\n"),
        ("-s plain.txt feed.xml", "One\n"),
        ("-s bound.jsonl feed.xml", "One\n"),
    ],
)
def test_a_namespace_in_the_way_gets_a_command_that_works(shell, arguments, found):
    shell.write("plain.txt", "//title")
    shell.write("bound.jsonl", '{"xpath": "//a:title", "namespaces": {"a": "urn:old"}}')
    status, _, err = shell(f"match {arguments}", stdin=FEED)
    assert status == 1
    assert f"default namespace {ATOM}" in err
    assert shell(err.splitlines()[-1], stdin=FEED).out.endswith(found)


def test_the_hint_reads_only_the_start_of_a_large_file(shell):
    shell.write("large.xml", f'<feed xmlns="{ATOM}">{"<entry/>" * 50_000}<last>x</last></feed>')
    err = shell("match -q /feed/last large.xml").err
    assert "Try:" in err
    assert shell(err.splitlines()[-1]).out == "x\n"


def test_no_hint_when_a_namespace_is_not_the_cause(shell):
    assert shell("match -q //nothing feed.xml") == (1, "", "")
