"""Whatever the index and the planner make of a query, each engine answers as the tree engine does on it as written."""

from random import Random

import pytest

from tests.xfilter import everyday, generators
from tests.xfilter.engines.agreement import assert_engines_agree
from tests.xfilter.engines.tree.alone import Alone
from tests.xfilter.expressions import SEEDS, TYPED_DOCUMENT, XPATH_1, XPATH_2, sample
from tests.xfilter.saxon import FAILED, Saxon


def assert_all_engines_agree(queries, documents):
    assert assert_engines_agree(queries, documents) > len(queries) / 10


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
