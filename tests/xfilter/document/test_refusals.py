import gzip

import pytest
from lxml import etree

from tests.xfilter.document.ways import grown, whole
from xfilter import DocumentError


@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize(
    ("data", "cause", "line"),
    [
        (b"", "the document is empty", 1),
        (b"\xef\xbb\xbf \r\n", "the document is empty", 1),
        (b'{"error": "rate limited"}', "this is JSON", 1),
        (b"\n[1, 2]", "this is JSON", 2),
        (b"<!DOCTYPE html>\n<html><body><br>\n</body></html>", "this is an HTML page", 3),
        (b"<html>\n<head><title>502 Bad Gateway</title></head>\n<hr></html>", "HTML page .'502 Bad Gateway'", 3),
        (b"[2026-03-03 10:00:00] sent <order id='1'/>\n", "as in a log. --records", 1),
        (b"[1] <order/>\n", "--records", 1),
        (b"<34>Oct 11 22:14:15 host app: <event id='1'/>\n", "--records", 1),
        (b"[INFO] started\n", "this is not XML: a tag was expected", 1),
        (b"7z\xbc\xaf\x27\x1c\0\4\xff", "compressed by something other than", 1),
        (b"%PDF-1.7\n\xe2\xe3", "a PDF file", 1),
        (b"<a>cut\0\0\0", "cut short: <a>", 1),
        (b"<a/>\0<a/>\0", "a second document.*xfilter.records", 1),
        (b"Service unavailable", "this is not XML", 1),
        (b"<a>\n<b>\n</a>", "</a> does not close <b>, which was opened on line 2", 3),
        (b"\n\n<?xml version='1.0'\n?>\r<a>\r\n</b>", "</b> does not close <a>, which was opened on line 5", 6),
        (b"<a>\n<b>text\nmore", "cut short: <b>, opened on line 2", 3),
        (b"<a>\n<b c='1", "cut short: <a>, opened on line 1", 2),
        (b"<a>\n<![CDATA[\n</a>", "cut short: a CDATA section, opened on line 2", 3),
        (b"<?xml version='1.0'?>\n<!-- only -->", "no root element", 2),
        (b"<a>\n1 < 2</a>", "must be written '&lt;'", 2),
        (b'<a>\n<b c="1></b></a>', "Is a quote missing", 2),
        (b"<a b='1' b='2'/>", "redefined", 1),
        (b"<a/>\n<?xml version='1.0'?><b/>", "a second document", 2),
        (b"<!DOCTYPE a [<!ENTITY e '&e;'>]>\n<a>&e;</a>", "refers to itself", 2),
    ],
)
def test_a_refusal_names_cause_and_line_and_offers_no_false_hope(read, lenient, data, cause, line):
    with pytest.raises(DocumentError, match=cause) as caught:
        read(data, lenient=lenient)
    assert caught.value.line == line
    assert "enient" not in str(caught.value)


@pytest.mark.parametrize("first", [b"1", b"<p:b/>", b"<b xmlns='no uri'/>", b"<b xml:id='x'/><b xml:id='x'/>"])
def test_a_second_document_is_not_rubbish(read, first):
    with pytest.raises(DocumentError, match="a second document"):
        read(b"<event>%b</event>\n<event>2</event>" % first, lenient=True)


@pytest.mark.parametrize("way", [whole, grown])
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("feeds/news.xml", "pass a pathlib.Path"),
        ("https://example.org/feed", "a URL"),
        ("&lt;a/&gt;", "escaped markup"),
        (b"HTTP/1.1 200 OK\r\n\r\n<a/>", "an HTTP response"),
        (b"PK\x03\x04\x14\x00", "a zip archive"),
        (gzip.compress(b"<a>x</a>", mtime=0)[:-9], "gzip data is cut short"),
        (gzip.compress(b"<a>x</a>", mtime=0)[:-8] + bytes(8), "gzip data is damaged"),
    ],
)
def test_what_is_not_xml_is_named(way, data, cause):
    with pytest.raises(DocumentError, match=cause):
        way(data)


@pytest.mark.parametrize("way", [whole, grown])
def test_a_text_file_is_a_type_error_that_says_how_to_open_it(way, tmp_path):
    (tmp_path / "a.xml").write_text("<a/>")
    with (tmp_path / "a.xml").open() as file, pytest.raises(TypeError, match="binary mode"):
        way(file)


@pytest.mark.parametrize("way", [whole, grown])
@pytest.mark.parametrize("markup", ["<a/>", "<a><b/></a>"])
def test_a_parsed_element_is_a_type_error_that_says_what_to_pass(way, markup):
    with pytest.raises(TypeError, match="tostring"):
        way(etree.fromstring(markup))
