import pytest

from tests.xfilter.cli.shell import ATOM

LINES = [
    "```",
    "# cheap things",
    "",
    "  //item[price < 20]/@id\xa0",
    '{"id": "café", "xpath": "//title[starts-with(., \'Café\')]/../@id", "namespaces": null}',
    '{"id": 7, "xpath": "//price"}',
    "",
]


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_reads_the_same_however_it_was_saved(shell, codec, line_end):
    shell.write("queries.txt", line_end.join(LINES).encode(codec))
    assert shell("match --count -s queries.txt news.xml") == (0, "//item[price < 20]/@id\t1\n7\t2\ncafé\t1\n", "")


def test_a_lines_namespaces_add_to_the_commands(shell):
    lines = [
        '{"id": "own", "xpath": "//a:entry/m:size", "namespaces": {"m": "urn:m"}}',
        '{"id": "local", "xpath": "//size", "ignore_namespaces": true}',
        '{"id": "neither", "xpath": "//m:size"}',
    ]
    outcome = shell(f"match --count -n a={ATOM} -n m=urn:other -s - feed.xml", stdin="\n".join(lines))
    assert outcome == (0, "local\t1\nown\t1\n", "")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("//item[", "ends too early"),
        ('{"id": "a", "xpath": "//b"}', "the id 'a' is used twice"),
        ('{"id": "b"}', "'xpath' is missing"),
        ('{"xpath": "//b", "namespace": {}}', "unknown key 'namespace'"),
        ('{"xpath": ["//b"]}', "'xpath' must be text"),
        ('{"xpath": "//b", "ignore_namespaces": "no"}', "must be true or false"),
        ('{"xpath": "//b", "namespaces": {"p": 1}}', "text to text"),
        ("{“xpath”: “//b”}", "straight quotes"),
        ("// exported on Monday", "start it with #"),
        ("(: cheap things :)", "start it with #"),
        ("{", "each object on one line"),
        ('[{"xpath": "//b"}]', "one JSON object on each line"),
    ],
)
def test_a_bad_line_is_named_and_nothing_is_run(shell, line, message):
    shell.write("queries.jsonl", f'{{"id": "a", "xpath": "//item"}}\n\n{line}\n')
    status, out, err = shell("match -s queries.jsonl news.xml")
    assert (status, out) == (2, "")
    assert err.startswith("error: queries.jsonl, line 3: ")
    assert message in err


def test_an_empty_file_matches_nothing_and_says_so(shell):
    shell.write("queries.txt", "# none yet\n")
    assert shell("match -s queries.txt news.xml") == (1, "", "note: there are no subscriptions in queries.txt.\n")
