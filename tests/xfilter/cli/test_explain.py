import subprocess

import pytest

from tests.xfilter.cli.shell import ATOM, NEWS
from xfilter import Filter
from xfilter.cli.options import command_line


def test_without_a_file_it_prints_the_plan(shell):
    subscriptions = Filter()
    subscriptions.add("//item[price < 30]", "//item[price < 30]")
    assert shell("explain '//item[price < 30]'") == (0, f"{subscriptions.explain('//item[price < 30]')}\n", "")


def test_it_says_when_a_field_keeps_a_query_from_streaming(shell):
    assert "a field that reads outside" in shell("explain //item/@id --field title=../title")[1]
    assert "a field that reads outside" not in shell("explain //item --field title=title")[1]


def test_with_a_file_it_says_why_it_matches(shell):
    status, out, _ = shell("explain '//item[price < 30]' -", stdin=NEWS)
    assert status == 0
    assert out.endswith("It matches, and selects 1 node.\n  //item        2 nodes\n  [price < 30]  1 node\n")


@pytest.mark.parametrize(
    ("arguments", "cause", "found"),
    [
        ("/feed/entry/title feed.xml", f"default namespace {ATOM}", "One\n"),
        ("\"//item[title = 'storm warning']/prize\" news.xml", "Upper and lower case", "12\n"),
        ("--lenient //titel untidy.xml", "repairs: bare-ampersand", "R&D\n"),
    ],
)
def test_a_miss_ends_with_a_command_that_works(shell, arguments, cause, found):
    shell.write("untidy.xml", "<title>R&D</title>")
    status, out, _ = shell(f"explain {arguments}")
    assert status == 0
    assert cause in out
    assert shell(out.splitlines()[-1]) == (0, found, "")


def test_an_unknown_prefix_is_looked_up_in_the_document(shell):
    status, _, err = shell("explain //m:size feed.xml")
    assert status == 2
    assert err.endswith("The document binds it to urn:m\n")


def test_an_unreadable_document_is_status_two(shell):
    status, _, err = shell("explain //a -", stdin='{"a": 1}')
    assert (status, err) == (2, "error: standard input: this is JSON, not XML.\n")


@pytest.mark.parametrize(
    "text", ["it's", "'$(echo run)'", "`echo run`", "a\\b \"c\" 'd'", "=urn:x", "\x9b\n'", "!!'", ""]
)
def test_text_from_a_document_stays_text_in_a_suggested_command(text):
    command = command_line("match", [text], []).replace("xfilter match", "printf %s")
    assert command.isprintable()
    printed = subprocess.run(["bash", "-c", command], capture_output=True, check=True, env={"LC_ALL": "C.UTF-8"})
    assert printed.stdout.decode() == text


def test_a_namespace_that_hides_another_cause_gets_a_command_that_shows_it(shell):
    out = shell("explain '//entry[count(title) > 5]' feed.xml").out
    assert "default namespace" in out
    assert "Matching stops here:\n  //entry[count(title) > 5]\n          ^" in shell(out.splitlines()[-1]).out


@pytest.mark.parametrize("command", ["explain //a", "match -q //a"])
def test_a_url_in_place_of_a_file_is_named_as_such(shell, command):
    status, _, err = shell(f"{command} http://127.0.0.1/feed.xml")
    assert status == 2
    assert err.startswith("error: http://127.0.0.1/feed.xml: this is a URL, not a file.")
