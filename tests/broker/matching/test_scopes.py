from itertools import product

from broker.matching.scopes import Scopes, scope_of
from xfilter.feeds import any_overlap, filters_overlap


def paths(levels, longest):
    return ["/".join(path) for length in range(1, longest + 1) for path in product(levels, repeat=length)]


def test_a_feeds_scopes_are_those_of_the_filters_and_rights_that_fit_it():
    patterns = [*paths("ab+", 3), "a/", "/+", *(f"{one}/#" for one in paths("ab+", 2))]
    terms = [*product(patterns, [None, (), ("a/#", "+/b")]), ("#", ("a",))]
    scopes = Scopes()
    for pattern, rights in terms * 2:
        scopes.add(scope_of(pattern, rights))
    for _ in range(2):
        for feed in paths(["a", "b", ""], 3):
            assert set(scopes.of_feed(feed)) == {
                scope_of(pattern, rights)
                for pattern, rights in terms
                if filters_overlap(pattern, feed) and (rights is None or any_overlap(rights, feed))
            }, feed
        for pattern, rights in terms:
            scopes.remove(scope_of(pattern, rights))
    assert vars(scopes) == vars(Scopes())
