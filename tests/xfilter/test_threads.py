"""Threads share one Filter: some match while others add, replace and remove."""

import sys
from concurrent.futures import ThreadPoolExecutor
from random import Random
from threading import Event

import pytest

from tests.xfilter.generators import NAMESPACES, VERTICAL, Queries, document
from tests.xfilter.oracle import ENGINES, Oracle, engines_for, expected_answers, summary
from xfilter import Filter


@pytest.fixture(autouse=True)
def frequent_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def streamed(subscriptions, data):
    found = {}
    for id, node in subscriptions.stream(data[start : start + 100] for start in range(0, len(data), 100)):
        found.setdefault(id, []).append(node)
    return found


@pytest.mark.parametrize("engine", ENGINES)
def test_matching_while_subscriptions_change(engine):
    random, subscriptions, done = Random(engine), Filter(engine=engine), Event()
    queries = Queries(random, negation=True, **({"axes": VERTICAL, "functions": True} if engine == "auto" else {}))
    pool = [
        xpath for xpath in queries.with_other_constants(40, 4) if engine in engines_for(xpath, namespaces=NAMESPACES)
    ]
    steady, changing = pool[::2], pool[1::2]
    oracles = [Oracle(xpath, NAMESPACES) for xpath in pool]
    expected = {data: expected_answers(oracles, data) for data in (document(random) for _ in range(5))}
    for xpath in steady:
        subscriptions.add(xpath, xpath, namespaces=NAMESPACES)

    def change(xpaths):
        while not done.is_set():
            for xpath in xpaths:
                subscriptions.add(xpath, xpath, namespaces=NAMESPACES)
            for xpath in xpaths:
                subscriptions.remove(xpath)

    def read():
        for data, answers in list(expected.items()) * 4:
            certain = answers.keys() & steady
            assert certain
            assert certain <= set(subscriptions.match(data)) <= answers.keys()
            selected = subscriptions.select(data)
            assert certain <= selected.keys()
            assert all(list(map(summary, nodes)) == answers[id] for id, nodes in selected.items())
            # One that is removed during a stream stops at once, so only the steady ones are complete.
            found = streamed(subscriptions, data)
            assert all(set(map(summary, nodes)) <= set(answers[id]) for id, nodes in found.items())
            assert all(len(found[id]) == len(answers[id]) for id in certain)

    with ThreadPoolExecutor(5) as threads:
        writers = [threads.submit(change, changing[half::2]) for half in (0, 1)]
        try:
            for reader in [threads.submit(read) for _ in range(3)]:
                reader.result()
        finally:
            done.set()
        for writer in writers:
            writer.result()
    for xpath in steady:
        subscriptions.remove(xpath)
    assert not any(subscriptions._matcher.census().values())


def test_a_replacement_is_one_step():
    subscriptions = Filter()
    xpaths = ["//a", "//a[. = 1]", "//a[. + 1 = 2]"]
    subscriptions.add("id", xpaths[0])
    with ThreadPoolExecutor(1) as threads:
        writer = threads.submit(lambda: [subscriptions.add("id", xpath) for xpath in xpaths * 100])
        while not writer.done():
            assert subscriptions.match(b"<a>1</a>") == ["id"]
        writer.result()
