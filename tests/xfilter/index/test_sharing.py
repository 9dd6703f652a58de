"""What subscriptions have in common is held once, and goes with the last of them."""

from random import Random

import pytest

from tests.xfilter.generators import EVERY_AXIS, NAMESPACES, Queries, document
from xfilter.matcher import Matcher


def held(matcher, *kinds):
    return [matcher.census()[kind] for kind in kinds]


def test_other_constants_add_no_structure():
    matcher = Matcher()
    for number in range(1, 1001):
        matcher.add(str(number), f"//book[price < {number % 500 + 1}]/title")
    assert held(matcher, "subscriptions", "queries", "plans", "subjects", "places") == [1000, 500, 1, 1, 4]


def test_other_names_need_no_other_plan():
    matcher = Matcher()
    for number in range(100):
        matcher.add(str(number), f"/feed/entry[field{number} = 'x']")
    assert held(matcher, "plans", "subjects") == [1, 100]


def test_different_queries_share_their_paths_and_tests():
    matcher = Matcher()
    for xpath in ("/a/b[c = 'x']", "/a/b[c = 'x']/d", "/a[b/c = 'x' and count(b) = 2]", "/a/b/d", "a/child::b"):
        matcher.add(xpath, xpath)
    assert held(matcher, "places", "terms") == [6, 2]


@pytest.mark.parametrize("engine", ["auto", "tree"])
def test_the_index_is_empty_after_everything_is_removed_or_replaced(engine):
    random, matcher = Random(engine), Matcher(engine=engine)
    queries = Queries(random, EVERY_AXIS, negation=True, positions="all", functions=True, extras=True)
    xpaths = queries.with_other_constants(100, 5)
    for xpath in xpaths:
        options = random.choice([{"namespaces": NAMESPACES}, {"namespaces": {"": "urn:n", "n": "urn:m"}}])
        matcher.add(str(random.randrange(200)), xpath, ignore_namespaces=random.random() < 0.2, **options)
    assert matcher.match(document(random))
    assert all(matcher.census().values())
    for id in map(str, random.sample(range(200), 200)):
        if id in matcher:
            matcher.remove(id)
    assert not any(matcher.census().values())
