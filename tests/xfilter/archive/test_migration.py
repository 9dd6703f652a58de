"""A file of format 1 indexed lying labels to the letter. The release made the dump: never make it again."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from xfilter import Archive
from xfilter.archive.database import ArchiveError, Database
from xfilter.archive.index.indexer import Indexer
from xfilter.archive.schema import FORMAT_VERSION

ANSWERS = {
    "/a[t = 'Zoë’s €9']": [2, 5],
    "/a[t = 'Zoë\x92s \x809']": [],
    "/a[t = 'plain']": [1, 4],
    "/a[t = 'İ…']": [3],
    "/a[t = '1\n2']": [6],
    "/*:a[@k = '€']/p:t": [7],
    "/a[n = 7]": [1, 2, 3, 4, 5, 6],
}


@pytest.fixture
def path(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection:
        connection.executescript(Path(__file__).with_name("format_1_labels.sql").read_text())
    return tmp_path / "old.db"


def answers(archive):
    return {xpath: list(archive.search(xpath, namespaces={"p": "urn:€"})) for xpath in ANSWERS}


def version(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def test_documents_are_found_under_the_corrected_reading(path):
    with Archive(path) as archive:
        assert answers(archive) == ANSWERS
        assert b"Zo\xeb\x92s" in archive.get(2)
        assert archive.add("<a/>") == 9  # 8 has expired
    assert version(path) == FORMAT_VERSION


def test_an_interrupted_migration_goes_on_where_it_stopped(path, monkeypatch):
    done, real = [], Indexer.index_again

    def stopping_once(self, segment, ids):
        done.append(ids)
        real(self, segment, ids)
        if len(done) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(Indexer, "index_again", stopping_once)
    with pytest.raises(KeyboardInterrupt):
        Archive(path)
    assert version(path) == 1
    with Archive(path) as archive:
        assert answers(archive) == ANSWERS
    assert done == [[2, 3], [5, 6, 7], [5, 6, 7]]


def test_a_file_that_cannot_be_written_gives_the_same_answers(path, monkeypatch):
    def refuse(_database):
        raise ArchiveError("attempt to write a readonly database")

    monkeypatch.setattr(Database, "transaction", refuse)
    with Archive(path) as archive:
        assert answers(archive) == ANSWERS
    assert version(path) == 1
