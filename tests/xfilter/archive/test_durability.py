"""Killed writers, several processes, and files that are full, foreign, newer or damaged."""

import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from random import Random

import pytest

from tests.xfilter.archive.cases import document, fill, found
from xfilter import Archive, XFilterError
from xfilter.archive.index.segments import SymbolIndex
from xfilter.archive.schema import FORMAT_VERSION
from xfilter.document.reader import Reader

# Batches of 5 keep it indexing or merging for much of the time.
WRITER = """
import sys
from xfilter import Archive
from xfilter.archive.index import indexer
indexer.BATCH_DOCUMENTS = 5
with Archive(sys.argv[1]) as archive:
    for number in range(int(sys.argv[3])):
        key = f"{sys.argv[2]}-{number}"
        id = archive.add(f"<a k='{key}'><b{number % 7}/></a>")
        sys.stdout.write(f"{id} {key}\\n")
        sys.stdout.flush()
"""


@contextmanager
def writer(path, name, count):
    command = [sys.executable, "-c", WRITER, path, name, str(count)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def acknowledged(lines):
    return {int(id): key for id, key in map(str.split, lines)}


def assert_holds(path, keys):
    with Archive(path) as archive:
        assert keys.keys() <= set(archive.search("/a/*"))
        for id, key in keys.items():
            assert key.encode() in archive.get(id)
            assert list(archive.search(f"/a[@k = '{key}']")) == [id]
    assert sql(path, "PRAGMA integrity_check") == [("ok",)]


def sql(path, statement, *parameters):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement, parameters).fetchall()


def test_kill_9_loses_no_document_whose_add_returned(path):
    keys = {}
    for round, wanted in enumerate((1, 40, 5, 163, 80)):
        with writer(path, f"round{round}", 20_000) as process:
            lines = [process.stdout.readline() for _ in range(wanted)]
            process.kill()
            keys |= acknowledged([*lines, *process.stdout])
        assert process.returncode == -9
    assert len(keys) >= 289
    assert_holds(path, keys)


def test_processes_create_and_fill_one_file_together(path):
    with writer(path, "x", 150) as first, writer(path, "y", 150) as second:
        keys = acknowledged([*first.stdout, *second.stdout])
        assert first.wait() == second.wait() == 0
    assert sorted(keys) == list(range(1, 301))
    assert_holds(path, keys)


def test_a_search_sees_what_another_writer_has_not_indexed(path):
    with Archive(path) as writing, Archive(path) as searching:
        for number in (1, 2):
            writing.add("<a>x</a>")
            assert list(searching.search("/a[. = 'x']")) == list(range(1, number + 1))
        assert list(writing.search("/a[. = 'x']")) == [1, 2]


def test_an_interrupted_batch_is_undone_and_done_again(archive, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    archive.add("<a>x</a>")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(SymbolIndex, "segments", interrupt)
        list(archive.search("/a"))
    assert list(archive.search("/a[. = 'x']")) == [1]


def test_a_full_disk_refuses_adds_and_still_answers(store, small_batches):
    store._database.run("PRAGMA max_page_count = 40")
    roots = {}
    with pytest.raises(XFilterError, match="full"):
        for number in range(10_000):
            roots |= fill(store, [f"<a k='{number}'/>".encode()])
    assert found(store, "/a") == list(roots)
    store._database.run("PRAGMA max_page_count = 1000")
    roots |= fill(store, [b"<a/>"])
    assert found(store, "/a") == list(roots) == list(range(1, len(roots) + 1))


def test_a_file_that_cannot_be_written_is_searched_to_its_end(store):
    fill(store, [b"<a>x</a>"])
    assert found(store, "/a") == [1]
    fill(store, [b"<a>y</a>", b"<a>x</a>"])
    store._database.run("PRAGMA query_only = ON")
    assert found(store, "/a[. = 'x']") == [1, 3]


def test_a_newer_format_is_refused_and_left_alone(path):
    Archive(path).close()
    sql(path, f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    before = path.read_bytes()
    with pytest.raises(XFilterError, match=f"format {FORMAT_VERSION + 1}.*Upgrade"):
        Archive(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "make", [lambda path: path.write_text("<a/>" * 99), lambda path: sql(path, "CREATE TABLE t(x)")]
)
def test_another_kind_of_file_is_refused_and_left_alone(path, make):
    make(path)
    before = path.read_bytes()
    with pytest.raises(XFilterError, match="not an xfilter archive"):
        Archive(path)
    assert path.read_bytes() == before


def test_a_wrong_path_is_explained(tmp_path):
    with pytest.raises(XFilterError, match="it is a folder"):
        Archive(tmp_path)
    with pytest.raises(XFilterError, match="there is no folder"):
        Archive(tmp_path / "missing" / "archive.db")


def test_a_damaged_document_is_named_and_holds_up_no_other(path):
    with Archive(path) as writing, Archive(path) as searching:
        writing.add("<a>1</a>")
        writing.add("<a>2</a>")
        sql(path, "UPDATE documents SET content = substr(content, 1, 12) WHERE id = 1")
        assert list(searching.search("/a")) == [2]
        with pytest.raises(XFilterError, match="damaged: document 1"):
            searching.get(1)


@pytest.mark.parametrize(("table", "column"), [("shapes", "sequence"), ("pb_index", "postings")])
def test_a_damaged_index_gives_an_error_and_never_a_crash(store, path, table, column):
    random = Random(3)
    fill(store, [document(random) for _ in range(3)])
    assert found(store, "//*") == [1, 2, 3]
    errors = 0
    for row, blob in sql(path, f"SELECT rowid, {column} FROM {table}"):
        for _ in range(60):
            damaged = bytearray(blob)
            damaged[random.randrange(len(blob))] = random.randrange(256)
            damaged = damaged[: random.choice([len(blob), len(blob), random.randrange(len(blob))])]
            store._database.run(f"UPDATE {table} SET {column} = ? WHERE rowid = ?", [damaged, row])
            with suppress(XFilterError):
                errors += 1
                found(store, "//node()[. = 'x' or . = '1']/preceding-sibling::node()/ancestor::*//z | //*[. = 'x']/z")
                errors -= 1
    assert errors > 10


def test_a_file_of_format_1_is_still_read(path):
    """The dump was made when the format was new. It must never be made again."""
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(Path(__file__).with_name("format_1.sql").read_text())
    with Archive(path) as archive:
        assert archive.get(2) == b"<order id='o2'><qty>7</qty></order>"
        assert list(
            archive.search("/order[@id = 'o1'][qty = 2.5]/p:note[. = 'very urgent']", namespaces={"p": "urn:p"})
        ) == [1]
        assert list(archive.search("/order/qty", feed="eu")) == [2]
        assert archive.add("<order id='o3'><qty>7</qty></order>") == 3
        assert list(archive.search("//qty[. = 7]")) == [2, 3]


def test_two_processes_that_catch_up_at_once_index_each_document_once(path, monkeypatch):
    with Archive(path) as writing, Archive(path) as searching:
        ids = [writing.add("<a>x</a>") for _ in range(3)]
        real = Reader.parse

        def overtaken(*arguments):
            writing.close()
            return real(*arguments)

        monkeypatch.setattr(Reader, "parse", overtaken)
        assert list(searching.search("/a[. = 'x']")) == ids
