"""What shows only in a real process: pipes, signals, the terminal's encoding and what is imported."""

import os
import signal
import subprocess
import sys
from subprocess import PIPE

import pytest

XFILTER = [sys.executable, "-m", "xfilter"]
BUFFERED = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}


@pytest.fixture
def matching():
    # A shell's background jobs ignore SIGINT, and their children would inherit that.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(
        [*XFILTER, "match", "-q", "//b"], stdin=PIPE, stdout=PIPE, stderr=PIPE, bufsize=0, env=BUFFERED
    )
    signal.signal(signal.SIGINT, previous)
    with process:
        yield process
        process.kill()


def test_a_match_from_a_pipe_is_printed_before_more_input_comes(matching):
    for sent, printed in [(b"<a><b>1</b>", b"1\n"), (b"<b>2</b><b>3", b"2\n"), (b"</b>", b"3\n")]:
        matching.stdin.write(sent)
        assert matching.stdout.readline() == printed
    assert matching.communicate(b"</a>") == (b"", b"")
    assert matching.returncode == 0


def test_a_record_is_answered_when_it_closes_and_a_long_one_as_it_comes(matching):
    steps = [(b"<b>1</b>", b"1\n"), (b"\n<a><b>2</b>", b"2\n"), (b"<b>3</b></a>\n", b"3\n"), (b"<b>4</b>", b"4\n")]
    for sent, printed in steps:
        matching.stdin.write(sent)
        assert matching.stdout.readline() == printed
    assert matching.communicate() == (b"", b"")


def test_a_live_log_gets_past_a_record_that_was_cut_short():
    with subprocess.Popen([*XFILTER, "match", "-q", "/a"], stdin=PIPE, stdout=PIPE, stderr=PIPE, bufsize=0) as process:
        process.stdin.write(b"<a>1</a>\n<a><b>\n<a>3</a>\n")
        assert [process.stdout.readline(), process.stdout.readline()] == [b"1\n", b"3\n"]
        assert b"line 2" in process.communicate()[1]
    assert process.returncode == 2


def test_a_files_matches_do_not_wait_for_the_pipe_after_it(tmp_path):
    (tmp_path / "first.xml").write_text("<b>1</b>")
    command = [*XFILTER, "match", "-q", "//b", "first.xml", "-"]
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, bufsize=0, env=BUFFERED, cwd=tmp_path) as process:
        assert process.stdout.readline() == b"first.xml\t1\n"
        assert process.communicate(b"<b>2</b>")[0] == b"-\t2\n"


def test_a_reader_that_leaves_ends_it_quietly(matching):
    matching.stdout.close()
    matching.stdin.write(b"<a><b>1</b>")
    assert (matching.wait(), matching.stderr.read()) == (141, b"")


def test_an_interrupt_ends_it_quietly(matching):
    matching.stdin.write(b"<a><b>1</b>")
    matching.stdout.readline()
    matching.send_signal(signal.SIGINT)
    assert (matching.wait(), matching.stderr.read().strip()) == (130, b"")


@pytest.mark.parametrize(
    ("encoding", "format", "expected"),
    [("latin-1", "text", b"\\u20ac\n"), ("latin-1", "xml", "<a>€</a>\n".encode()), ("ascii", "text", "€\n".encode())],
)
def test_a_terminal_in_a_legacy_encoding(encoding, format, expected):
    command = [*XFILTER, "match", "-q", "/a", "--format", format]
    environment = {**os.environ, "PYTHONIOENCODING": encoding}
    assert subprocess.run(command, input="<a>€</a>".encode(), capture_output=True, env=environment).stdout == expected


def test_a_query_is_utf_8_when_no_locale_is_set():
    environment = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [*XFILTER, "match", "-n", "=urn:é".encode(), "-q", "/a[. = '€']".encode()]
    document = "<a xmlns='urn:é'>€</a>".encode()
    assert subprocess.run(command, input=document, capture_output=True, env=environment).stdout == "€\n".encode()


def test_match_imports_nothing_slow():
    code = "import sys; from xfilter.cli.main import run; run(['match', '-q', '/a']); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], input="<a/>", capture_output=True, text=True).stdout.split()
    assert "xfilter.cli.match" in modules
    assert not {"asyncio", "sqlite3", "pydantic", "rich", "broker", "importlib.metadata", "charset_normalizer"} & {
        *modules
    }
