import math
import re
from pathlib import Path

import pytest

from loadgen.benchmarks.catalogue import BENCHMARKS
from loadgen.errors import Unavailable, WrongAnswer
from loadgen.report import manual
from loadgen.report.page import page
from loadgen.results import Section
from tests.conftest import CORPUS
from xfilter import Filter

DOCS = Path(__file__).parents[3] / "docs"


def run(name):
    try:
        return BENCHMARKS[name](tiny=True, corpus=CORPUS, peers=name in ("scale", "conjunctions", "bookstores"))
    except Unavailable:
        if CORPUS.is_dir():
            raise
        pytest.skip("the public corpus is not in ../shared/corpus")


@pytest.mark.parametrize("name", [name for name in BENCHMARKS if name != "kafka"])
def test_it_gets_the_right_answers_at_a_tiny_size(name):
    """A wrong answer raises. Times mean nothing at this size, so no target is asserted. Kafka's is with its tests."""
    section: Section = run(name)
    assert section.result.figures or section.result.tables
    assert all(math.isfinite(figure.value) for figure in section.result.figures)
    assert f'id="{name}"' in page([section])


@pytest.mark.parametrize("name", ["conjunctions", "bookstores", "siblings"])
def test_a_wrong_answer_stops_the_benchmark(name, monkeypatch):
    count = Filter.count
    monkeypatch.setattr(Filter, "count", lambda *arguments: {id: n + 1 for id, n in count(*arguments).items()})
    with pytest.raises(WrongAnswer, match="where lxml gives"):
        run(name)


def test_the_manual_has_one_place_for_each_benchmark():
    pages = [DOCS / "performance.md", DOCS / "papers.md"]
    manual.require_markers(pages, BENCHMARKS)
    assert sorted(name for path in pages for name in manual.names_in(path)) == sorted(BENCHMARKS)


def test_the_load_generators_page_lists_each_benchmark():
    assert not set(BENCHMARKS) - set(re.findall(r"`([\w-]+)`", (DOCS / "loadgen.md").read_text()))
