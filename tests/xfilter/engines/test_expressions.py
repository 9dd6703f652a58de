"""Whatever the index and the planner make of a query, each engine answers as the tree engine does on it as written."""

import time
from contextlib import suppress
from random import Random

import pytest

from tests.xfilter import everyday, generators
from tests.xfilter.engines.tree.alone import Alone
from tests.xfilter.expressions import SEEDS, TYPED_DOCUMENT, XPATH_1, XPATH_2, sample
from tests.xfilter.oracle import ENGINES, summary
from tests.xfilter.saxon import FAILED, Saxon
from xfilter import Filter, QueryError, UnsupportedQuery
from xfilter.engines.tree.query import EvaluationError


def answers_as_written(queries, documents):
    """For each document, what each valid query selects, or None if it fails."""
    alone, programs = Alone(namespaces=generators.NAMESPACES), {}
    for query in queries:
        with suppress(QueryError):
            programs[query] = alone.add(*query)
    for document in documents:
        alone.read(document, time.time())
        answers = dict.fromkeys(programs)
        for query, program in programs.items():
            with suppress(EvaluationError):
                answers[query] = [summary(node) for node in alone.nodes(program)]
        yield answers


def assert_all_engines_agree(queries, documents):
    expected = list(answers_as_written(queries, documents))
    assert sum(map(bool, expected[0].values())) > len(queries) / 10
    for engine in ENGINES:
        subscriptions, accepted = Filter(engine=engine), {}
        for xpath, version in sorted(expected[0], key=lambda query: len(query[0])):
            with suppress(UnsupportedQuery):
                subscriptions.add(id := f"{version} {xpath}", xpath, namespaces=generators.NAMESPACES, version=version)
                accepted[id] = xpath, version
        for document, answers in zip(documents, expected, strict=True):
            wanted = {id: answers[query] for id, query in accepted.items()}
            if engine == "stream":
                # It does not look at a record that lacks a required value, so it may not meet the error there.
                wanted = {id: nodes for id, nodes in wanted.items() if nodes is not None}
            assert_agrees(subscriptions, document, wanted)


def assert_agrees(subscriptions, document, expected):
    selected, counts = subscriptions.select(document), subscriptions.count(document)
    matched, streamed = set(subscriptions.match(document)), {}
    for id, node in subscriptions.stream(document[start : start + 37] for start in range(0, len(document), 37)):
        streamed.setdefault(id, []).append(summary(node))
    for id, nodes in expected.items():
        found = [summary(node) for node in selected.get(id, [])]
        assert (found, counts.get(id, 0), id in matched) == (nodes or [], len(found), bool(nodes)), (id, document)
        # A stream has given out some nodes by the time that it meets an error.
        if nodes is not None:
            assert sorted(streamed.get(id, []), key=str) == sorted(nodes, key=str), (id, document)


@pytest.mark.parametrize("seed", SEEDS)
def test_everyday_queries(seed):
    random = Random(seed)
    queries = [(xpath, version) for xpath in everyday.queries(random, 400) for version in (None, "2.0")]
    assert_all_engines_agree(queries, [everyday.feed(random, is_clean) for is_clean in (True, False) * 2])


@pytest.mark.parametrize("seed", SEEDS)
def test_everyday_queries_as_written_mean_what_they_do_to_saxon(seed):
    random = Random(seed)
    document = everyday.feed(random, is_clean=True)
    alone, saxon = Alone(document, generators.NAMESPACES), Saxon(document, generators.NAMESPACES)
    xpaths = [xpath for xpath in everyday.queries(random, 400) if "current-" not in xpath]
    pairs = {xpath: (alone.like_saxon(xpath), saxon(xpath)) for xpath in xpaths}
    compared = {xpath: pair for xpath, pair in pairs.items() if FAILED not in pair}
    assert {xpath: pair for xpath, pair in compared.items() if pair[0] != pair[1]} == {}
    assert len(compared) > len(pairs) / 2


@pytest.mark.parametrize("seed", SEEDS)
def test_any_expression_of_1_0(seed):
    random = Random(seed)
    queries = [(xpath, "1.0") for xpath in sample(XPATH_1, seed, 600)]
    assert_all_engines_agree(queries, [generators.document(random) for _ in range(2)])


@pytest.mark.parametrize("seed", SEEDS)
def test_any_expression_of_2_0(seed):
    assert_all_engines_agree([(xpath, "2.0") for xpath in sample(XPATH_2, seed, 800)], [TYPED_DOCUMENT])


def test_a_number_beside_and_is_no_position():
    assert_all_engines_agree([("//*[2 and *]", "1.0"), ("//*[* and -1]", "2.0")], [TYPED_DOCUMENT])
