"""Every engine gives lxml's answers on seeded random queries. XFILTER_SEEDS=N runs more of them."""

import os
from random import Random

import pytest

from tests.xfilter.generators import EVERY_AXIS, NAMESPACES, Queries, document
from tests.xfilter.oracle import Oracle, assert_agrees
from xfilter import Filter, UnsupportedQuery

SEEDS = range(int(os.environ.get("XFILTER_SEEDS", "1")))
EVERYTHING = {"axes": EVERY_AXIS, "negation": True, "positions": "all", "extras": True}
FRAGMENTS = {
    "twigs": {},
    "negation": {"negation": True},
    "axes and positions": EVERYTHING,
    "all of XPath": {**EVERYTHING, "functions": True},
}
CASES = [
    ("joins", "twigs"),
    ("joins", "negation"),
    ("joins", "axes and positions"),
    ("tree", "twigs"),
    ("tree", "all of XPath"),
    ("auto", "twigs"),
    ("auto", "all of XPath"),
]


def subscribe(subscriptions, xpaths, share=0.8):
    """A named engine may refuse only where attributes mix with other nodes, or for the order of a first node."""
    oracles = []
    for xpath in dict.fromkeys(xpaths):
        try:
            subscriptions.add(xpath, xpath, namespaces=NAMESPACES)
        except UnsupportedQuery as error:
            assert "both attributes and other nodes" in str(error) or "out of order" in str(error)
        else:
            oracles.append(Oracle(xpath, NAMESPACES))
    assert len(oracles) >= share * len(xpaths)
    return oracles


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("engine", "fragment"), CASES)
def test_many_queries_in_one_filter(engine, fragment, seed):
    random = Random(f"{engine} {fragment} {seed}")
    queries, subscriptions = Queries(random, **FRAGMENTS[fragment]), Filter(engine=engine)
    xpaths = queries.distinct(2000 if fragment == "axes and positions" else 500) + queries.with_other_constants(60, 8)
    oracles = subscribe(subscriptions, xpaths)
    matched = [assert_agrees(subscriptions, oracles, document(random, size)) for size in (8, 20, 30, 30, 40, 60)]
    assert sum(matched) > 0.07 * len(matched) * len(oracles)


@pytest.mark.parametrize("seed", SEEDS)
def test_adding_and_removing_between_documents(seed):
    random = Random(seed)
    pool = Queries(random, **FRAGMENTS["all of XPath"]).with_other_constants(80, 6)
    subscriptions, live = Filter(), {}
    for _ in range(25):
        for xpath in random.sample(pool, 60):
            if live.pop(xpath, None):
                subscriptions.remove(xpath)
            else:
                subscriptions.add(xpath, xpath, namespaces=NAMESPACES)
                live[xpath] = Oracle(xpath, NAMESPACES)
        assert_agrees(subscriptions, live.values(), document(random))
    for xpath in live:
        subscriptions.remove(xpath)
    assert not any(subscriptions._matcher.census().values())


def test_long_queries_whose_buffers_are_reused():
    random = Random(0)
    conditions = Queries(random, **EVERYTHING)
    xpaths = []
    for _ in range(20):
        seldom = [f"[not({conditions.filled(conditions.path(1, 2))} = 'storm')]" for _ in range(30)]
        xpaths += [f"/*[*]//*{''.join(seldom)}/*", "//a" + "".join(f"/../*{test}" for test in seldom)]
    subscriptions = Filter()
    oracles = subscribe(subscriptions, xpaths)
    assert sum(assert_agrees(subscriptions, oracles, document(random)) for _ in range(3)) > 20
