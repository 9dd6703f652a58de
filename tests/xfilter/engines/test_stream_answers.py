"""The streaming engine gives lxml's answers, wherever the input is cut."""

from collections import defaultdict
from random import Random

import pytest

from tests.xfilter.engines.test_answers import FRAGMENTS, SEEDS, subscribe
from tests.xfilter.generators import NAMESPACES, VERTICAL, Queries, document
from tests.xfilter.oracle import assert_agrees, assert_same, expected_answers, summary
from xfilter import Filter

STREAMABLE = {"axes": VERTICAL, "negation": True, "positions": "forward", "extras": True}


def cuts(random, data):
    yield [data]
    yield [data[at : at + 1] for at in range(len(data))]
    points = sorted(random.sample(range(len(data)), 6))
    yield [data[start:stop] for start, stop in zip([0, *points], [*points, len(data)], strict=True)]


def assert_streams(subscriptions, chunks, expected):
    found = defaultdict(list)
    for id, node in subscriptions.stream(iter(chunks)):
        found[id].append(node)
    # Nodes come when they are decided, which need not be in document order.
    unordered = {id: sorted(nodes, key=summary) for id, nodes in found.items()}
    assert_same(unordered, {id: sorted(nodes) for id, nodes in expected.items()}, chunks)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("forms", "each"), [(1200, 1), (150, 10)], ids=["distinct shapes", "shared shapes"])
def test_the_fragment(forms, each, seed):
    random = Random(f"{each} {seed}")
    subscriptions = Filter(engine="stream")
    oracles = subscribe(subscriptions, Queries(random, **STREAMABLE).with_other_constants(forms, each))
    matched = 0
    for size in (8, 20, 30, 30, 50):
        data = document(random, size)
        matched += assert_agrees(subscriptions, oracles, data)
        expected = expected_answers(oracles, data)
        for chunks in cuts(random, data):
            assert_streams(subscriptions, chunks, expected)
        assert_same(subscriptions.select(iter(chunks)), expected, chunks)
    assert matched > 0.1 * 5 * len(oracles)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_query_alone(seed):
    """With no other query to keep parts of the tree, anything released too early is missed."""
    random = Random(seed)
    queries = Queries(random, **STREAMABLE)
    for _ in range(250):
        subscriptions = Filter(engine="stream")
        oracles = subscribe(subscriptions, queries.with_other_constants(1, 3), share=0)
        data = document(random, 25)
        assert_streams(
            subscriptions, [data[at : at + 3] for at in range(0, len(data), 3)], expected_answers(oracles, data)
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_mixed_sets_while_subscriptions_change(seed):
    random = Random(seed)
    queries, subscriptions = Queries(random, **FRAGMENTS["all of XPath"]), Filter()
    oracles = subscribe(
        subscriptions, queries.distinct(300) + Queries(random, **STREAMABLE).with_other_constants(40, 5)
    )

    def churning(data):
        for at in range(0, len(data), 20):
            subscriptions.add(f"late {random.randrange(5)}", queries.query(), namespaces=NAMESPACES)
            yield data[at : at + 20]
        for number in range(5):
            if f"late {number}" in subscriptions:
                subscriptions.remove(f"late {number}")

    for _ in range(4):
        data = document(random, 30)
        assert_streams(subscriptions, churning(data), expected_answers(oracles, data))
