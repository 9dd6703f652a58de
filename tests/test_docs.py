"""The manual is true: its examples run as shown, and its links lead somewhere. `manual.py` has the conventions."""

import re
from pathlib import Path
from urllib.parse import urlsplit

import click
import pytest

import xfilter
from tests.manual import PageRun, tokens_of
from xfilter.cli.main import xfilter as commands
from xfilter.document.repairs import Repair

PROJECT = Path(__file__).resolve().parents[1]
PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_examples(page, monkeypatch):
    with PageRun(monkeypatch) as run:
        for block in (token for token in tokens_of(page) if token.type == "fence"):
            try:
                run.run(block)
            except Exception as error:
                error.add_note(f"in the example at {page.name}:{block.map[0] + 1}")
                raise


@each_page
def test_examples_run_as_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page, monkeypatch)


@pytest.mark.parametrize(
    "block",
    [
        "console\n$ echo one\ntwo",
        "console\n$ false",
        "console\n$ true &\nready",
        "pycon\n>>> 1 + 1\n3",
        "python\nassert False",
        "sh\nxfilter match --no-such-option",
        "sh\nxfilter no-such-command",
        "\nno language",
    ],
)
def test_a_wrong_example_fails(block, tmp_path, monkeypatch):
    (tmp_path / "page.md").write_text(f"```{block}\n```\n")
    with pytest.raises(AssertionError):
        run_examples(tmp_path / "page.md", monkeypatch)


def anchors_of(page):
    tokens = tokens_of(page)
    headings = [tokens[index + 1].content for index, token in enumerate(tokens) if token.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    inline = [child for token in tokens_of(page) for child in token.children or ()]
    for target in filter(None, (token.attrGet("href") or token.attrGet("src") for token in inline)):
        link = urlsplit(target)
        if not link.scheme:
            path = page.parent / link.path if link.path else page
            assert path.exists(), target
            assert not link.fragment or link.fragment in anchors_of(path), target


def public_names():
    context = click.Context(commands)
    options = [option for name in ("match", "explain") for option in commands.get_command(context, name).params]
    return {
        "python.md": xfilter.__all__,
        "command-line.md": [option.opts[0] for option in options if isinstance(option, click.Option)]
        + commands.list_commands(context),
        "documents.md": list(Repair),
    }


def test_everything_public_is_in_the_manual():
    for page, names in public_names().items():
        text = (PROJECT / "docs" / page).read_text(encoding="utf-8")
        assert [name for name in names if f"`{name}" not in text] == [], page


def test_the_cookbooks_queries_are_accepted():
    cells = [token.children for token in tokens_of(PROJECT / "docs" / "queries.md") if token.type == "inline"]
    queries = [cell[0].content for cell in cells if len(cell) == 1 and cell[0].type == "code_inline"]
    subscriptions = xfilter.Filter()
    for query in (query for query in queries if query.startswith(("/", "("))):
        subscriptions.add(query, query)
    assert len(subscriptions) > 25


def test_each_engine_runs_what_the_manual_says():
    text = (PROJECT / "docs" / "queries.md").read_text(encoding="utf-8")
    rows = re.findall(r"\| `([^`]+)` \| (yes|no) \| (yes|no) \|$", text, flags=re.M)

    def runs(engine, example):
        try:
            xfilter.Filter(engine=engine).add("example", example.replace("\\|", "|"))
        except xfilter.UnsupportedQuery:
            return "no"
        return "yes"

    assert len(rows) > 15
    assert [(example, runs("joins", example), runs("stream", example)) for example, _, _ in rows] == rows
