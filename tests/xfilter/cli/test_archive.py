"""`xfilter archive`."""

import gzip
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from xfilter.cli.main import run

STORM = b"<item><kind>storm</kind><wind>90</wind></item>\n"
COMMAND = [sys.executable, "-m", "xfilter", "archive"]


@pytest.fixture
def archive(tmp_path, monkeypatch, capsys):
    """Runs a subcommand beside a folder of documents, and gives its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    files = {
        "in/a.xml": STORM,
        "in/b.rss": b"<item><kind>calm</kind><wind>5</wind></item>",
        "in/more/c.xml.gz": gzip.compress(b"<alert xmlns='urn:x'><kind>storm</kind></alert>"),
        "in/.hidden": b"not XML",
        "in/.git/config": b"not XML",
    }
    for name, data in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(data)
    return lambda *arguments: (run(["archive", *arguments]), *capsys.readouterr())


def test_add_takes_folders_and_prints_each_id(archive):
    assert archive("add", "a.db", "in") == (0, "1\tin/a.xml\n2\tin/b.rss\n3\tin/more/c.xml.gz\n", "3 added\n")
    assert archive("add", "a.db", "in", "in/b.rss", "--glob", "*.xml")[1] == "4\tin/a.xml\n5\tin/b.rss\n"


def test_an_archive_inside_the_folder_is_not_added_to_itself(archive):
    archive("add", "in/a.db", "in")
    assert archive("add", "in/a.db", "in")[::2] == (0, "3 added\n")


def test_a_bad_file_is_reported_and_the_others_are_stored(archive):
    Path("in/a2.xml").write_text("<a>\nx & y</a>")
    status, output, messages = archive("add", "a.db", "in")
    assert (status, len(output.splitlines())) == (2, 3)
    assert "in/a2.xml: line 2" in messages
    assert messages.endswith("3 added, 1 refused\n")
    assert archive("add", "a.db", "--lenient", "in/a2.xml")[:2] == (0, "4\tin/a2.xml\n")


def test_search(archive):
    archive("add", "a.db", "in", "--feed", "news/eu")
    assert archive("search", "a.db", "//item[wind]") == (0, "1\n2\n", "")
    assert archive("search", "a.db", "//item[wind > 50]", "--format", "document")[1] == STORM.decode()
    assert archive("search", "a.db", "//x:kind", "-n", "x=urn:x")[1] == "3\n"
    assert archive("search", "a.db", "//kind", "--ignore-namespaces", "--count")[1] == "3\n"
    assert archive("search", "a.db", "/*", "--limit", "2", "--feed", "news/#", "--since", "1h")[1] == "1\n2\n"
    assert archive("search", "a.db", "/*", "--feed", "sport") == (1, "", "")
    assert archive("search", "a.db", "/*", "--since", "2999-01-01", "--count") == (1, "0\n", "")
    line = json.loads(archive("search", "a.db", "//kind[. = 'storm']", "--format", "jsonl")[1])
    assert line.pop("received").endswith("+00:00")
    assert line == {"id": 1, "feed": "news/eu", "bytes": len(STORM)}


def test_a_search_in_either_version(archive):
    archive("add", "a.db", "in")
    assert archive("search", "a.db", "//item[kind > 'd']", "--xpath-version", "2.0")[:2] == (0, "1\n")
    assert archive("search", "a.db", "//item[kind > 'd']", "--xpath-version", "1.0")[:2] == (1, "")


def test_a_search_that_misses_for_a_namespace_says_so(archive):
    archive("add", "a.db", "in")
    assert archive("search", "a.db", "/alert") == (1, "", "hint: document 3 matches with --ignore-namespaces.\n")


def test_stats(archive):
    archive("add", "a.db", "in")
    facts = json.loads(archive("stats", "a.db", "--json")[1])
    assert (facts["documents"], facts["shapes"], facts["file_bytes"]) == (3, 2, Path("a.db").stat().st_size)
    assert archive("stats", "a.db")[1].startswith("documents       3\nfeeds           1\n")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["search", "missing.db", "/a"], "does not exist"),
        (["stats", "missing.db"], "does not exist"),
        (["add", "missing.db", "missing.xml"], "does not exist"),
        (["add", "in/a.xml", "in/b.rss"], "in/a.xml is not an xfilter archive"),
        (["add", "a.db", "in", "--feed", "\udcff"], "cannot be printed"),
        (["search", "a.db", "/a["], "ends too early"),
        (["search", "a.db", "/a", "--since", "soon"], "30s, 5m, 1h or 7d"),
    ],
)
def test_mistakes_are_explained_and_change_nothing(archive, arguments, cause):
    archive("add", "a.db", "in")
    status, output, messages = archive(*arguments)
    assert (status, output) == (2, "")
    assert cause in messages
    assert not Path("missing.db").exists()
    assert Path("in/a.xml").read_bytes() == STORM


def test_progress_goes_to_the_terminal_and_ids_to_the_pipe(archive):
    screen, terminal = pty.openpty()
    command, environment = [*COMMAND, "add", "a.db", "-", "in/b.rss"], os.environ | {"TERM": "xterm"}
    done = subprocess.run(command, input=STORM, stdout=subprocess.PIPE, stderr=terminal, env=environment, check=True)
    os.close(terminal)
    shown = b""
    with os.fdopen(screen, "rb", buffering=0) as reading, suppress(OSError):
        while chunk := reading.read(4096):
            shown += chunk
    assert done.stdout == b"1\t-\n2\tin/b.rss\n"
    assert b"Adding" in shown
