"""The public class."""

import gzip
import io
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from xfilter import Archive, DocumentError, Filter, LimitExceeded, Limits, QueryError, XFilterError

ENTRIES = "//*[local-name()='item' or local-name()='entry']"


def test_every_form_of_document_comes_back_as_its_bytes(archive, tmp_path):
    data = b"<a>\xc3\xa9</a>\r\n"
    file = tmp_path / "a.xml"
    file.write_bytes(data)
    ids = [archive.add(form) for form in (data, data.decode(), bytearray(data), file, io.BytesIO(data))]
    assert [archive.get(id) for id in ids] == [data] * 5
    assert list(archive.search("/a[. = 'é']")) == ids == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    "data",
    [
        "<a k='é'>é</a>".encode("utf-16"),
        "<?xml version='1.0' encoding='ISO-8859-1'?><a k='é'>é</a>".encode("latin-1"),
        gzip.compress("<a k='é'>é</a>".encode()),
        b"\n\n<?xml version='1.0'?><a k='&eacute;'>&eacute;</a>",
        b"<!DOCTYPE a [<!ENTITY e '&#233;'><!ATTLIST a k CDATA '&e;'>]><a>&e;</a>",
    ],
    ids=["UTF-16", "Latin-1", "gzip", "blank lines and HTML entities", "internal subset"],
)
def test_untidy_documents_are_read_and_kept_untouched(archive, data):
    id = archive.add(data)
    assert archive.get(id) == data
    assert list(archive.search("/a[@k = 'é'][text() = 'é']")) == list(archive.search("/a[contains(@k, .)]")) == [id]


def test_text_is_stored_so_that_it_reads_the_same(archive):
    id = archive.add('<?xml version="1.0" encoding="ISO-8859-1"?><a>é€</a>')
    assert archive.get(id) == '<?xml version="1.0" encoding="UTF-8"?><a>é€</a>'.encode()
    assert list(archive.search("/a[contains(., 'é€')]")) == [id]


def test_a_document_added_leniently_is_searched_leniently(path):
    with Archive(path, lenient=True) as archive:
        archive.add(b"<a>x & y</a>")
    with Archive(path) as archive:
        assert list(archive.search("/a[. = 'x & y']")) == list(archive.search("/a[contains(., '&')]")) == [1]
        with pytest.raises(DocumentError):
            archive.add(b"<a>x & y</a>")


def test_the_untidy_corpus_is_read_as_a_filter_reads_it(path, corpus):
    subscribed = Filter(lenient=True)
    subscribed.add("entries", ENTRIES)
    files = [file for file in sorted((corpus / "untidy").iterdir()) if file.name != "rss_2.0_invalid_1.xml"]
    with Archive(path, lenient=True) as archive:
        ids = [archive.add(file) for file in files]
        assert list(archive.search(ENTRIES)) == ids
        for id, file in zip(ids, files, strict=True):
            assert id in archive.search(f"count({ENTRIES}) = {subscribed.count(file)['entries']}")


def test_what_is_refused_is_not_stored(path):
    with Archive(path, limits=Limits(max_document_bytes=20)) as archive:
        with pytest.raises(DocumentError) as refusal:
            archive.add(b"<a>\n<b></a>")
        assert refusal.value.line == 2
        for too_large in (b"<a>" + b"x" * 20 + b"</a>", io.BytesIO(b"<a>" + b"x" * 20 + b"</a>")):
            with pytest.raises(LimitExceeded):
                archive.add(too_large)
        with pytest.raises(TypeError, match="feed must be a str"):
            archive.add(b"<a/>", feed=None)
        assert archive.add(b"<a/>") == 1


def test_stricter_limits_do_not_hide_what_is_stored(path):
    with Archive(path) as archive:
        archive.add("<a><b><c>some text</c></b></a>")
    with Archive(path, limits=Limits(max_document_bytes=5, max_depth=1)) as archive:
        assert list(archive.search("//c[contains(., 'text')]")) == [1]


@pytest.mark.parametrize("id", [0, 2, -1, 2**70, "1", None])
def test_an_unknown_id_is_a_key_error(archive, id):
    archive.add("<a/>")
    with pytest.raises(KeyError):
        archive.get(id)


def test_a_bad_query_is_refused_at_the_call(archive):
    with pytest.raises(QueryError, match="unknown prefix"):
        archive.search("/cap:alert")


def test_namespaces(archive):
    archive.add("<a xmlns='urn:x'><b>1</b></a>")
    archive.add("<a><b>1</b></a>")
    for test in ("b = '1'", "b > 0"):
        assert list(archive.search(f"/a[{test}]")) == [2]
        assert list(archive.search(f"/a[{test}]", namespaces={"": "urn:x"})) == [1]
        assert list(archive.search(f"/a[{test}]", ignore_namespaces=True)) == [1, 2]


@pytest.mark.parametrize(
    ("feed", "ids"),
    [(None, [1, 2, 3, 4, 5]), ("#", [1, 2, 3, 4, 5]), ("", [1]), ("news", [2]), ("news/#", [2, 3, 4]),
     ("news/+", [3]), ("+/eu/#", [3, 4]), ("new", []), ("%' OR 1", [5])],
)  # fmt: skip
def test_feeds(archive, feed, ids):
    for name in ("", "news", "news/eu", "news/eu/fr", "%' OR 1"):
        archive.add("<a>x</a>", feed=name)
    assert list(archive.search("/a", feed=feed)) == list(archive.search("/a[. = 'x']", feed=feed)) == ids


def test_every_form_of_time(archive, monkeypatch):
    now = time.time()
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: now - 7200)
        archive.add("<a/>")
    archive.add("<a/>")
    then = now - 3600
    local, zoned = datetime.fromtimestamp(then), datetime.fromtimestamp(then, UTC)
    for since in ("1h", timedelta(hours=1), then, int(then), local, zoned, zoned.isoformat()):
        assert list(archive.search("/a", since=since)) == [2]
    assert list(archive.search("/a", since="3h")) == [1, 2]
    assert list(archive.search("/a", since=now + 3600)) == []
    with pytest.raises(ValueError, match="30s, 5m, 1h or 7d"):
        archive.search("/a", since="yesterday")
    assert archive.expire("1h") == 1
    assert list(archive.search("/a")) == [2]


def test_a_search_goes_on_through_adds_merges_and_expiry(archive, small_batches):
    ids = [archive.add("<a>x</a>") for _ in range(600)]
    exact, confirmed = archive.search("/a[. = 'x']"), archive.search("/a[contains(., 'x')]")
    assert next(exact) == next(confirmed) == 1
    for _ in range(100):
        archive.add("<a>x</a>")
    assert list(exact) == ids[1:]
    archive.expire(time.time() + 1)
    assert list(confirmed) == []


def test_threads_share_an_archive(archive, small_batches):
    def add_and_find(number):
        id = archive.add(f"<a n='{number}'/>")
        return list(archive.search(f"/a[@n = '{number}']")) == [id]

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(add_and_find, range(200)))
    assert list(archive.search("/a")) == list(range(1, 201))


def test_a_closed_archive_says_so(archive):
    archive.close()
    archive.close()
    with pytest.raises(XFilterError, match="closed"):
        archive.add("<a/>")
