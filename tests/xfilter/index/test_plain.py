"""Paths without predicates are answered from the document's summary."""

from random import Random

import pytest

from tests.xfilter.engines.test_answers import SEEDS
from tests.xfilter.generators import NAMES, NAMESPACES, document
from tests.xfilter.oracle import Oracle, assert_agrees, filter_of
from xfilter import Filter
from xfilter.matcher import Matcher


def plain_path(random):
    tests = [random.choice((*NAMES, "*", "*", "n:*", "node()")) for _ in range(random.randint(1, 6))]
    tests[-1] = random.choice((tests[-1], tests[-1], "@x", "@*", "@n:x", "text()", "comment()"))
    spellings = ("/", "/", "//", "/descendant::")
    return "".join(random.choice(spellings[: 3 if "@" in test else 4]) + test for test in tests)


@pytest.mark.parametrize("seed", SEEDS)
def test_many_paths_as_they_come_and_go(seed):
    random, subscriptions, live, matched = Random(seed), Filter(), {}, 0
    pool = [Oracle(xpath, NAMESPACES) for xpath in dict.fromkeys(plain_path(random) for _ in range(2500))]
    for _ in range(10):
        for oracle in random.sample(pool, 900):
            if live.pop(oracle.xpath, None):
                subscriptions.remove(oracle.xpath)
            else:
                subscriptions.add(oracle.xpath, oracle.xpath, namespaces=NAMESPACES)
                live[oracle.xpath] = oracle
        matched += assert_agrees(subscriptions, live.values(), document(random, 40))
    assert matched > 500
    assert list(subscriptions._matcher.work.runs) == ["scan"]
    for xpath in live:
        subscriptions.remove(xpath)
    assert not any(subscriptions._matcher.census().values())
    assert subscriptions.match(document(random)) == []


def test_a_step_among_thousands_of_names():
    subscriptions = filter_of(f"/r/n{number}{below}" for number in range(3000) for below in ("", "/a"))
    assert subscriptions.count(b"<r><n7/><n2999><a/><a/></n2999><x/></r>") == {
        "/r/n7": 1,
        "/r/n2999": 1,
        "/r/n2999/a": 2,
    }


def test_a_predicate_can_come_to_a_path_that_was_plain_and_leave_it():
    matcher, data = Matcher(), b"<a><b>1</b></a>"
    matcher.add("plain", "/a/b")
    assert matcher.match(data) == ["plain"]
    matcher.add("tested", "/a[b]/b")
    assert sorted(matcher.match(data)) == ["plain", "tested"]
    matcher.remove("tested")
    assert matcher.match(data) == ["plain"]


def test_a_path_with_one_subscriber_then_two_then_one():
    subscriptions = Filter()
    subscriptions.add("first", "//a")
    subscriptions.add("second", "//a")
    assert subscriptions.count(b"<a/>") == {"first": 1, "second": 1}
    subscriptions.remove("second")
    assert subscriptions.match(b"<a/>") == ["first"]


def test_records_with_one_outline_see_their_own_values_and_every_change():
    subscriptions = filter_of(["/r[a = 1]/b", "//a[. = 2]"])
    assert subscriptions.match(b"<r><a>1</a><b/></r>") == ["/r[a = 1]/b"]
    assert subscriptions.match(b"<r><a>2</a><b/></r>") == ["//a[. = 2]"]
    subscriptions.remove("/r[a = 1]/b")
    subscriptions.add("other", "/r/a/b")
    assert subscriptions.match(b"<r><a>1</a><b/></r>") == []
    assert subscriptions.match(b"<r><a>1<b/></a></r>") == ["other"]
