"""Compares every engine, behind the rewrites and the index, with the tree engine on the query as it was written."""

import time
from contextlib import suppress

from tests.xfilter import generators
from tests.xfilter.engines.tree.alone import Alone
from tests.xfilter.oracle import ENGINES, summary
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


def assert_engines_agree(queries, documents, same_errors=True):
    """A query is its text and its version. Gives how many of them select something in the first document.

    A rewrite may change which operand is evaluated first, so with arbitrary mistakes the errors need not be the same.
    """
    expected = list(answers_as_written(queries, documents))
    for engine in ENGINES:
        subscriptions, accepted = Filter(engine=engine), {}
        for xpath, version in sorted(expected[0], key=lambda query: len(query[0])):
            with suppress(UnsupportedQuery):
                subscriptions.add(id := f"{version} {xpath}", xpath, namespaces=generators.NAMESPACES, version=version)
                accepted[id] = xpath, version
        for document, answers in zip(documents, expected, strict=True):
            wanted = {id: answers[query] for id, query in accepted.items()}
            if engine == "stream" or not same_errors:
                # A stream does not look at a record that lacks a required value, so it may not meet the error there.
                wanted = {id: nodes for id, nodes in wanted.items() if nodes is not None}
            if not same_errors:
                wanted = {id: wanted[id] for id in wanted.keys() - subscriptions._matcher.route(document).errors.keys()}
            assert_agrees(subscriptions, document, wanted)
    return sum(map(bool, expected[0].values()))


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
