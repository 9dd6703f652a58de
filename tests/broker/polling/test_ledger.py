import sqlite3
from contextlib import closing

import pytest

from broker.polling import ledger
from broker.polling.ledger import FILE_NAME, Ledger
from tests.broker.polling.site import item, rss
from xfilter.errors import XFilterError

FORMAT_1 = """
CREATE TABLE feeds (
    feed TEXT NOT NULL, source BLOB NOT NULL, etag BLOB, last_modified BLOB, document BLOB, not_before REAL NOT NULL,
    PRIMARY KEY (feed, source)
);
CREATE TABLE entries (
    feed TEXT NOT NULL, key BLOB NOT NULL, content BLOB NOT NULL, listed REAL NOT NULL, PRIMARY KEY (feed, key)
) WITHOUT ROWID;
CREATE TABLE latest (feed TEXT PRIMARY KEY, document BLOB NOT NULL);
INSERT INTO entries VALUES ('news', x'aa170c6eb0e82994ea691f7f1ac052b1', x'aa170c6eb0e82994ea691f7f1ac052b1', 1);
PRAGMA user_version = 1;
"""


def write(folder, script):
    with closing(sqlite3.connect(folder / FILE_NAME)) as db:
        db.executescript(script)


async def test_format_1_and_its_digests_are_still_understood(poll, sink, tmp_path):
    write(tmp_path, FORMAT_1)
    await poll(rss(item("b"), item("a", description="Seen before")))
    assert sink.titles == ["b"]


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    write(tmp_path, "PRAGMA user_version = 2")
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(XFilterError, match=r"has format 2.*Upgrade"):
        Ledger(tmp_path)
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_a_damaged_file_is_named(tmp_path):
    (tmp_path / FILE_NAME).write_text("not a database" * 100)
    with pytest.raises(XFilterError, match=FILE_NAME):
        Ledger(tmp_path)


async def test_what_is_forgotten_is_what_left_the_feed_longest_ago(poll, sink, monkeypatch):
    monkeypatch.setattr(ledger, "REMEMBERED_ENTRIES", 3)
    for title in "abcdeda":
        await poll(rss(title, "pinned"))
    assert sink.titles == ["pinned", *"abcdea"]
