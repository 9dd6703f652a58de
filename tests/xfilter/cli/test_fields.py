import csv
import io
import json

import pytest

FIELDS = "--field title=title --field id=@id --field none=none"


def table(outcome):
    return list(csv.reader(io.StringIO(outcome.out, newline="")))


def test_text_has_a_column_for_each_field(shell):
    assert shell(f"match -q //item {FIELDS} news.xml") == (0, "Storm warning\t1\t\nCafé prices\t2\t\n", "")
    assert shell("match -q /a --field x=. --field y=.", stdin="<a>1\t2</a>").out == "1 2\t1 2\n"


def test_jsonl_has_fields_only_where_they_were_asked_for(shell):
    line = json.loads(shell(f"match -q '//item[1]' {FIELDS} --format jsonl news.xml").out)
    assert line["fields"] == {"title": "Storm warning", "id": "1", "none": None}
    assert "fields" not in json.loads(shell("match -q '//item[1]' --format jsonl news.xml").out)


def test_csv(shell):
    assert table(shell(f"match -q //item {FIELDS} --format csv news.xml")) == [
        ["title", "id", "none"],
        ["Storm warning", "1", ""],
        ["Café\n    prices", "2", ""],
    ]
    assert table(shell("match -q //b --format csv", stdin='<a><b/><b>",&#13;</b></a>')) == [["text"], [""], ['",\r']]
    assert shell("match -q //none --field a=a --format csv news.xml") == (1, "a\n", "")
    assert table(shell("match -q //item --count --format csv news.xml feed.xml")) == [
        ["source", "count"],
        ["news.xml", "2"],
        ["feed.xml", "0"],
    ]


def test_subscriptions_with_different_fields_share_one_table(shell):
    lines = [
        {"id": "a", "xpath": "//item[1]", "fields": {"id": "@id"}, "feed": "news/#", "deliver": "each", "to": "desk"},
        {"id": "b", "xpath": "//item[2]", "fields": {"price": "price", "id": "@id"}, "history": "7d", "ttl": "1h"},
        {"id": "c", "xpath": "//item[1]/price"},
    ]
    header, *rows = table(shell("match -s - --format csv news.xml", stdin="\n".join(map(json.dumps, lines))))
    assert header == ["subscription", "text", "id", "price"]
    assert sorted(rows) == [["a", "", "1", ""], ["b", "", "2", "40"], ["c", "12", "", ""]]


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "\n=1"])
def test_what_a_spreadsheet_would_run_stays_text(shell, text):
    assert table(shell("match -q /a --format csv", stdin=f"<a>{text}</a>"))[1] == [f"'{text}"]


@pytest.mark.parametrize("text", ["-12.5", "+3", "-1e-3", "a=b"])
def test_a_number_stays_a_number(shell, text):
    assert table(shell("match -q /a --format csv", stdin=f"<a>{text}</a>"))[1] == [text]


@pytest.mark.parametrize("format", ["text", "xml", "jsonl", "csv"])
def test_a_documents_controls_do_not_reach_the_terminal(shell, format):
    out = shell(f"match -q /a --format {format}", stdin="<a>&#x9b;2J</a>").out
    assert "2J" in out
    assert "\x9b" not in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--field title", "is not NAME=XPATH"),
        ("--field 'a[@b=1]'", "is not NAME=XPATH"),
        ("--field a=b --field a=c", "used twice"),
        ("--field 'a=b['", "ends too early"),
        ("--field a=b --format xml", "prints no fields"),
        ("--xpath-version 3.1", "'1.0', '2.0'"),
    ],
)
def test_a_mistake_is_named(shell, arguments, message):
    status, out, err = shell(f"match -q //item {arguments} news.xml")
    assert (status, out) == (2, "")
    assert message in err


def test_the_version_decides_what_a_query_means(shell):
    query = "match --count -q '/a[flag = true()]'"
    shell.write("a.xml", "<a><flag>false</flag></a>")
    assert shell(f"{query} --xpath-version 1.0 a.xml").out == "1\n"
    assert shell(f"{query} --xpath-version 2.0 a.xml") == (1, "0\n", "")
    assert "does not match" in shell("explain --xpath-version 2.0 '/a[flag = true()]' a.xml").out
    line = '{"id": "own", "xpath": "/a[flag = true()]", "version": "1.0"}'
    assert shell("match --count --xpath-version 2.0 -s - a.xml", stdin=line).out == "1\n"


def test_controls_of_xml_1_1_are_escaped(shell):
    assert shell("match -q /a", stdin="<?xml version='1.1'?><a>&#x1B;[2J</a>").out == "\\x1b[2J\n"
